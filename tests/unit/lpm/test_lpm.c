/* SPDX-License-Identifier: BSD-3-Clause */
/* Single changes, against the model. */
#include "lib/base/mem.h"
#include "lpm/state.h"
#include "tests/unit/lpm/rig.h"

static void assert_same_usage(const struct rig *rig, enum oh_family family,
			      struct oh_lpm_stats before)
{
	struct oh_lpm_stats now = oh_lpm_stats(rig->lpm, family);

	assert_int_equal(now.routes, before.routes);
	assert_int_equal(now.nodes, before.nodes);
	assert_int_equal(now.lookup_bytes, before.lookup_bytes);
}

TEST(a_default_route_can_come_first_and_go)
{
	static const char *const cases[][3] = {
		{"0.0.0.0/0", "0.0.0.0", "255.255.255.255"},
		{"::/0", "::", "ffff:ffff:ffff:ffff:ffff:ffff:ffff:ffff"},
	};
	struct rig rig = rig_start(1);

	rig_expect_one(&rig, "192.0.2.1", OH_HOP_NONE); /* before anything is published */
	for (unsigned i = 0; i < OH_COUNT(cases); i++) {
		rig_append(&rig, route_of(cases[i][0], 7));
		rig_compare(&rig, 100);
		rig_expect_one(&rig, cases[i][1], 7);
		rig_expect_one(&rig, cases[i][2], 7);
		rig_expect_one(&rig, cases[!i][1], OH_HOP_NONE);
		rig_delete(&rig, route_of(cases[i][0], 7));
		rig_compare(&rig, 100);
		rig_expect_one(&rig, cases[i][1], OH_HOP_NONE);
	}
	rig_stop(&rig);
}

TEST(a_default_route_added_past_the_last_address_spares_longer_ones)
{
	struct rig rig = rig_start(1);

	rig_append(&rig, route_of("198.51.100.0/24", 1));
	rig_append(&rig, route_of("255.255.255.255/32", 3));
	rig_publish(&rig);
	rig_append(&rig, route_of("0.0.0.0/0", 2));
	rig_compare(&rig, 100);
	rig_expect_one(&rig, "198.51.100.9", 1);
	rig_expect_one(&rig, "203.0.113.9", 2);
	rig_expect_one(&rig, "255.255.255.254", 2);
	rig_expect_one(&rig, "255.255.255.255", 3);
	rig_stop(&rig);
}

TEST(halves_with_their_parents_next_hop_leave_nothing_behind)
{
	static const char *const steps[] = {"+192.0.2.0/24",   "+192.0.2.0/25", "-192.0.2.0/25",
					    "+192.0.2.128/25", "-192.0.2.0/24", "-192.0.2.128/25"};
	struct rig rig = rig_start(1);
	struct oh_lpm_stats before = oh_lpm_stats(rig.lpm, OH_IPV4);

	for (unsigned i = 0; i < OH_COUNT(steps); i++) {
		(steps[i][0] == '+' ? rig_append : rig_delete)(&rig, route_of(steps[i] + 1, 1));
		rig_compare(&rig, 50);
	}
	assert_same_usage(&rig, OH_IPV4, before);
	rig_stop(&rig);
}

TEST(deleting_a_parent_before_its_children_keeps_usage_flat)
{
	static const char *const prefixes[] = {"2001:db8::/32", "2001:db8:1::/48",
					       "2001:db8:ff00::/48"};
	struct rig rig = rig_start(1);
	struct oh_lpm_stats before;

	rig_append(&rig, route_of("2001:db9::/48", 9)); /* so that the tables stay */
	rig_publish(&rig);
	before = oh_lpm_stats(rig.lpm, OH_IPV6);
	for (unsigned step = 0; step < 6000; step++) {
		(step % 6 < 3 ? rig_append
			      : rig_delete)(&rig, route_of(prefixes[step % 3], 1 + step % 3));
		oh_lpm_settle(rig.lpm);
	}
	rig_compare(&rig, 50);
	assert_same_usage(&rig, OH_IPV6, before);
	assert_int_equal(oh_lpm_stats(rig.lpm, OH_IPV6).offline_bytes, before.offline_bytes);
	rig_stop(&rig);
}

TEST(host_routes_in_many_networks_keep_their_own_next_hops)
{
	struct rig rig = rig_start(1);

	for (unsigned i = 0; i < 300; i++) {
		struct oh_route v4 = route_of("10.0.0.7/32", 1 + i);
		struct oh_route v6 = route_of("2001:db8::7/128", 1000 + i);

		v4.prefix.addr.bytes[1] = v6.prefix.addr.bytes[4] = i / 256;
		v4.prefix.addr.bytes[2] = v6.prefix.addr.bytes[5] = i % 256;
		rig_append(&rig, v4);
		rig_append(&rig, v6);
	}
	rig_compare(&rig, 3000);
	rig_stop(&rig);
}

