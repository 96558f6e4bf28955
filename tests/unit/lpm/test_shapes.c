/* SPDX-License-Identifier: BSD-3-Clause */
/* Awkward tables, and what they cost: counted in lines, bytes and reads, never in time. */
#include <stdlib.h>

#include "lpm/state.h"
#include "tests/unit/lpm/rig.h"

/* The `i`th of many scattered prefixes of `length` inside `outer`. */
static struct oh_route scattered(const char *outer, unsigned length, unsigned i)
{
	struct oh_route route = route_of(outer, 1 + i % 200);
	unsigned kept = route.prefix.length / 8;
	struct oh_rng rng = {oh_mix64(i + 1)};

	oh_rng_fill(&rng, route.prefix.addr.bytes + kept, (length + 7) / 8 - kept);
	route.prefix.length = length;
	route.metric = i; /* no two are the same route */
	oh_prefix_mask(&route.prefix);
	return route;
}

static void scatter(struct rig *rig, const char *outer, unsigned length, unsigned count)
{
	for (unsigned i = 0; i < count; i++)
		rig_append(rig, scattered(outer, length, i));
}

/* Deletes the newest routes, without the model's search for each. */
static void keep_only(struct rig *rig, size_t count)
{
	while (rig->model.count > count)
		assert_int_equal(oh_lpm_delete(rig->lpm, &rig->model.routes[--rig->model.count]),
				 0);
}

/* The length of the update vector of one change. */
static uint64_t lines_for(struct rig *rig, void (*change)(struct rig *, struct oh_route),
			  const char *prefix)
{
	uint64_t before = oh_store_stats(rig->store).lines;

	change(rig, route_of(prefix, 999));
	rig_compare(rig, 100);
	return oh_store_stats(rig->store).lines - before;
}

TEST(every_ipv4_node_can_exist_at_once)
{
	struct oh_addr *addrs = calloc(OH_ROOT_ENTRIES, sizeof(*addrs));
	oh_hop *hops = calloc(OH_ROOT_ENTRIES, sizeof(*hops));
	struct rig rig = rig_start(1);

	for (uint32_t i = 0; i < OH_ROOT_ENTRIES; i++) {
		addrs[i] = oh_addr_from_ipv4(i << 16 | (i * 7 % 256) << 8);
		hops[i] = 1 + i % OH_HOP_MAX;
		rig_append(&rig, (struct oh_route){{addrs[i], 24}, hops[i]});
	}
	rig_publish(&rig);
	assert_int_equal(oh_fib_view(rig.lpm->fibs[OH_IPV4]).kind, OH_INDEX_NARROW);
	rig_expect(&rig, addrs, hops, OH_ROOT_ENTRIES);

	/* Key 0 looks like a free cell. */
	assert_int_equal(oh_lpm_set_ipv4_direct(rig.lpm, true, NULL), 0);
	rig_delete(&rig, route_of("0.0.0.0/24", 1));
	hops[0] = OH_HOP_NONE;
	oh_lpm_settle(rig.lpm);
	oh_store_sync(rig.store);
	rig_expect(&rig, addrs, hops, OH_ROOT_ENTRIES);
	free(addrs);
	free(hops);
	rig_stop(&rig);
}

TEST(a_node_can_have_a_route_and_a_link_in_every_slot)
{
	struct rig rig = rig_start(1);

	for (unsigned slot = 0; slot < OH_SLOTS; slot++) {
		struct oh_route routes[] = {
			route_of("10.1.0.0/24", 1 + slot), route_of("10.1.0.128/25", 300),
			route_of("2001:db8::/48", 1 + slot), route_of("2001:db8:0:8000::/49", 301)};

		for (unsigned i = 0; i < OH_COUNT(routes); i++) {
			routes[i].prefix.addr.bytes[i < 2 ? 2 : 5] = slot;
			rig_append(&rig, routes[i]);
		}
	}
	rig_compare(&rig, 2000);
	rig_stop(&rig);
}

TEST(a_chain_of_every_length_resolves_as_it_is_taken_apart)
{
	struct rig rig = rig_start(1);

	for (enum oh_family family = 0; family < OH_FAMILIES; family++) {
		struct oh_addr addr = rig_random_addr(&rig, family);

		for (unsigned length = 0; length <= oh_family_bits(family); length++) {
			struct oh_route route = {{addr, length}, 1 + length};

			oh_prefix_mask(&route.prefix);
			rig_append(&rig, route);
		}
	}
	while (rig.model.count) {
		rig_compare(&rig, 100);
		rig_delete(&rig, rig_present_route(&rig));
	}
	rig_stop(&rig);
}

