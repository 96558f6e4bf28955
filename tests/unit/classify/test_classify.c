/* SPDX-License-Identifier: BSD-3-Clause */
/* The classifier against a linear scan, in the published image and with every instruction set. */
#include <unistd.h>

#include "lib/base/chore.h"
#include "lib/base/mem.h"
#include "tests/unit/classify/world.h"
#include "tests/unit/unit.h"

/* Fills the list, churns it and empties it, with about `comparisons` on the way. */
static void live(struct world *world, unsigned comparisons)
{
	static const unsigned percents[] = {95, 95, 50, 5, 5, 5};
	unsigned every = OH_COUNT(percents) * world->slots / comparisons + 1;

	for (unsigned phase = 0; phase < OH_COUNT(percents); phase++)
		for (unsigned n = 0; n < world->slots; n++)
			world_change(world, percents[phase], n % every == 0);
	for (unsigned slot = 0; slot < world->slots; slot++)
		world_unset(world, slot);
	world_compare(world, NULL);
}

static unsigned effort(void)
{
	return getenv("ONEHOP_THOROUGH") ? 20 : 1;
}

TEST(every_kind_of_test_on_short_lists)
{
	size_t hits = 0, misses = 0;

	for (unsigned seed = 0; seed < 30 * effort(); seed++) {
		struct world world =
			world_begin((struct dice){{seed}, 3, 60, 5 + seed % 20, 50 * (seed % 3)},
				    2 + seed % 30);

		live(&world, 60);
		hits += world.hits;
		misses += world.misses;
		world_end(&world);
	}
	assert_in_range(100 * hits / (hits + misses), 20, 80);
}

TEST(long_lists_gain_groups_and_lose_them)
{
	for (unsigned seed = 0; seed < 3 * effort(); seed++) {
		struct world world =
			world_begin((struct dice){{seed}, 400, 20, 4, 50 * (seed % 3)}, 2500);
		struct oh_classifier_stats stats;

		live(&world, 50);
		stats = oh_classifier_stats(world.classifier);
		assert_true(world.most_groups >= 2 && world.hits > world.misses / 2);
		assert_int_equal(stats.groups + stats.scanned, 0);
		assert_true(stats.online_bytes < 4096);
		world_end(&world);
	}
}

/* Few networks fill buckets to their limit, and what is left over takes many sheets. */
TEST(crowded_lists_overflow)
{
	for (unsigned seed = 0; seed < 2 * effort(); seed++) {
		struct world world = world_begin(
			(struct dice){{seed}, 2 + seed % 10, 10, 10, 100 * (seed % 2)}, 3000);

		live(&world, 50);
		assert_true(world.most_groups > 1);
		world_end(&world);
	}
}

/* A large table takes several changes to move, during which lookups must ask both. */
TEST(answers_hold_while_a_table_grows)
{
	struct world world = world_begin((struct dice){{2}, 100000, 0, 0, 0}, 6000);
	size_t groups = 0;
	unsigned moves = 0;

	for (unsigned slot = 0; slot < world.slots; slot++) {
		size_t before = groups;

		world_set(&world, slot);
		groups = oh_classifier_stats(world.classifier).groups;
		if (groups > before)
			world_compare(&world, NULL);
		moves += groups < before;
	}
	assert_true(moves > 0);
	world_end(&world);
}

/* A rule on a prefix whose last 16 bits are a number, and perhaps on a range of ports. */
static void set_numbered(struct world *world, unsigned slot, enum oh_family family, unsigned side,
			 unsigned length, unsigned number, struct oh_range ports)
{
	struct rule *rule = calloc(1, sizeof(*rule));
	struct drawn_match *drawn = &rule->matches[0];
	struct oh_prefix *prefix = &drawn->match.prefixes[side];

	*rule = (struct rule){slot, 1};
	*prefix = (struct oh_prefix){{{0xff >> 1, 0xff, 0xff}, family}, length};
	for (unsigned bit = length - 1; bit >= length - 16; bit--, number >>= 1) {
		prefix->addr.bytes[bit / 8] &= ~(0x80 >> bit % 8);
		prefix->addr.bytes[bit / 8] |= (number & 1) << (7 - bit % 8);
	}
	drawn->ranges[0][0] = ports;
	drawn->match.fields[OH_MATCH_DESTINATION_PORT] =
		(struct oh_ranges){drawn->ranges[0], ports.last != 0};
	assert_int_equal(world_try_set(world, slot, rule), 0);
}

/* Rules of each length differ only in bits that no shorter mask has. */
TEST(every_length_of_mask_and_more_groups_than_are_asked_at_once)
{
	static const uint8_t lengths[] = {32, 40, 48, 56, 64, 96, 112, 120, 128};
	const unsigned each = 200;
	struct world world =
		world_begin((struct dice){{1}, 3, 0, 0, 100}, 2 * OH_COUNT(lengths) * each);

	for (unsigned n = 0; n < world.slots; n++)
		set_numbered(&world, world.slots - 1 - n, OH_IPV6, n / each % 2,
			     lengths[n / each / 2], n % each, (struct oh_range){0});
	for (unsigned n = 0; n < 20; n++)
		world_compare(&world, NULL);
	assert_true(world.most_groups > 8 && world.hits > world.misses);
	world_end(&world);
}

