/* SPDX-License-Identifier: BSD-3-Clause */
/* The router's model by itself: no feature, no loop, no socket. */
#include "app/datapath/view.h"
#include "app/router/address.h"
#include "app/router/neighbor.h"
#include "app/router/publish.h"
#include "app/router/route.h"
#include "app/router/router.h"
#include "app/router/stages.h"
#include "lib/base/random.h"
#include "tests/unit/unit.h"

static struct oh_error error;

static struct oh_prefix prefix_of(const char *text)
{
	struct oh_prefix prefix;

	assert_ok(oh_prefix_parse(text, &prefix, &error), &error);
	return prefix;
}

static struct view published(struct router *router)
{
	publish_soon(router);
	assert_true(router_publish(router) == UINT64_MAX);
	assert_ok(oh_store_check(router->store, &error), &error);
	return view_of(oh_store_published(router->store));
}

static struct iface *make_port(struct router *router, const char *name)
{
	static const struct device_config config;
	struct iface *iface;

	assert_ok(iface_create_port(router, name, &config, &iface, &error), &error);
	iface->port->device.link_up = true;
	return iface;
}

static struct iface *add_vlan(struct router *router, const char *name, struct iface *parent)
{
	struct vlan_tag tag = {TYPE_802_1Q, name[1]};
	struct iface *iface;

	assert_ok(iface_create_vlan(router, name, parent, tag, &iface, &error), &error);
	iface_put_in_service(router, iface);
	return iface;
}

static void claim(struct router *router, iface_id iface, struct oh_prefix prefix,
		  enum origin origin)
{
	struct address *address;

	assert_ok(address_hold(router, iface, &prefix, &address, &error), &error);
	address_claim(router, address, origin);
	address_release(router, address);
}

TEST(what_is_aside_is_not_seen_and_two_routers_share_nothing)
{
	struct router *router = router_create(1), *other = router_create(1);
	struct oh_prefix prefix = prefix_of("192.0.2.1/24");
	struct iface *iface = make_port(router, "a");
	struct address *address;
	struct view view;

	assert_ok(address_hold(router, iface->id, &prefix, &address, &error), &error);
	view = published(router);
	assert_int_equal(view.root->open_ports, 0);
	assert_null(iface_next(router, NULL));
	assert_int_equal(view_scope(&view, VRF_DEFAULT, &prefix.addr), SCOPE_TRANSIT);
	assert_int_equal(view_lookup(&view, VRF_DEFAULT, &prefix.addr), OH_HOP_NONE);

	iface_put_in_service(router, iface);
	address_claim(router, address, ORIGIN_STATIC);
	address_release(router, address);
	view = published(router);
	assert_true(view.ifaces[iface->id].up);
	assert_int_equal(view_scope(&view, VRF_DEFAULT, &prefix.addr), SCOPE_LOCAL);
	assert_int_equal(
		hop_member_egress(router, view_lookup(&view, VRF_DEFAULT, &prefix.addr), 0),
		iface->id);

	view = published(other);
	assert_null(iface_find(other, "a"));
	assert_int_equal(view_scope(&view, VRF_DEFAULT, &prefix.addr), SCOPE_TRANSIT);
	router_destroy(router);
	router_destroy(other);
}

TEST(a_removed_interface_keeps_its_id_until_its_routes_are_gone)
{
	struct router *router = router_create(1);
	struct iface *port = make_port(router, "a"), *outer;
	struct oh_route route = {prefix_of("10.0.0.0/8"), .source = SOURCE_STATIC};
	struct nexthop member = {.via = prefix_of("192.0.2.9").addr, .weight = 1};

	iface_put_in_service(router, port);
	outer = add_vlan(router, "v1", port);
	member.iface = add_vlan(router, "v2", outer)->id;
	claim(router, member.iface, prefix_of("192.0.2.1/24"), ORIGIN_STATIC);
	assert_ok(neighbor_set(router, member.iface, &member.via, &(struct oh_mac){{2}},
			       ORIGIN_STATIC, &error),
		  &error);
	assert_ok(route_set(router, router->rib, &route,
			    &(struct hop_group){ROUTE_UNICAST, 1, &member}, &error),
		  &error);

	router_remove_iface(router, outer);
	published(router);
	assert_null(iface_find(router, "v2"));
	assert_null(addresses_first(router));
	assert_null(neighbor_mac(neighbor_find(router, member.iface, &member.via)));
	assert_int_equal(iface_get(router, member.iface)->state, IFACE_REMOVED);
	add_vlan(router, "v1", port);
	assert_int_not_equal(add_vlan(router, "v2", port)->id, member.iface);

	while (routes_purge(router))
		continue;
	assert_int_equal(routes_count(router->rib), 0);
	assert_null(iface_get(router, member.iface));
	router_destroy(router);
}

#define ENTRIES_MAX 256

/* The addresses in force, oldest first. */
struct naive {
	struct entry {
		iface_id iface;
		struct oh_prefix prefix;
		unsigned origins;
	} entries[ENTRIES_MAX];
	unsigned count;
};

