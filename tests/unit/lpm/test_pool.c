/* SPDX-License-Identifier: BSD-3-Clause */
/* Many tables in a pool, each against a model of its own. */
#include "lib/base/mem.h"
#include "lpm/state.h"
#include "tests/unit/lpm/rig.h"

#define MEMBERS 14
#define LARGE_MEMBERS 10 /* more than a kernel gathers for */

static bool suspended[OH_HOP_MAX + 1];

struct crowd {
	struct rig first; /* owns the store and the pool, and has no routes */
	struct rig members[MEMBERS];
};

static unsigned below(struct crowd *crowd, size_t n)
{
	return oh_rng_below(&crowd->first.rng, n);
}

static struct rig join(struct crowd *crowd)
{
	struct rig rig = {crowd->first.store,
			  oh_lpm_create_in(crowd->first.pool),
			  {.suspended = suspended},
			  {oh_rng_next(&crowd->first.rng)},
			  crowd->first.pool};

	assert_non_null(rig.lpm);
	return rig;
}

static void leave(struct rig *rig)
{
	oh_lpm_destroy(rig->lpm);
	model_free(&rig->model);
}

static void start(struct crowd *crowd, uint64_t seed)
{
	memset(suspended, 0, sizeof(suspended));
	crowd->first = rig_start(seed);
	for (unsigned i = 0; i < MEMBERS; i++)
		crowd->members[i] = join(crowd);
}

static void stop(struct crowd *crowd)
{
	for (unsigned i = 0; i < MEMBERS; i++)
		leave(&crowd->members[i]);
	for (unsigned hop = 0; hop <= OH_HOP_MAX; hop++)
		assert_int_equal(oh_lpm_pool_hop_uses(crowd->first.pool, hop), 0);
	rig_stop(&crowd->first);
}

static bool is_large(const struct rig *rig, enum oh_family family)
{
	return !oh_fib_is_small(rig->lpm->fibs[family]);
}

/* A new route of the family. */
static struct oh_route fresh_route(struct rig *rig, enum oh_family family)
{
	struct oh_route route = rig_random_route(rig);

	if (route.prefix.addr.family != family) {
		route.prefix = (struct oh_prefix){rig_random_addr(rig, family), 24};
		oh_prefix_mask(&route.prefix);
	}
	route.metric = 2 + oh_rng_below(&rig->rng, UINT32_MAX - 2);
	return route;
}

static void fill(struct rig *rig, enum oh_family family, size_t routes)
{
	while (oh_lpm_stats(rig->lpm, family).routes < routes)
		rig_append(rig, fresh_route(rig, family));
}

/* Addresses near the routes of `spread` members, asked of that member, another, or none. */
static void compare_mixed(struct crowd *crowd, enum oh_family family, unsigned count,
			  unsigned spread)
{
	static const uint32_t absent[] = {
		0, 1, MEMBERS + 2, OH_LPM_NUMBERS - 1, OH_LPM_NUMBERS, UINT32_MAX};
	struct oh_addr *addrs = calloc(count, sizeof(*addrs));
	uint32_t *numbers = calloc(count, sizeof(*numbers));
	oh_hop *hops = calloc(count, sizeof(*hops));
	unsigned first = below(crowd, MEMBERS);

	for (unsigned i = 0; i < count; i++) {
		struct rig *rig = &crowd->members[(first + below(crowd, spread)) % MEMBERS];
		const struct oh_route *route;

		addrs[i] =
			rig_addr_near_route(below(crowd, 8) ? rig : &crowd->members[first], family);
		route = model_match(&rig->model, &addrs[i]);
		numbers[i] = oh_lpm_number(rig->lpm);
		hops[i] = route ? route->hop : OH_HOP_NONE;
		if (spread % 2 == 0 && below(crowd, 16) == 0) {
			numbers[i] = absent[below(crowd, OH_COUNT(absent))];
			hops[i] = OH_HOP_NONE;
		}
	}
	rig_expect_mixed(&crowd->first, numbers, addrs, hops, count);
	free(addrs);
	free(numbers);
	free(hops);
}

static void compare_hop_uses(struct crowd *crowd, oh_hop hop)
{
	size_t total = 0;

	for (struct rig *rig = crowd->members; rig < crowd->members + MEMBERS; rig++) {
		size_t uses = 0;

		for (size_t i = 0; i < rig->model.count; i++)
			uses += rig->model.routes[i].hop == hop;
		assert_int_equal(oh_lpm_hop_uses(rig->lpm, hop), uses);
		total += uses;
	}
	assert_int_equal(oh_lpm_pool_hop_uses(crowd->first.pool, hop), total);
}

static void compare(struct crowd *crowd)
{
	struct oh_lpm_pool *pool = crowd->first.pool;
	struct oh_error error;

	while (oh_lpm_pool_review_is_due(pool))
		assert_true(oh_lpm_pool_review(pool) >= 0);
	oh_lpm_pool_settle(pool);
	assert_ok(oh_store_check(crowd->first.store, &error), &error);
	oh_store_sync(crowd->first.store);
	for (enum oh_family family = 0; family < OH_FAMILIES; family++)
		compare_mixed(crowd, family, 1 + below(crowd, below(crowd, 4) ? 300 : 12),
			      1 + below(crowd, MEMBERS));
	compare_hop_uses(crowd, rig_random_route(&crowd->first).hop);
}