/* Any sample of this list has few keys. */
TEST(many_rules_for_each_host_are_not_left_on_sheets)
{
	struct world world = world_begin((struct dice){{1}, 3, 0, 0, 0}, 10000);

	for (unsigned slot = 0; slot < world.slots; slot++)
		set_numbered(&world, slot, OH_IPV4, 1, 32, slot / 20,
			     (struct oh_range){1000 + slot % 20 * 300, 1290 + slot % 20 * 300});
	for (unsigned n = 0; n < 3; n++)
		world_compare(&world, NULL);
	assert_in_range(oh_classifier_stats(world.classifier).scanned, 0, world.slots / 20);
	world_end(&world);
}

/* The wait for memory is one of time, as well as of changes. */
static void change_until_groups(struct world *world, size_t groups)
{
	for (unsigned n = 0; oh_classifier_stats(world->classifier).groups != groups; n++) {
		assert_true(n < 100000);
		set_numbered(world, 0, OH_IPV4, 0, 32, 0, (struct oh_range){0});
		usleep(100);
	}
	world_compare(world, NULL);
}

/* From a huge page on, a new table waits for its memory. The second list ends during that wait. */
TEST(a_very_large_table_is_replaced_too)
{
	for (unsigned round = 0; round < 2; round++) {
		struct world world = world_begin((struct dice){{2}, 3, 0, 0, 0}, 50000);
		unsigned slot = 0;

		for (size_t bytes = 0, grown = 0; grown < OH_HUGE_PAGE; slot++) {
			assert_true(slot < world.slots);
			set_numbered(&world, slot, OH_IPV4, 0, 32, slot, (struct oh_range){0});
			grown = OH_MAX(oh_classifier_stats(world.classifier).online_bytes, bytes) -
				bytes;
			bytes = oh_classifier_stats(world.classifier).online_bytes;
		}
		assert_int_equal(oh_classifier_stats(world.classifier).groups, 1);
		if (round == 0) {
			change_until_groups(&world, 2);
			change_until_groups(&world, 1);
		}
		world_end(&world);
	}
}

TEST(a_change_without_memory_changes_nothing)
{
	struct world world = world_begin((struct dice){{1}, 100, 20, 10, 30}, 1500);
	unsigned failures = 0;

	for (unsigned n = 0; n < 2 * world.slots; n++) {
		unsigned slot = world_below(&world, world.slots);
		struct rule *rule = world_draw_rule(&world);

		for (long allowed = 0;; allowed++) {
			int rc;

			oh_mem_fail_after(allowed);
			rc = world_try_set(&world, slot, rule);
			oh_mem_fail_after(-1);
			if (!rc)
				break;
			assert_int_equal(rc, -ENOMEM);
			if (++failures % 200 == 0 || (allowed > 4 && failures % 4 == 0))
				world_compare(&world,
					      world_below(&world, 2) ? rule : world.rules[slot]);
		}
		/* Making and resizing groups is optional, and would always be what fails. */
		if (n % 2 == 0)
			world_set(&world, world_below(&world, world.slots));
	}
	assert_true(failures > world.slots && world.most_groups > 0);
	for (unsigned slot = 0; slot < world.slots; slot++) {
		oh_mem_fail_after(0);
		world_unset(&world, slot);
		oh_mem_fail_after(-1);
		if (slot % 100 == 0)
			world_compare(&world, NULL);
	}
	world_end(&world);
}

TEST(a_refused_rule_leaves_the_old_one)
{
	struct world world = world_begin((struct dice){{1}, 3, 0, 0, 0}, 2);
	struct oh_match matches[] = {{0}, {.prefixes[0].length = 33}};
	struct oh_error error;

	world_set(&world, 0);
	assert_int_equal(oh_classifier_set(world.classifier, 0, 1, matches, 2, &error), -EINVAL);
	assert_string_equal(error.message, "the source is not a prefix");
	assert_int_equal(oh_classifier_set(world.classifier, 0, 1, matches, 0, NULL), -EINVAL);
	assert_int_equal(oh_classifier_set(world.classifier, 0, UINT32_MAX, matches, 1, NULL),
			 -EINVAL);
	for (unsigned n = 0; n < 10; n++)
		world_compare(&world, world.rules[0]);
	world_end(&world);
}