TEST(the_lowest_metric_wins_and_then_the_lowest_source)
{
	struct oh_route route = route_of("192.0.2.0/24", 0), found[4];
	struct rig rig = rig_start(1);

	rig_append(&rig, (struct oh_route){route.prefix, 3, 100, 0});
	rig_append(&rig, (struct oh_route){route.prefix, 2, 32, 7});
	rig_append(&rig, (struct oh_route){route.prefix, 1, 32, 1});
	rig_append(&rig, route_of("192.0.2.0/23", 3));
	assert_int_equal(oh_lpm_hop_uses(rig.lpm, 3), 2);
	assert_int_equal(oh_lpm_find(rig.lpm, &route.prefix, found, 1), 1);
	assert_int_equal(oh_lpm_find(rig.lpm, &route.prefix, found, 4), 3);
	for (unsigned i = 0; i < 3; i++) {
		rig_publish(&rig);
		assert_int_equal(found[i].hop, i + 1);
		rig_expect_one(&rig, "192.0.2.1", i + 1);
		rig_delete(&rig, found[i]);
	}
	assert_int_equal(oh_lpm_find(rig.lpm, &route.prefix, found, 4), 0);
	assert_int_equal(oh_lpm_hop_uses(rig.lpm, 3), 1);
	assert_int_equal(oh_lpm_hop_uses(rig.lpm, OH_HOP_MAX), 0);
	rig_stop(&rig);
}

/* Grows the table, churns it and empties it, in batches of many sizes. */
static void churn(struct rig *rig, unsigned changes)
{
	for (unsigned i = 0; i < 2 * changes || rig->model.count; i++) {
		rig_random_change(rig, i < changes ? 10 : i < 2 * changes ? 45 : 90);
		if (oh_rng_below(&rig->rng, 8) == 0)
			oh_lpm_settle(rig->lpm);
		if (oh_rng_below(&rig->rng, changes / 6) == 0)
			rig_compare(rig, 200);
	}
	rig_compare(rig, 20);
	assert_int_equal(oh_store_stats(rig->store).segments, 1);
}

TEST(random_changes_agree_with_the_model)
{
	for (uint64_t seed = 1; seed <= 8; seed++) {
		struct rig rig = rig_start(seed);

		assert_int_equal(oh_lpm_set_ipv4_direct(rig.lpm, seed % 3 == 0, NULL), 0);
		churn(&rig, seed < 5 ? 60 : 1500);
		rig_stop(&rig);
	}
}

TEST(terrible_hashes_give_the_same_answers)
{
	static const uint32_t masks[] = {0, 1, 0xff, 0xf0000000, 0xfff00000};

	for (unsigned i = 0; i < OH_COUNT(masks); i++) {
		struct rig rig = rig_start(100 + i);

		rig.lpm->config.factor_mask = masks[i];
		churn(&rig, 60);
		churn(&rig, 500);
		rig_stop(&rig);
	}
}

struct tally {
	const char *engine;
	unsigned tables;
	size_t stashed;
};

static void tally_table(void *context, const char *name OH_UNUSED,
			const struct oh_table_stats *stats)
{
	struct tally *tally = context;

	tally->tables += strcmp(stats->engine, tally->engine) == 0;
	tally->stashed += stats->overflow > 0;
}

TEST(nodes_in_the_stash_are_found)
{
	struct tally tally = {"emoma"};
	struct rig rig = rig_start(1);

	rig.lpm->config.factor_mask = 0;
	for (unsigned i = 0; i < 10; i++) {
		struct oh_route v4 = route_of("10.0.0.0/25", 1 + i);
		struct oh_route v6 = route_of("2001:db8::/64", 20 + i);

		v4.prefix.addr.bytes[1] = v6.prefix.addr.bytes[1] = i;
		rig_append(&rig, v4);
		rig_append(&rig, v6);
	}
	rig_compare(&rig, 1000);
	oh_lpm_tables(rig.lpm, tally_table, &tally);
	assert_int_equal(tally.stashed, 2);
	rig_stop(&rig);
}