static void stir(struct crowd *crowd)
{
	for (unsigned n = 0; n < 4; n++) {
		struct rig *rig = &crowd->members[below(crowd, MEMBERS)];
		oh_hop hop = rig_random_route(rig).hop;

		for (unsigned i = 1 + below(crowd, 2 * OH_STALE_MAX); i; i--)
			rig_random_change(rig, 20);
		if (below(crowd, 4) == 0) {
			suspended[hop] = !suspended[hop];
			oh_lpm_pool_suspend_hop(crowd->first.pool, hop, suspended[hop]);
		}
	}
}

TEST(small_members_change_come_and_go_and_each_answers_for_itself)
{
	struct crowd crowd;

	start(&crowd, 1);
	for (unsigned round = 0; round < 600; round++) {
		struct rig *rig = &crowd.members[below(&crowd, MEMBERS)];
		uint32_t number = oh_lpm_number(rig->lpm);

		stir(&crowd);
		if (round % 20 == 0) {
			leave(rig);
			*rig = join(&crowd);
			assert_int_equal(oh_lpm_number(rig->lpm), number);
		}
		compare(&crowd);
		rig_compare(rig, 10);
	}
	stop(&crowd);
}

TEST(members_of_all_sizes_and_engines_mix)
{
	struct crowd crowd;

	start(&crowd, 2);
	assert_int_equal(oh_lpm_set_ipv4_direct(crowd.members[0].lpm, true, NULL), 0);
	for (unsigned i = 0; i < MEMBERS; i++) {
		for (enum oh_family family = 0; family < OH_FAMILIES; family++) {
			fill(&crowd.members[i], family,
			     i < LARGE_MEMBERS ? OH_SMALL_ROUTES_MAX + 1
					       : 8000 >> 3 * (i - LARGE_MEMBERS));
			assert_int_equal(is_large(&crowd.members[i], family), i < LARGE_MEMBERS);
		}
	}
	assert_int_equal(oh_lpm_set_engine(crowd.members[1].lpm, "eht", NULL), 0);
	for (unsigned round = 0; round < 20; round++) {
		stir(&crowd);
		compare(&crowd);
	}
	for (enum oh_family family = 0; family < OH_FAMILIES; family++)
		compare_mixed(&crowd, family, 256, MEMBERS);
	for (unsigned i = 0; i < MEMBERS; i++)
		rig_compare(&crowd.members[i], 50);
	stop(&crowd);
}

/* Fails each allocation of the change in turn, and settles with no memory at all. */
static void change_with_little_memory(struct rig *rig, struct oh_route route, bool add)
{
	for (long allowed = 0;; allowed++) {
		int rc;

		oh_mem_fail_after(allowed);
		rc = (add ? oh_lpm_replace : oh_lpm_delete)(rig->lpm, &route);
		oh_lpm_settle(rig->lpm);
		oh_mem_fail_after(-1);
		if (!rc)
			break;
		assert_int_equal(rc, -ENOMEM);
		rig_compare(rig, 5);
	}
	if (add)
		model_replace(&rig->model, &route);
	else
		model_delete(&rig->model, &route);
	rig_compare(rig, 20);
}

TEST(a_change_that_runs_out_of_memory_changes_nothing)
{
	struct rig rig = rig_start(3);

	for (unsigned i = 0; i < 120; i++)
		change_with_little_memory(&rig, rig_random_route(&rig), true);
	while (rig.model.count)
		change_with_little_memory(&rig, rig_present_route(&rig), false);
	assert_int_equal(oh_store_stats(rig.store).segments, 1);
	rig_stop(&rig);
}

static void delete_down_to(struct rig *rig, size_t routes)
{
	for (; rig->model.count > routes; rig->model.count--)
		assert_int_equal(oh_lpm_delete(rig->lpm, &rig->model.routes[rig->model.count - 1]),
				 0);
}

TEST(a_member_changes_form_both_ways_with_or_without_memory)
{
	for (enum oh_family family = 0; family < OH_FAMILIES; family++) {
		struct rig rig = rig_start(4);

		fill(&rig, family, OH_SMALL_ROUTES_MAX);
		rig_compare(&rig, 200);
		assert_false(is_large(&rig, family));
		change_with_little_memory(&rig, fresh_route(&rig, family), true);
		assert_true(is_large(&rig, family));

		delete_down_to(&rig, 1000);
		oh_mem_fail_after(0);
		oh_lpm_settle(rig.lpm);
		oh_mem_fail_after(-1);
		rig_compare(&rig, 200);
		delete_down_to(&rig, 999);
		rig_compare(&rig, 200);
		assert_false(is_large(&rig, family));

		fill(&rig, family, OH_SMALL_ROUTES_MAX + 1);
		rig_compare(&rig, 200);
		assert_true(is_large(&rig, family));
		rig_stop(&rig);
	}
}