TEST(the_shortest_prefixes_rewrite_only_the_root)
{
	struct rig rig = rig_start(1);

	scatter(&rig, "10.0.0.0/8", 24, 2000);
	rig_publish(&rig);
	assert_int_equal(lines_for(&rig, rig_append, "0.0.0.0/0"), 2048);
	assert_int_equal(lines_for(&rig, rig_delete, "0.0.0.0/0"), 2048);
	assert_int_equal(lines_for(&rig, rig_append, "10.0.0.0/8"), 8);
	rig_stop(&rig);
}

TEST(a_prefix_above_many_nodes_rewrites_few)
{
	static const struct {
		const char *outer, *flapping;
		unsigned length;
	} cases[] = {
		{"2001:db8::/32", "2001:db8::/32", 128},
		{"2001:d00::/24", "2001:800::/21", 48},
		{"2001::/16", "2000::/12", 48},
		{"2001:db8:0:100::/56", "2001:db8::/52", 128},
		{"2001:db8::/64", "2001:db8::/64", 96},
	};

	for (unsigned i = 0; i < OH_COUNT(cases); i++) {
		struct rig rig = rig_start(i + 1);

		scatter(&rig, cases[i].outer, cases[i].length, 3 * OH_PUSH_MAX);
		rig_publish(&rig);
		assert_in_range(lines_for(&rig, rig_append, cases[i].flapping), 1, OH_PUSH_MAX);
		assert_in_range(lines_for(&rig, rig_delete, cases[i].flapping), 1, OH_PUSH_MAX);

		/* Pushing starts again when few are left, and stops again when they are back. */
		keep_only(&rig, 100);
		rig_append(&rig, route_of(cases[i].flapping, 999));
		rig_compare(&rig, 200);
		for (unsigned more = 0; more < 2 * OH_PUSH_MAX; more++)
			rig_append(&rig, scattered(cases[i].outer, cases[i].length, 10000 + more));
		rig_compare(&rig, 200);
		rig_stop(&rig);
	}
}

TEST(only_the_winning_length_costs_a_bucket_read)
{
	static const struct {
		const char *outer;
		unsigned length;
	} cases[] = {
		{"0.0.0.0/0", 24}, {"0.0.0.0/0", 32}, {"::/0", 32},  {"::/0", 40},
		{"::/0", 48},	   {"::/0", 64},      {"::/0", 128},
	};

	for (unsigned i = 0; i < OH_COUNT(cases); i++) {
		struct oh_table_reads reads = {0};
		struct rig rig = rig_start(i + 1);

		scatter(&rig, cases[i].outer, cases[i].length, 2000);
		oh_lpm_settle(rig.lpm);
		for (size_t n = 0; n < rig.model.count; n++)
			oh_lpm_lookup_counted(oh_store_staging(rig.store), oh_lpm_id(rig.lpm),
					      &rig.model.routes[n].prefix.addr, &reads);
		/* The summary's false positives may add a few. */
		assert_in_range(reads.buckets, reads.lookups, reads.lookups + reads.lookups / 25);
		if (rig.model.routes[0].prefix.addr.family == OH_IPV4)
			assert_int_equal(reads.most_buckets, 1);
		rig_stop(&rig);
	}
}

/* Either a next hop or the number of links can be too much for a byte. */
TEST(nodes_widen_and_narrow_again)
{
	static const char *const prefixes[][3] = {
		{"10.0.0.0/12", "10.1.2.0/24", "10.1.0.9/32"},
		{"2001:db8::/32", "2001:db8:2::/48", "2001:db8::9/128"},
	};

	for (enum oh_family family = 0; family < OH_FAMILIES; family++) {
		struct rig rig = rig_start(1);

		for (int hop = OH_BYTE_HOP_MAX; hop <= OH_BYTE_HOP_MAX + 1; hop++) {
			for (unsigned i = 0; i < OH_COUNT(prefixes[0]); i++) {
				rig_replace(&rig, route_of(prefixes[family][i], hop));
				rig_compare(&rig, 300);
			}
		}
		rig_replace(&rig, route_of(prefixes[family][1], 1));
		for (unsigned slot = 1; slot < OH_BYTE_LINKS + 2; slot++) {
			struct oh_route host = route_of(prefixes[family][2], slot);

			host.prefix.addr.bytes[oh_last_near_depth(family)] = slot;
			rig_append(&rig, host);
			rig_compare(&rig, 100);
		}
		while (rig.model.count) {
			rig_delete(&rig, rig_present_route(&rig));
			rig_compare(&rig, 100);
		}
		rig_stop(&rig);
	}
}

