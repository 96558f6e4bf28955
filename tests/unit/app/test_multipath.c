/* SPDX-License-Identifier: BSD-3-Clause */
/* How flows are shared among paths, and how they leave one that dies. */
#include <math.h>

#include "app/datapath/multipath.h"
#include "app/router/hop.h"
#include "app/router/neighbor.h"
#include "app/router/router.h"
#include "tests/unit/app/dry.h"
#include "tests/unit/unit.h"

#define GROUPS 1000

static struct dp_adjacency adjacencies[4];

static struct dp_multipath share(unsigned count, const uint32_t *members, const uint16_t *weights,
				 uint64_t usable)
{
	struct dp_multipath paths = {.count = count};

	for (unsigned i = 0; i < count; i++) {
		struct oh_addr gateway = oh_addr_from_ipv4(members[i]);

		adjacencies[members[i]].identity = multipath_identity("", &gateway);
		paths.adjacencies[i] = members[i];
		paths.weights[i] = weights[i];
	}
	multipath_share(&paths, usable, adjacencies);
	return paths;
}

TEST(members_get_buckets_in_proportion_to_their_weights)
{
	struct dp_multipath paths =
		share(4, (uint32_t[]){1, 2, 3, 1}, (uint16_t[]){1, 3, 4, 1}, 0xf);
	static const unsigned ninths[] = {0, 2, 3, 4};
	unsigned won[OH_COUNT(ninths)] = {0};

	for (unsigned bucket = 0; bucket < FLOW_BUCKETS; bucket++)
		won[multipath_adjacency(&paths, bucket)]++;
	for (unsigned i = 0; i < OH_COUNT(ninths); i++) {
		double due = FLOW_BUCKETS * ninths[i] / 9.0;

		assert_in_range(won[i], due - 3 * sqrt(due), due + 3 * sqrt(due));
	}
}

TEST(losing_a_member_moves_only_its_buckets)
{
	static const uint32_t members[] = {1, 2, 3};
	static const uint16_t weights[] = {1, 5, 2};
	struct dp_multipath all = share(3, members, weights, 0x7);
	struct dp_multipath dead = share(3, members, weights, 0x6);
	struct dp_multipath withdrawn = share(2, members + 1, weights + 1, 0x3);

	for (unsigned bucket = 0; bucket < FLOW_BUCKETS; bucket++) {
		uint32_t before = multipath_adjacency(&all, bucket);
		uint32_t after = multipath_adjacency(&dead, bucket);

		assert_true(before == 1 ? after != 1 : after == before);
		assert_int_equal(multipath_adjacency(&withdrawn, bucket), after);
	}
}

/* The last byte of the gateway that a worker takes for each bucket. Returns its detours. */
static unsigned choose_all(const oh_hop *hops, uint8_t gateways[GROUPS][FLOW_BUCKETS])
{
	struct view view = view_of(oh_store_staging(router->store));
	unsigned detours = 0;

	for (unsigned i = 0; i < GROUPS; i++) {
		const struct dp_multipath *paths = view_multipath(&view, hops[i]);

		for (unsigned bucket = 0; bucket < FLOW_BUCKETS; bucket += 7) {
			uint32_t index = multipath_adjacency(paths, bucket);

			if (view.adjacencies[index].verdict & VERDICT_AILING) {
				index = multipath_choose(paths, bucket, view.adjacencies);
				detours++;
			}
			gateways[i][bucket] = view.adjacencies[index].address.bytes[3];
		}
	}
	return detours;
}

static void catch_up(void)
{
	for (unsigned steps = 0; steps < GROUPS && !hops_are_refreshed(router); steps++)
		router_settle(router);
	assert_true(hops_are_refreshed(router));
}

static void set_up_groups(oh_hop *hops)
{
	static const char *const commands[] = {
		"port add wan net_null0",
		"address add 10.0.0.254/24 dev wan",
		"neighbor add 10.0.0.1 lladdr 02:00:00:00:00:01 dev wan",
		"neighbor add 10.0.0.2 lladdr 02:00:00:00:00:02 dev wan",
		"neighbor add 10.0.0.3 lladdr 02:00:00:00:00:03 dev wan",
	};

	for (size_t i = 0; i < OH_COUNT(commands); i++)
		assert_ok(dry_run(commands[i], NULL), &error);
	port_at(router, 0)->link_up = true;
	ifaces_changed(router);
	router_settle(router);
	for (unsigned i = 0; i < GROUPS; i++) {
		struct nexthop members[3];

		for (unsigned m = 0; m < OH_COUNT(members); m++)
			members[m] = (struct nexthop){.via = oh_addr_from_ipv4(0x0a000001 + m),
						      .weight = 500 + m * i};
		assert_ok(hop_acquire(router, &(struct hop_group){ROUTE_UNICAST, 3, members},
				      &hops[i], &error),
			  &error);
	}
	router_settle(router);
}

TEST(flows_leave_a_dead_path_with_the_first_publish_and_move_only_once)
{
	static uint8_t before[GROUPS][FLOW_BUCKETS], at_once[GROUPS][FLOW_BUCKETS],
		later[GROUPS][FLOW_BUCKETS];
	struct oh_addr first = oh_addr_from_ipv4(0x0a000001);
	oh_hop hops[GROUPS];
	iface_id wan;

	set_up_groups(hops);
	wan = iface_find(router, "wan")->id;
	assert_int_equal(choose_all(hops, before), 0);
	router->running = true;

	assert_true(neighbor_clear(router, wan, &first, ORIGIN_STATIC));
	router_settle(router);
	assert_false(hops_are_refreshed(router));
	assert_true(choose_all(hops, at_once) > 0);
	for (unsigned i = 0; i < GROUPS; i++)
		for (unsigned bucket = 0; bucket < FLOW_BUCKETS; bucket++)
			assert_true(before[i][bucket] == 1
					    ? at_once[i][bucket] > 1
					    : at_once[i][bucket] == before[i][bucket]);
	catch_up();
	assert_int_equal(choose_all(hops, later), 0);
	assert_memory_equal(later, at_once, sizeof(later));

	assert_ok(neighbor_set(router, wan, &first, &(struct oh_mac){{2}}, ORIGIN_STATIC, &error),
		  &error);
	router_settle(router);
	catch_up();
	choose_all(hops, later);
	assert_memory_equal(later, before, sizeof(later));
	router->running = false;
}

TEST(other_vrfs_leave_the_default_one_low_numbers)
{
	struct nexthop member = {.weight = 1};
	struct hop_group group = {ROUTE_UNICAST, 1, &member};
	oh_hop hop;

	assert_ok(dry_run("vrf add red", NULL), &error);
	for (unsigned i = 0; i < GROUPS + 100; i++) {
		member.via = oh_addr_from_ipv4(0x0a000001 + i);
		group.vrf = i < GROUPS ? vrf_find(router, "red")->id : VRF_DEFAULT;
		assert_ok(hop_acquire(router, &group, &hop, &error), &error);
	}
	assert_in_range(hop, 1, 220);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(members_get_buckets_in_proportion_to_their_weights),
		cmocka_unit_test(losing_a_member_moves_only_its_buckets),
		cmocka_unit_test_setup_teardown(
			flows_leave_a_dead_path_with_the_first_publish_and_move_only_once,
			dry_start, dry_stop),
		cmocka_unit_test_setup_teardown(other_vrfs_leave_the_default_one_low_numbers,
						dry_start, dry_stop),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