static void load(struct rig *rig, enum oh_family family, unsigned routes, uint8_t dropped)
{
	struct oh_lpm_drop drop = {{dropped, dropped}};
	struct oh_lpm_load *load;

	assert_int_equal(oh_lpm_load_begin(rig->lpm, &drop, &load), 0);
	if (dropped)
		rig->model.count = 0;
	for (unsigned i = 0; i < routes; i++) {
		struct oh_route route = fresh_route(rig, family);

		assert_int_equal(oh_lpm_load_replace(load, &route), 0);
		model_append(&rig->model, &route);
	}
	while (oh_lpm_load_step(load) > 0)
		continue;
	oh_mem_fail_after(0);
	oh_lpm_load_commit(load);
	oh_mem_fail_after(-1);
	rig_compare(rig, 100);
	assert_int_equal(is_large(rig, family), rig->model.count > OH_SMALL_ROUTES_MAX);
}

TEST(loads_cross_the_line_between_the_forms)
{
	for (enum oh_family family = 0; family < OH_FAMILIES; family++) {
		struct rig rig = rig_start(5);

		load(&rig, family, OH_SMALL_ROUTES_MAX - 10, 0);
		load(&rig, family, 10, 0);
		load(&rig, family, 10, 0);
		load(&rig, family, 6000, 0xff);
		load(&rig, family, 3000, 0);
		load(&rig, family, OH_SMALL_ROUTES_MAX + 500, 0xff);
		rig_stop(&rig);
	}
}

/* Host routes that never touch make the most ranges, and give each its own next hop. */
TEST(the_most_ranges_and_aliases_fit)
{
	for (enum oh_family family = 0; family < OH_FAMILIES; family++) {
		struct oh_route route =
			route_of(family == OH_IPV4 ? "10.0.0.1/32" : "fd00::1/128", 0);
		uint8_t *end = route.prefix.addr.bytes + oh_family_bits(family) / 8;
		struct rig rig = rig_start(6);

		for (unsigned i = 1; i <= OH_HOP_MAX; i++) {
			end[-3] = i >> 8;
			end[-2] = i;
			route.hop = OH_HOP_MAX + 1 - i;
			rig_append(&rig, route);
			if (i == OH_SMALL_ROUTES_MAX || i == OH_HOP_MAX)
				rig_compare(&rig, 100);
		}
		rig_stop(&rig);
	}
}

TEST(a_full_pool_takes_few_segments_and_reviews_only_who_has_the_hop)
{
	static struct oh_lpm *members[OH_LPM_NUMBERS];
	struct oh_route routes[] = {route_of("0.0.0.0/0", 1), route_of("10.0.0.0/24", 0),
				    route_of("fd00::/64", 0)};
	struct rig rig = rig_start(7);

	for (uint32_t number = 2; number < OH_LPM_NUMBERS; number++) {
		members[number] = oh_lpm_create_in(rig.pool);
		assert_int_equal(oh_lpm_number(members[number]), number);
		routes[1].hop = routes[2].hop = number;
		for (unsigned i = 0; i < OH_COUNT(routes); i++)
			assert_int_equal(oh_lpm_add(members[number], &routes[i]), 0);
	}
	assert_null(oh_lpm_create_in(rig.pool));
	assert_true(oh_store_stats(rig.store).segments < 20);
	assert_int_equal(oh_lpm_pool_hop_uses(rig.pool, 1), OH_LPM_NUMBERS - 2);

	oh_lpm_pool_suspend_hop(rig.pool, 77, true);
	for (uint32_t number = 2; number < OH_LPM_NUMBERS; number++)
		assert_int_equal(oh_lpm_review_is_due(members[number]), number == 77);
	assert_int_equal(oh_lpm_pool_review(rig.pool), 0);
	oh_lpm_pool_settle(rig.pool);
	oh_store_sync(rig.store);
	for (uint32_t number = 2; number < OH_LPM_NUMBERS; number++) {
		rig_expect_mixed(&rig, &number, &routes[1].prefix.addr,
				 &(oh_hop){number == 77 ? 1 : number}, 1);
		oh_lpm_destroy(members[number]);
	}
	rig_stop(&rig);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(small_members_change_come_and_go_and_each_answers_for_itself),
		cmocka_unit_test(members_of_all_sizes_and_engines_mix),
		cmocka_unit_test(a_change_that_runs_out_of_memory_changes_nothing),
		cmocka_unit_test(a_member_changes_form_both_ways_with_or_without_memory),
		cmocka_unit_test(loads_cross_the_line_between_the_forms),
		cmocka_unit_test(the_most_ranges_and_aliases_fit),
		cmocka_unit_test(a_full_pool_takes_few_segments_and_reviews_only_who_has_the_hop),
	};

	rig_use_pools();
	return cmocka_run_group_tests(tests, NULL, NULL);
}