TEST(a_lone_route_costs_one_link)
{
	static const char *const cases[][2] = {
		{"10.1.0.0/24", "10.1.0.9/32"},		  {"10.1.0.0/24", "10.1.0.128/25"},
		{"2001:db8::/48", "2001:db8::/49"},	  {"2001:db8::/48", "2001:db8:0:7::/64"},
		{"2001:db9::/32", "2001:db9:1:2::9/128"},
	};

	for (unsigned i = 0; i < OH_COUNT(cases); i++) {
		struct oh_route lone = route_of(cases[i][1], 2);
		struct rig rig = rig_start(1);
		const struct oh_fib *fib = rig.lpm->fibs[lone.prefix.addr.family];
		size_t blocks, keys;

		rig_append(&rig, route_of(cases[i][0], 1));
		rig_publish(&rig);
		blocks = fib->arena.used;
		keys = fib->indexed_nodes;
		rig_append(&rig, lone);
		rig_compare(&rig, 300);
		assert_int_equal(fib->arena.used - blocks, fib->family == OH_IPV4 ? 1 : 2);
		assert_int_equal(fib->indexed_nodes, keys);
		rig_stop(&rig);
	}
}

/* Whole vectors that end alike: on one host, on no route, or on a node that asks a shorter one. */
TEST(floods_and_scans_get_the_same_answers)
{
	static const char *const floods[] = {"10.0.0.1",    "10.0.0.2",	   "10.0.1.1",
					     "11.0.0.1",    "2001:db8::1", "2001:db8::2",
					     "2001:db9::1", "3001::1"};
	struct oh_addr addrs[1000];
	struct rig rig = rig_start(1);
	oh_hop hops[OH_COUNT(addrs)];

	scatter(&rig, "2001:db8::/32", 48, 8 * OH_PUSH_MAX);
	scatter(&rig, "2001:db8::/32", 128, 2 * OH_PUSH_MAX);
	rig_append(&rig, route_of("2001:d00::/24", 300));
	rig_append(&rig, route_of("2001:db8::1/128", 301));
	rig_append(&rig, route_of("10.0.0.0/8", 302));
	rig_append(&rig, route_of("10.0.0.1/32", 303));
	rig_publish(&rig);
	for (unsigned flood = 0; flood < OH_COUNT(floods); flood++) {
		struct oh_addr target = route_of(floods[flood], 0).prefix.addr;

		for (unsigned i = 0; i < OH_COUNT(addrs); i++) {
			struct oh_route route = {.hop = OH_HOP_NONE};

			/* Ever more of them stray. */
			addrs[i] = rig_random_addr(&rig, target.family);
			memcpy(addrs[i].bytes, target.bytes,
			       oh_rng_below(&rig.rng, OH_COUNT(addrs)) < i ? i % 5 : 16);
			oh_lpm_match(rig.lpm, &addrs[i], &route);
			hops[i] = route.hop;
		}
		rig_expect(&rig, addrs, hops, OH_COUNT(addrs));
	}
	rig_stop(&rig);
}

static size_t lookup_bytes(const struct rig *rig)
{
	return oh_lpm_stats(rig->lpm, OH_IPV4).lookup_bytes +
	       oh_lpm_stats(rig->lpm, OH_IPV6).lookup_bytes;
}

static void scatter_all_kinds(struct rig *rig, unsigned count)
{
	scatter(rig, "0.0.0.0/0", 24, count);
	scatter(rig, "0.0.0.0/0", 32, count);
	scatter(rig, "::/0", 48, count);
	scatter(rig, "::/0", 128, count);
	oh_lpm_settle(rig->lpm);
}

