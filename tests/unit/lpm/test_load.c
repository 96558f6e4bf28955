/* SPDX-License-Identifier: BSD-3-Clause */
/* Loads, small and large, against the model. */
#include "lib/base/mem.h"
#include "tests/unit/lpm/rig.h"

#define LARGE 7000 /* changes: enough that a family's tables are built aside */

/* A load's changes, in order. One without a next hop is a deletion. */
struct plan {
	struct oh_lpm_drop drop;
	struct model changes;
};

static struct plan make_plan(struct rig *rig, unsigned changes, uint8_t dropped)
{
	struct plan plan = {.drop = {{dropped, dropped}}};

	for (unsigned i = 0; i < changes; i++) {
		struct oh_route route = rig_random_route(rig);
		unsigned kind = oh_rng_below(&rig->rng, 8);

		if (kind < 2 && rig->model.count) {
			oh_hop hop = route.hop;

			route = rig_present_route(rig);
			route.hop = hop;
		} else if (kind == 2 && i) {
			route = plan.changes.routes[oh_rng_below(&rig->rng, i)];
			route.hop = 1 + i % 100;
		} else if (changes == LARGE) {
			route.metric = i; /* so that it is no repeat */
		}
		if (oh_rng_below(&rig->rng, 5) == 0)
			route.hop = OH_HOP_NONE;
		model_append(&plan.changes, &route);
	}
	return plan;
}

static void apply_to_model(const struct plan *plan, struct model *model)
{
	for (size_t i = model->count; i-- > 0;)
		if (plan->drop.sources[model->routes[i].prefix.addr.family] >>
			    model->routes[i].source &
		    1)
			model->routes[i] = model->routes[--model->count];
	for (size_t i = 0; i < plan->changes.count; i++) {
		if (plan->changes.routes[i].hop)
			model_replace(model, &plan->changes.routes[i]);
		else
			model_delete(model, &plan->changes.routes[i]);
	}
}

static int feed(struct oh_lpm_load *load, const struct oh_route *change)
{
	return change->hop ? oh_lpm_load_replace(load, change) : oh_lpm_load_delete(load, change);
}

static int finish(struct oh_lpm_load *load)
{
	int rc;

	do
		rc = oh_lpm_load_step(load);
	while (rc == 1);
	return rc;
}

/* Ordinary changes, many of them to routes that the load has a word on. */
static void interfere(struct rig *rig, const struct plan *plan)
{
	for (unsigned i = 0; i < 10; i++) {
		struct oh_route route = rig_random_route(rig);

		if (plan->changes.count)
			route = plan->changes.routes[oh_rng_below(&rig->rng, plan->changes.count)];
		route.hop = 300 + i;
		(i % 2 ? rig_replace : rig_delete)(rig, route);
		rig_random_change(rig, 40);
	}
}

/* Publishes, and looks where the plan's routes begin. The checker would find the load's places. */
static void expect_unchanged(struct rig *rig, const struct plan *plan)
{
	oh_lpm_settle(rig->lpm);
	oh_store_sync(rig->store);
	for (size_t i = 0; i < OH_MIN(plan->changes.count, 300); i++) {
		const struct oh_addr *addr = &plan->changes.routes[i].prefix.addr;
		const struct oh_route *route = model_match(&rig->model, addr);

		rig_expect(rig, addr, &(oh_hop){route ? route->hop : OH_HOP_NONE}, 1);
	}
}