static void toggle(struct router *router, struct naive *naive, struct entry asked)
{
	struct entry *at = naive->entries, *end = at + naive->count;

	while (at < end &&
	       (at->iface != asked.iface || !oh_prefix_equal(&at->prefix, &asked.prefix)))
		at++;
	if (at == end)
		naive->entries[naive->count++] = (struct entry){asked.iface, asked.prefix};
	if (at->origins & asked.origins)
		address_disown(router, address_find(router, at->iface, &at->prefix), asked.origins);
	else
		claim(router, at->iface, at->prefix, asked.origins);
	at->origins ^= asked.origins;
	if (!at->origins)
		memmove(at, at + 1, (naive->entries + --naive->count - at) * sizeof(*at));
}

static iface_id naive_subnet_of(const struct naive *naive, const struct oh_addr *addr,
				unsigned origins)
{
	const struct entry *best = NULL;

	for (const struct entry *at = naive->entries; at < naive->entries + naive->count; at++)
		if (at->origins & origins && oh_prefix_contains(&at->prefix, addr) &&
		    (!best || at->prefix.length > best->prefix.length))
			best = at;
	return best ? best->iface : IFACE_NONE;
}

static void compare(struct router *router, const struct naive *naive, struct oh_addr addr)
{
	struct view view = published(router);
	oh_hop hop = view_lookup(&view, VRF_DEFAULT, &addr);
	bool local = false;

	for (unsigned i = 0; i < naive->count; i++)
		local |= oh_addr_equal(&naive->entries[i].prefix.addr, &addr);
	assert_int_equal(view_scope(&view, VRF_DEFAULT, &addr) == SCOPE_LOCAL, local);
	assert_int_equal(address_subnet_of(router, VRF_DEFAULT, &addr),
			 naive_subnet_of(naive, &addr, ORIGIN_STATIC | ORIGIN_KERNEL));
	assert_int_equal(hop ? hop_member_egress(router, hop, 0) : IFACE_NONE,
			 naive_subnet_of(naive, &addr, ORIGIN_STATIC));
}

static struct oh_addr random_addr(struct oh_rng *rng)
{
	struct oh_addr addr = prefix_of(oh_rng_below(rng, 2) ? "10.0.0.0" : "2001:db8::").addr;

	addr.bytes[oh_family_bits(addr.family) / 8 - 1] = 1 + 40 * oh_rng_below(rng, 6);
	return addr;
}

TEST(subnets_local_addresses_and_connected_routes_follow_the_addresses)
{
	struct router *router = router_create(1);
	static struct naive naive;
	struct oh_rng rng = {1};
	iface_id ifaces[2];

	for (unsigned i = 0; i < OH_COUNT(ifaces); i++) {
		struct iface *iface = make_port(router, i ? "b" : "a");

		iface_put_in_service(router, iface);
		ifaces[i] = iface->id;
	}
	for (unsigned step = 0; step < 3000; step++) {
		struct entry asked = {ifaces[oh_rng_below(&rng, 2)],
				      {random_addr(&rng)},
				      1 << oh_rng_below(&rng, 2)};

		asked.prefix.length =
			oh_family_bits(asked.prefix.addr.family) - 5 - oh_rng_below(&rng, 4);
		/* Mostly take away while there are many, so that subnets come and go. */
		if (naive.count > oh_rng_below(&rng, 24)) {
			asked = naive.entries[oh_rng_below(&rng, naive.count)];
			asked.origins &= -asked.origins;
		}
		toggle(router, &naive, asked);
		compare(router, &naive, random_addr(&rng));
	}
	router_destroy(router);
}

TEST(stages_stand_in_the_order_of_their_ranks)
{
	static const struct stage stages[] = {{.rank = 1}, {.rank = 5}, {.rank = 6}, {.rank = 9}};
	struct router *router = router_create(1);
	oh_segment_id states[OH_COUNT(stages)] = {0};
	struct oh_rng rng = {2};

	for (unsigned step = 0; step < 200; step++) {
		unsigned which = oh_rng_below(&rng, OH_COUNT(stages));
		const struct dp_stage *each;

		states[which] = oh_rng_below(&rng, 3);
		router_set_stage(router, &stages[which], states[which]);
		each = published(router).root->stages[STAGE_INPUT];
		for (unsigned i = 0; i < OH_COUNT(stages); i++) {
			if (states[i] == OH_NO_SEGMENT)
				continue;
			assert_ptr_equal(each->stage, &stages[i]);
			assert_int_equal(each++->state, states[i]);
		}
		assert_null(each->stage);
	}
	router_destroy(router);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(what_is_aside_is_not_seen_and_two_routers_share_nothing),
		cmocka_unit_test(a_removed_interface_keeps_its_id_until_its_routes_are_gone),
		cmocka_unit_test(subnets_local_addresses_and_connected_routes_follow_the_addresses),
		cmocka_unit_test(stages_stand_in_the_order_of_their_ranks),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