TEST(engines_change_under_a_table_in_use)
{
	static const char *const engines[] = {"hiht", "fpht", "cuckoo", "emoma"};
	struct rig rig = rig_start(2);
	struct oh_error error;

	assert_int_equal(oh_lpm_set_engine(rig.lpm, "abacus", &error), -EINVAL);
	assert_non_null(strstr(error.message, "abacus"));
	for (unsigned i = 0; i < OH_COUNT(engines); i++) {
		struct tally tally = {engines[i]};

		assert_ok(oh_lpm_set_engine(rig.lpm, engines[i], &error), &error);
		assert_string_equal(oh_lpm_engine(rig.lpm), engines[i]);
		rig_compare(&rig, 200);
		for (unsigned change = 0; change < 500; change++)
			rig_random_change(&rig, 25);
		rig_compare(&rig, 200);
		oh_lpm_tables(rig.lpm, tally_table, &tally);
		assert_int_equal(tally.tables, 2);

		assert_ok(oh_lpm_set_ipv4_direct(rig.lpm, true, &error), &error);
		assert_true(oh_lpm_ipv4_direct(rig.lpm));
		rig_compare(&rig, 200);
		assert_ok(oh_lpm_set_ipv4_direct(rig.lpm, false, &error), &error);
	}
	rig_stop(&rig);
}

/* Tries `change` with one more allocation allowed each time, until it has enough. */
static void starve(struct rig *rig, int (*change)(struct oh_lpm *, const struct oh_route *),
		   const struct oh_route *route)
{
	for (long allowed = 0;; allowed++) {
		int rc;

		oh_mem_fail_after(allowed);
		rc = change(rig->lpm, route);
		if (oh_rng_below(&rig->rng, 2))
			oh_lpm_settle(rig->lpm);
		oh_mem_fail_after(-1);
		if (!rc)
			return;
		assert_int_equal(rc, -ENOMEM);
		if (rig->model.count < 8 || oh_rng_below(&rig->rng, 64) == 0)
			rig_compare(rig, 20);
	}
}

static int switch_engine(struct oh_lpm *lpm, const struct oh_route *route)
{
	return oh_lpm_set_engine(lpm, route ? "cuckoo" : "emoma", NULL);
}

TEST(a_change_that_runs_out_of_memory_changes_nothing)
{
	struct rig rig = rig_start(3);
	struct oh_route route;

	for (unsigned i = 0; i < 1000; i++) {
		route = rig_random_route(&rig);
		starve(&rig, oh_lpm_replace, &route);
		model_replace(&rig.model, &route);
	}
	starve(&rig, switch_engine, &route);
	rig_compare(&rig, 100);
	starve(&rig, switch_engine, NULL);
	while (rig.model.count) {
		route = rig_present_route(&rig);
		starve(&rig, oh_lpm_delete, &route);
		model_delete(&rig.model, &route);
	}
	rig_compare(&rig, 20);
	rig_stop(&rig);
}

TEST(creating_survives_running_out_of_memory)
{
	struct oh_store *store = oh_store_create();
	struct oh_lpm *lpm = NULL;

	for (long allowed = 0; !lpm; allowed++) {
		assert_int_equal(oh_store_stats(store).segments, 0);
		oh_mem_fail_after(allowed);
		lpm = oh_lpm_create(store, 0);
		oh_mem_fail_after(-1);
	}
	oh_lpm_destroy(lpm);
	oh_store_destroy(store);
}

TEST(verify_and_check_see_damage)
{
	struct oh_route routes[] = {route_of("10.0.0.0/8", 5), route_of("2001:db8::/48", 6)};
	struct rig rig = rig_start(1);
	struct oh_error error;
	oh_hop *root;

	rig_append(&rig, routes[0]);
	rig_append(&rig, routes[1]);
	rig_publish(&rig);
	assert_ok(oh_lpm_verify(rig.lpm, oh_store_published(rig.store), routes, 2, &error), &error);

	root = rig.lpm->fibs[OH_IPV4]->arena.segment->data;
	root[11 << 8] = 5;
	assert_int_equal(oh_lpm_verify(rig.lpm, oh_store_staging(rig.store), routes, 2, &error),
			 -EFAULT);
	assert_string_equal(error.message,
			    "11.0.0.0 has next hop 5 in the lookup tables, but 0 in the RIB");
	assert_int_equal(oh_lpm_check(rig.lpm, &error), -EFAULT);
	rig_stop(&rig);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(a_default_route_can_come_first_and_go),
		cmocka_unit_test(a_default_route_added_past_the_last_address_spares_longer_ones),
		cmocka_unit_test(halves_with_their_parents_next_hop_leave_nothing_behind),
		cmocka_unit_test(deleting_a_parent_before_its_children_keeps_usage_flat),
		cmocka_unit_test(host_routes_in_many_networks_keep_their_own_next_hops),
		cmocka_unit_test(the_lowest_metric_wins_and_then_the_lowest_source),
		cmocka_unit_test(random_changes_agree_with_the_model),
		cmocka_unit_test(terrible_hashes_give_the_same_answers),
		cmocka_unit_test(nodes_in_the_stash_are_found),
		cmocka_unit_test(engines_change_under_a_table_in_use),
		cmocka_unit_test(a_change_that_runs_out_of_memory_changes_nothing),
		cmocka_unit_test(creating_survives_running_out_of_memory),
		cmocka_unit_test(verify_and_check_see_damage),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