static void run_load(struct rig *rig, unsigned changes, uint8_t dropped, bool commit)
{
	struct plan plan = make_plan(rig, changes, dropped);
	struct oh_lpm_load *load, *second;
	int rc;

	assert_int_equal(oh_lpm_load_begin(rig->lpm, &plan.drop, &load), 0);
	assert_int_equal(oh_lpm_load_begin(rig->lpm, NULL, &second), -EBUSY);
	assert_int_equal(oh_lpm_set_ipv4_direct(rig->lpm, true, NULL), -EBUSY);
	for (size_t i = 0; i < plan.changes.count; i++)
		assert_int_equal(feed(load, &plan.changes.routes[i]), 0);
	do {
		interfere(rig, &plan);
		rc = oh_lpm_load_step(load);
	} while (rc == 1);
	assert_int_equal(rc, 0);

	/* A load that is ready can wait, and shows nothing meanwhile. */
	expect_unchanged(rig, &plan);
	interfere(rig, &plan);
	rig_compare(rig, 100);
	assert_int_equal(finish(load), 0);

	oh_mem_fail_after(0);
	(commit ? oh_lpm_load_commit : oh_lpm_load_abort)(load);
	oh_mem_fail_after(-1);
	if (commit)
		apply_to_model(&plan, &rig->model);
	rig_compare(rig, 200);
	model_free(&plan.changes);
}

TEST(small_loads_appear_at_once_or_not_at_all)
{
	struct rig rig = rig_start(1);

	for (unsigned i = 0; i < 16; i++)
		run_load(&rig, 1 + oh_rng_below(&rig.rng, 300), i % 5 == 4 ? 0xf0 : 0, i % 3);
	rig_stop(&rig);
}

TEST(large_loads_appear_at_once_or_not_at_all)
{
	struct rig rig = rig_start(2);

	run_load(&rig, 500, 0, true);
	run_load(&rig, LARGE, 0, false);
	run_load(&rig, LARGE, 0x02, true);
	run_load(&rig, 100, 0x0c, true);
	run_load(&rig, 100, 0xff, true);
	run_load(&rig, 0, 0xff, true);
	assert_int_equal(rig.model.count, 0);
	assert_int_equal(oh_store_stats(rig.store).segments, 1);
	rig_stop(&rig);
}

TEST(changes_on_both_sides_of_the_copy_are_kept)
{
	struct oh_lpm_drop drop = {{1 << 1}};
	struct rig rig = rig_start(3);
	struct oh_route route = route_of("10.0.0.0/24", 1);
	struct oh_lpm_load *load;
	unsigned steps = 0;

	for (uint32_t i = 0; i < 30000; i++) {
		route.prefix.addr = oh_addr_from_ipv4((10 << 24) + (i << 8));
		rig_append(&rig, route);
	}
	route.source = 1;
	assert_int_equal(oh_lpm_add(rig.lpm, &route), 0);
	assert_int_equal(oh_lpm_load_begin(rig.lpm, &drop, &load), 0);
	for (; oh_lpm_load_step(load) == 1; steps++) {
		for (unsigned i = 0; i < 20; i++) {
			route = rig_present_route(&rig);
			route.hop = 2 + i;
			(i % 2 ? rig_replace : rig_delete)(&rig, route);
		}
	}
	assert_true(steps >= 4);
	oh_lpm_load_commit(load);
	rig_compare(&rig, 100);
	rig_stop(&rig);
}

TEST(an_open_load_keeps_its_next_hops_in_use)
{
	struct oh_route route = route_of("2001:db8::/32", 9);
	struct rig rig = rig_start(1);
	struct oh_lpm_load *load;

	assert_int_equal(oh_lpm_load_begin(rig.lpm, NULL, &load), 0);
	assert_int_equal(oh_lpm_load_replace(load, &route), 0);
	assert_int_equal(finish(load), 0);
	assert_int_equal(oh_lpm_hop_uses(rig.lpm, 9), 1);
	oh_lpm_load_abort(load);
	assert_int_equal(oh_lpm_hop_uses(rig.lpm, 9), 0);

	/* Destroying the LPM ends a load too. */
	assert_int_equal(oh_lpm_load_begin(rig.lpm, NULL, &load), 0);
	assert_int_equal(oh_lpm_load_replace(load, &route), 0);
	rig_stop(&rig);
}

static int try_load(struct rig *rig, const struct plan *plan)
{
	struct oh_lpm_load *load = NULL;
	int rc = oh_lpm_load_begin(rig->lpm, &plan->drop, &load);

	for (size_t i = 0; i < plan->changes.count && !rc; i++)
		rc = feed(load, &plan->changes.routes[i]);
	if (!rc)
		rc = finish(load);
	(rc ? oh_lpm_load_abort : oh_lpm_load_commit)(load);
	return rc;
}

