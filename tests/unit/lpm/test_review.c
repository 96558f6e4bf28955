/* SPDX-License-Identifier: BSD-3-Clause */
/* Suspended next hops, against the model. */
#include "tests/unit/lpm/rig.h"

static bool suspended[OH_HOP_MAX + 1];

static struct rig start(uint64_t seed)
{
	struct rig rig = rig_start(seed);

	memset(suspended, 0, sizeof(suspended));
	rig.model.suspended = suspended;
	return rig;
}

static void toggle(struct rig *rig, oh_hop hop)
{
	suspended[hop] = !suspended[hop];
	oh_lpm_suspend_hop(rig->lpm, hop, suspended[hop]);
}

static void finish_and_compare(struct rig *rig, unsigned samples)
{
	while (oh_lpm_review_is_due(rig->lpm))
		assert_true(oh_lpm_review(rig->lpm) >= 0);
	rig_compare(rig, samples);
}

TEST(routes_of_a_suspended_hop_give_way_and_return)
{
	struct rig rig = start(1);

	for (unsigned round = 0; round < 150; round++) {
		for (unsigned i = 0; i < 12; i++)
			rig_random_change(&rig, round < 100 ? 10 : 80);
		for (unsigned i = 0; i < 4 && rig.model.count; i++)
			toggle(&rig, (i ? rig_present_route : rig_random_route)(&rig).hop);
		finish_and_compare(&rig, 60);
	}
	rig_stop(&rig);
}

static struct oh_route numbered_route(unsigned number)
{
	struct oh_route route = route_of("2001:db8::/56", 1 + number % 3);

	route.prefix.addr.bytes[4] = number >> 8;
	route.prefix.addr.bytes[5] = number;
	return route;
}

TEST(a_long_review_survives_changes_between_its_steps)
{
	struct rig rig = start(2);
	unsigned steps = 0;

	for (unsigned number = 0; number < 4000; number++)
		rig_append(&rig, numbered_route(number));
	toggle(&rig, 1);
	for (; oh_lpm_review(rig.lpm) > 0; steps++) {
		if (steps == 1)
			toggle(&rig, 2);
		for (unsigned i = 0; i < 300; i++)
			rig_random_change(&rig, 60);
		rig_replace(&rig, route_of("2001:db8::/32", 10 + steps));
		rig_publish(&rig);
	}
	assert_true(steps > 2);
	rig_compare(&rig, 500);
	rig_stop(&rig);
}

TEST(a_load_keeps_what_is_suspended_and_its_own_routes_follow)
{
	for (unsigned size = 30; size <= 3000; size *= 100) {
		struct rig rig = start(size);
		struct oh_lpm_load *load;

		rig_append(&rig, route_of("2001:db9::/32", 7));
		rig_append(&rig, route_of("::/0", 8));
		toggle(&rig, 7);
		toggle(&rig, 1);
		finish_and_compare(&rig, 50);
		assert_int_equal(oh_lpm_load_begin(rig.lpm, NULL, &load), 0);
		for (unsigned number = 0; number < size; number++) {
			struct oh_route route = numbered_route(number);

			assert_int_equal(oh_lpm_load_replace(load, &route), 0);
			model_append(&rig.model, &route);
		}
		toggle(&rig, 2);
		while (oh_lpm_load_step(load) > 0)
			continue;
		oh_lpm_load_commit(load);
		rig_publish(&rig);
		rig_expect_one(&rig, "2001:db9::1", 8);
		finish_and_compare(&rig, 300);
		rig_stop(&rig);
	}
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(routes_of_a_suspended_hop_give_way_and_return),
		cmocka_unit_test(a_long_review_survives_changes_between_its_steps),
		cmocka_unit_test(a_load_keeps_what_is_suspended_and_its_own_routes_follow),
	};

	if (getenv("IN_POOL"))
		rig_use_pools();
	return cmocka_run_group_tests(tests, NULL, NULL);
}
