/* SPDX-License-Identifier: BSD-3-Clause */
/* Arenas that are compacted in steps, while changes go on. */
#include "lib/base/mem.h"
#include "lpm/state.h"
#include "tests/unit/lpm/rig.h"

static struct oh_arena *arena_of(const struct rig *rig, enum oh_family family)
{
	return &rig->lpm->fibs[family]->arena;
}

static struct rig start(uint64_t seed, unsigned routes)
{
	struct rig rig = rig_start(seed);

	rig.lpm->config.big_blocks = 0;
	while (rig.model.count < routes)
		rig_random_change(&rig, 0);
	rig_publish(&rig);
	return rig;
}

static void finish(struct rig *rig)
{
	while (oh_lpm_review(rig->lpm) > 0)
		continue;
	rig_compare(rig, 100);
	for (enum oh_family family = 0; family < OH_FAMILIES; family++)
		assert_false(oh_arena_is_moving(arena_of(rig, family)));
}

TEST(moves_go_up_and_down_among_changes)
{
	struct rig rig = start(1, 6000);
	unsigned up = 0, down = 0;

	for (unsigned round = 0; round < 100; round++) {
		for (enum oh_family family = 0; family < OH_FAMILIES; family++) {
			struct oh_arena *arena = arena_of(&rig, family);

			if (oh_arena_is_moving(arena))
				continue;
			assert_int_equal(oh_fib_begin_move(rig.lpm->fibs[family], 1000), 0);
			++*(arena->base > arena->old_base ? &up : &down);
		}
		for (unsigned i = 0; i < 60; i++)
			rig_random_change(&rig, 45);
		oh_mem_fail_after(0);
		oh_lpm_settle(rig.lpm);
		oh_mem_fail_after(-1);
		rig_compare(&rig, 20);
	}
	assert_true(up > 4 && down > 4);
	finish(&rig);
	rig_stop(&rig);
}

static struct oh_route in_node(uint32_t node, uint32_t slot, oh_hop hop)
{
	return (struct oh_route){{oh_addr_from_ipv4(node << 16 | slot << 8), 24}, hop, .metric = 7};
}

TEST(a_move_downwards_yields_to_a_table_that_outgrows_it)
{
	struct rig rig = start(2, 3000);
	struct oh_arena *arena = arena_of(&rig, OH_IPV4);

	for (unsigned moves = 0; arena->base >= arena->old_base; moves++) {
		assert_true(moves < 5);
		finish(&rig);
		assert_int_equal(oh_fib_begin_move(rig.lpm->fibs[OH_IPV4], 0), 0);
	}
	for (uint32_t node = 0; oh_arena_is_moving(arena) && !arena->lost; node++)
		rig_append(&rig, in_node(node, 1, 300));
	assert_true(arena->lost > 0);
	rig_compare(&rig, 200);
	assert_int_equal(oh_fib_begin_move(rig.lpm->fibs[OH_IPV4], 0), 0);
	finish(&rig);
	rig_stop(&rig);
}

/* At the real threshold. Wide nodes lose all their groups when the routes' hop is suspended. */
TEST(a_big_table_that_shrinks_moves_within_its_segment)
{
	static bool suspended[OH_HOP_MAX + 1];
	struct rig rig = rig_start(3);
	struct oh_arena *arena;
	const void *data;
	size_t bytes;

	rig.model.suspended = suspended;
	for (uint32_t node = 0; node < 36000; node++)
		for (uint32_t group = 0; group < OH_GROUPS; group++)
			rig_append(&rig, in_node(node, group * OH_GROUP_SLOTS, 300 + (group > 2)));
	finish(&rig);
	arena = arena_of(&rig, OH_IPV4);
	data = arena->segment->data;
	bytes = oh_lpm_stats(rig.lpm, OH_IPV4).lookup_bytes;

	suspended[301] = true;
	oh_lpm_suspend_hop(rig.lpm, 301, true);
	while (oh_lpm_review(rig.lpm) > 0) {
		oh_lpm_settle(rig.lpm);
		oh_store_sync(rig.store);
	}
	finish(&rig);
	assert_ptr_equal(arena->segment->data, data);
	assert_true(oh_lpm_stats(rig.lpm, OH_IPV4).lookup_bytes < bytes / 2);
	rig_stop(&rig);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(moves_go_up_and_down_among_changes),
		cmocka_unit_test(a_move_downwards_yields_to_a_table_that_outgrows_it),
		cmocka_unit_test(a_big_table_that_shrinks_moves_within_its_segment),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