TEST(tables_shrink_after_a_mass_withdrawal)
{
	struct rig rig = rig_start(1), fresh = rig_start(1);

	scatter_all_kinds(&fresh, 100);
	scatter_all_kinds(&rig, 10000);
	assert_true(lookup_bytes(&rig) > 5 * lookup_bytes(&fresh));
	for (size_t i = rig.model.count; i-- > 0;) {
		if (rig.model.routes[i].metric < 100)
			continue;
		assert_int_equal(oh_lpm_delete(rig.lpm, &rig.model.routes[i]), 0);
		rig.model.routes[i] = rig.model.routes[--rig.model.count];
	}
	rig_compare(&rig, 500);
	assert_true(lookup_bytes(&rig) < lookup_bytes(&fresh) * 5 / 4);
	rig_stop(&rig);
	rig_stop(&fresh);
}

TEST(memory_is_flat_over_rounds_of_loading_and_withdrawing)
{
	struct rig rig = rig_start(1);
	size_t online = 0, offline = 0;

	rig_append(&rig, route_of("10.0.0.1/32", 1));
	rig_append(&rig, route_of("2001:db8::1/128", 1));
	for (unsigned round = 0; round < 100; round++) {
		scatter_all_kinds(&rig, 150);
		oh_store_sync(rig.store);
		if (round < 5) {
			online = OH_MAX(online, oh_store_stats(rig.store).bytes);
			offline = OH_MAX(offline, oh_lpm_stats(rig.lpm, OH_IPV6).offline_bytes);
		}
		assert_true(oh_store_stats(rig.store).bytes <= online + online / 16);
		assert_true(oh_lpm_stats(rig.lpm, OH_IPV6).offline_bytes <= offline + offline / 16);
		keep_only(&rig, 2);
		oh_lpm_settle(rig.lpm);
	}
	rig_compare(&rig, 20);
	rig_stop(&rig);
}

/* Nodes that only ever grow leave behind blocks that nobody asks for again. */
TEST(freed_blocks_do_not_pile_up)
{
	struct rig rig = rig_start(1);
	const struct oh_arena *arena;

	for (uint32_t slot = 0; slot < OH_SLOTS; slot++) {
		for (uint32_t node = 0; node < 200; node++)
			rig_append(&rig, (struct oh_route){
						 {oh_addr_from_ipv4(node << 16 | slot << 8), 24},
						 1 + slot});
		oh_lpm_settle(rig.lpm);
		arena = &rig.lpm->fibs[OH_IPV4]->arena;
		assert_true(oh_arena_blocks(arena) - OH_ROOT_BLOCKS <= 3 * arena->used / 2 + 2000);
	}
	rig_compare(&rig, 50);
	rig_stop(&rig);
}

/* Cuckoo tables that are filled in the order of another's buckets can jam. */
TEST(the_order_of_a_listing_costs_no_more_than_a_random_one)
{
	struct rig shuffled = rig_start(1), listed = rig_start(1);
	struct oh_route route;

	scatter_all_kinds(&shuffled, 3000);
	for (unsigned more = oh_lpm_list(shuffled.lpm, NULL, &route, 1); more;
	     more = oh_lpm_list(shuffled.lpm, &route, &route, 1))
		rig_append(&listed, route);
	assert_int_equal(listed.model.count, shuffled.model.count);
	rig_compare(&listed, 50);
	assert_true(lookup_bytes(&listed) <= lookup_bytes(&shuffled) * 5 / 4);
	for (enum oh_family family = 0; family < OH_FAMILIES; family++)
		assert_int_not_equal(oh_fib_view(listed.lpm->fibs[family]).kind, OH_INDEX_GENERIC);
	rig_stop(&shuffled);
	rig_stop(&listed);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(every_ipv4_node_can_exist_at_once),
		cmocka_unit_test(a_node_can_have_a_route_and_a_link_in_every_slot),
		cmocka_unit_test(a_chain_of_every_length_resolves_as_it_is_taken_apart),
		cmocka_unit_test(the_shortest_prefixes_rewrite_only_the_root),
		cmocka_unit_test(a_prefix_above_many_nodes_rewrites_few),
		cmocka_unit_test(only_the_winning_length_costs_a_bucket_read),
		cmocka_unit_test(nodes_widen_and_narrow_again),
		cmocka_unit_test(a_lone_route_costs_one_link),
		cmocka_unit_test(floods_and_scans_get_the_same_answers),
		cmocka_unit_test(tables_shrink_after_a_mass_withdrawal),
		cmocka_unit_test(memory_is_flat_over_rounds_of_loading_and_withdrawing),
		cmocka_unit_test(freed_blocks_do_not_pile_up),
		cmocka_unit_test(the_order_of_a_listing_costs_no_more_than_a_random_one),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