TEST(a_load_that_runs_out_of_memory_changes_nothing)
{
	for (unsigned dropped = 0; dropped <= 1; dropped++) {
		struct rig rig = rig_start(4);
		struct plan plan;
		int rc = -ENOMEM;

		for (unsigned i = 0; i < 30; i++)
			rig_random_change(&rig, 0);
		plan = make_plan(&rig, 20, dropped);
		for (long allowed = 0; rc; allowed++) {
			assert_int_equal(rc, -ENOMEM);
			rig_compare(&rig, 10);
			oh_mem_fail_after(allowed);
			rc = try_load(&rig, &plan);
			oh_mem_fail_after(-1);
		}
		apply_to_model(&plan, &rig.model);
		rig_compare(&rig, 100);
		model_free(&plan.changes);
		rig_stop(&rig);
	}
}

static struct oh_route in_node(uint32_t node, uint32_t slot, uint8_t length, oh_hop hop)
{
	return (struct oh_route){{oh_addr_from_ipv4(node << 16 | slot << 8), length}, hop};
}

/* The live tables must grow for this one, and their nodes gain links. */
TEST(a_small_load_can_fail_late_in_its_last_step)
{
	struct rig rig = rig_start(5);
	struct plan plan = {0};
	int rc = -ENOMEM;

	for (uint32_t i = 0; i < 1500; i++) {
		struct oh_route route = in_node(i / 100, i % 100 * 2, i < 200 ? 32 : 24, 2);

		model_append(&plan.changes, &route);
		if (i < 200)
			rig_append(&rig, in_node(i / 100, i % 100 * 2, 24, 1));
	}
	for (long allowed = 0; rc; allowed += 11) {
		struct oh_lpm_load *load;

		assert_int_equal(rc, -ENOMEM);
		assert_int_equal(oh_lpm_load_begin(rig.lpm, NULL, &load), 0);
		for (size_t i = 0; i < plan.changes.count; i++)
			assert_int_equal(feed(load, &plan.changes.routes[i]), 0);
		oh_mem_fail_after(allowed);
		rc = oh_lpm_load_step(load);
		(rc ? oh_lpm_load_abort : oh_lpm_load_commit)(load);
		oh_mem_fail_after(-1);
		if (!rc)
			apply_to_model(&plan, &rig.model);
		rig_compare(&rig, 10);
	}
	model_free(&plan.changes);
	rig_stop(&rig);
}

TEST(a_load_that_could_not_follow_a_change_fails)
{
	struct oh_lpm_drop drop = {{1 << 1}};
	struct oh_route route = route_of("192.0.2.0/24", 1), dropped = route;
	struct rig rig = rig_start(1);
	struct oh_lpm_load *load;

	dropped.source = 1;
	rig_append(&rig, dropped);
	dropped.metric = 1;
	rig_append(&rig, dropped);
	assert_int_equal(oh_lpm_load_begin(rig.lpm, &drop, &load), 0);
	assert_int_equal(finish(load), 0);
	oh_mem_fail_after(0);
	rig_append(&rig, route); /* the live node has room for it; the load has no node */
	oh_mem_fail_after(-1);
	assert_int_equal(finish(load), -ENOMEM);
	oh_lpm_load_abort(load);
	rig_compare(&rig, 20);
	rig_stop(&rig);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(small_loads_appear_at_once_or_not_at_all),
		cmocka_unit_test(large_loads_appear_at_once_or_not_at_all),
		cmocka_unit_test(changes_on_both_sides_of_the_copy_are_kept),
		cmocka_unit_test(an_open_load_keeps_its_next_hops_in_use),
		cmocka_unit_test(a_load_that_runs_out_of_memory_changes_nothing),
		cmocka_unit_test(a_small_load_can_fail_late_in_its_last_step),
		cmocka_unit_test(a_load_that_could_not_follow_a_change_fails),
	};

	if (getenv("IN_POOL"))
		rig_use_pools();
	return cmocka_run_group_tests(tests, NULL, NULL);
}