TEST(the_longest_lists_of_ranges)
{
	static struct oh_range ranges[OH_MATCH_RANGES_MAX];
	struct world world = world_begin((struct dice){{1}, 3, 0, 0, 50}, 2);
	struct rule *rule = calloc(1, sizeof(*rule));

	for (unsigned i = 0; i < OH_COUNT(ranges); i++)
		ranges[i] = (struct oh_range){i * 389 % 1024 * 63, i * 389 % 1024 * 63 + i % 40};
	rule->count = 1;
	for (unsigned field = OH_MATCH_SOURCE_PORT; field <= OH_MATCH_LENGTH; field++)
		rule->matches[0].match.fields[field] = (struct oh_ranges){ranges, OH_COUNT(ranges)};
	assert_int_equal(world_try_set(&world, 1, rule), 0);
	for (unsigned n = 0; n < 20; n++)
		world_compare(&world, rule);
	assert_true(world.hits > 0 && world.misses > 0);
	world_end(&world);
}

TEST(it_needs_only_what_its_rules_test)
{
	struct world world = world_begin((struct dice){{1}}, 2);
	const struct oh_image *image = oh_store_staging(world.store);
	oh_classifier_id id = oh_classifier_id_of(world.classifier);
	struct oh_match plain = {.fragments = OH_FRAGMENT_ANY_DF(0xf ^ OH_FRAGMENT_NONE),
				 .fields[OH_MATCH_TTL] = {&(struct oh_range){1, 1}, 1}};
	struct oh_match detailed = {.fragments = OH_FRAGMENT_LAST, .marks = 1U << 31 | 1};

	assert_int_equal(oh_classifier_set(world.classifier, 1, 1, &plain, 1, NULL), 0);
	assert_int_equal(oh_classifier_set(world.classifier, 2, 2, &detailed, 1, NULL), 0);
	assert_true(oh_classifier_needs(image, id).details);
	assert_int_equal(oh_classifier_needs(image, id).marks, detailed.marks);
	assert_true(oh_classifier_remove(world.classifier, 2));
	assert_false(oh_classifier_needs(image, id).details);
	assert_int_equal(oh_classifier_needs(image, id).marks, 0);
	world_end(&world);
}

TEST(thousands_of_lists_share_a_few_segments)
{
	static struct oh_classifier *lists[4096];
	struct world world = world_begin((struct dice){{1}, 3, 20, 5, 20}, 3);
	struct oh_classifier *own = world.classifier;

	for (unsigned i = 0; i < OH_COUNT(lists); i++) {
		world.classifier = lists[i] = oh_classifier_create(world.pool, 0);
		for (unsigned slot = 0; slot < world.slots; slot++)
			world_set(&world, slot);
		if (i % 1024 == 0)
			world_compare(&world, NULL);
	}
	assert_true(oh_store_stats(world.store).segments < 200);
	assert_true(oh_store_stats(world.store).bytes / 3 / OH_COUNT(lists) < 4096);
	for (unsigned i = 0; i < OH_COUNT(lists); i++)
		oh_classifier_destroy(lists[i]);
	world.classifier = own;
	world_end(&world);
}

/* Its steps must not disturb another list, nor outlive the pool. */
TEST(a_long_list_is_freed_in_steps)
{
	struct world world = world_begin((struct dice){{1}, 400, 20, 4, 30}, 3000);
	struct oh_classifier *old = world.classifier;

	oh_chores_put_off(true);
	world.classifier = oh_classifier_create(world.pool, 0);
	for (unsigned slot = 0; slot < world.slots; slot++) {
		world_set(&world, slot);
		assert_int_equal(oh_classifier_set(old, slot, 0,
						   &world.rules[slot]->matches[0].match, 1, NULL),
				 0);
	}
	oh_classifier_destroy(old);
	for (unsigned step = 0; step < 3; step++) {
		assert_true(oh_chores_step());
		for (unsigned n = 0; n < 200; n++)
			world_change(&world, 50, n % 100 == 0);
	}
	oh_classifier_destroy(world.classifier);
	oh_classifier_pool_destroy(world.pool);
	world.classifier = NULL;
	world.pool = NULL;
	world_end(&world);
	oh_chores_put_off(false);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(every_kind_of_test_on_short_lists),
		cmocka_unit_test(long_lists_gain_groups_and_lose_them),
		cmocka_unit_test(crowded_lists_overflow),
		cmocka_unit_test(answers_hold_while_a_table_grows),
		cmocka_unit_test(every_length_of_mask_and_more_groups_than_are_asked_at_once),
		cmocka_unit_test(many_rules_for_each_host_are_not_left_on_sheets),
		cmocka_unit_test(a_very_large_table_is_replaced_too),
		cmocka_unit_test(a_change_without_memory_changes_nothing),
		cmocka_unit_test(a_refused_rule_leaves_the_old_one),
		cmocka_unit_test(the_longest_lists_of_ranges),
		cmocka_unit_test(it_needs_only_what_its_rules_test),
		cmocka_unit_test(thousands_of_lists_share_a_few_segments),
		cmocka_unit_test(a_long_list_is_freed_in_steps),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
