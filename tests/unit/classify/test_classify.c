/* SPDX-License-Identifier: BSD-3-Clause */
/* The classifier against a linear scan, in the published image and with every instruction set. */
#include "lib/base/chore.h"
#include "lib/base/cpu.h"
#include "lib/base/mem.h"
#include "lib/classify/classifier.h"
#include "tests/unit/classify/dice.h"
#include "tests/unit/unit.h"

#define ALTERNATIVES 3
#define UNTOUCHED 0xdeadbeef

struct rule {
	uint32_t value;
	unsigned count;
	struct drawn_match matches[ALTERNATIVES];
};

/* A classifier, and the same rules by priority. */
struct world {
	struct dice dice;
	struct oh_store *store;
	struct oh_classifier_pool *pool;
	struct oh_classifier *classifier;
	struct rule **rules;
	unsigned slots, count;
	size_t hits, misses, most_groups;
};

static unsigned below(struct world *world, unsigned n)
{
	return oh_rng_below(&world->dice.rng, n);
}

/* From 0 to UINT32_MAX. */
static uint32_t priority_of(const struct world *world, unsigned slot)
{
	return (uint64_t)slot * UINT32_MAX / (world->slots - 1);
}

static struct world begin(struct dice dice, unsigned slots)
{
	struct world world = {dice, oh_store_create(), .slots = slots};

	world.dice.rng.state += strtoull(getenv("ONEHOP_SEED") ?: "0", NULL, 0) << 32;
	world.pool = oh_classifier_pool_create(world.store);
	world.classifier = oh_classifier_create(world.pool, dice.rng.state % 2 ? slots : 0);
	world.rules = calloc(slots, sizeof(*world.rules));
	assert_non_null(world.classifier);
	return world;
}

static void end(struct world *world)
{
	oh_classifier_destroy(world->classifier);
	assert_int_equal(oh_store_stats(world->store).segments, 0);
	oh_classifier_pool_destroy(world->pool);
	oh_store_destroy(world->store);
	for (unsigned slot = 0; slot < world->slots; slot++)
		free(world->rules[slot]);
	free(world->rules);
}

static struct rule *draw_rule(struct world *world)
{
	struct rule *rule = calloc(1, sizeof(*rule));

	rule->value = below(world, 8) ? below(world, UINT32_MAX)
				      : below(world, 2) * OH_CLASSIFIER_VALUE_MAX;
	rule->count = below(world, 10) ? 1 : 1 + below(world, ALTERNATIVES);
	for (unsigned i = 0; i < rule->count; i++)
		dice_match(&world->dice, &rule->matches[i]);
	return rule;
}

/* Takes over the rule if it succeeds. */
static int try_set(struct world *world, unsigned slot, struct rule *rule)
{
	struct oh_match matches[ALTERNATIVES];
	int rc;

	for (unsigned i = 0; i < rule->count; i++)
		matches[i] = rule->matches[i].match;
	rc = oh_classifier_set(world->classifier, priority_of(world, slot), rule->value, matches,
			       rule->count, NULL);
	if (!rc) {
		world->count += !world->rules[slot];
		free(world->rules[slot]);
		world->rules[slot] = rule;
	}
	return rc;
}

static void set(struct world *world, unsigned slot)
{
	assert_int_equal(try_set(world, slot, draw_rule(world)), 0);
}

static void unset(struct world *world, unsigned slot)
{
	assert_int_equal(oh_classifier_remove(world->classifier, priority_of(world, slot)),
			 world->rules[slot] != NULL);
	world->count -= world->rules[slot] != NULL;
	free(world->rules[slot]);
	world->rules[slot] = NULL;
}

static const struct rule *scan(const struct world *world, const struct oh_packets *packets,
			       unsigned i)
{
	for (unsigned slot = 0; slot < world->slots; slot++)
		for (unsigned n = 0; world->rules[slot] && n < world->rules[slot]->count; n++)
			if (oh_match_holds(&world->rules[slot]->matches[n].match, packets, i))
				return world->rules[slot];
	return NULL;
}

/* All, a run, most, or a few. */
static oh_packet_set draw_asked(struct world *world)
{
	unsigned from = below(world, 2) * below(world, OH_PACKETS_MAX);
	unsigned to =
		below(world, 2) ? OH_PACKETS_MAX : from + below(world, OH_PACKETS_MAX - from + 1);
	unsigned percent = (unsigned[]){100, 100, 90, 10}[below(world, 4)];
	oh_packet_set asked = 0;

	for (unsigned i = from; i < to; i++)
		asked |= (oh_packet_set)(below(world, 100) < percent) << i;
	return asked;
}

static void draw_burst(struct world *world, const struct rule *focus, oh_packet_set asked,
		       struct burst *burst)
{
	for (unsigned i = 0; i < OH_PACKETS_MAX; i++) {
		const struct rule *rule = i % 8 ? NULL : focus;
		struct drawn_match stranger;

		for (unsigned tries = 0; !rule && tries < 4; tries++)
			rule = world->rules[below(world, world->slots)];
		if (!rule)
			dice_match(&world->dice, &stranger);
		dice_packet(&world->dice,
			    &(rule ? &rule->matches[i % rule->count] : &stranger)->match, burst, i);
		if (!(asked >> i & 1))
			burst->ip[i] = NULL;
	}
}

/* Publishes, and compares a burst. Some of its packets are near `focus`, which may be NULL. */
static void compare(struct world *world, const struct rule *focus)
{
	struct oh_classifier_stats stats = oh_classifier_stats(world->classifier);
	oh_classifier_id id = oh_classifier_id_of(world->classifier);
	oh_packet_set asked = draw_asked(world), expected = 0;
	uint32_t wanted[OH_PACKETS_MAX], values[OH_PACKETS_MAX];
	struct oh_classifier_needs needs;
	struct oh_packets packets;
	struct oh_error error;
	struct burst burst;

	assert_int_equal(stats.rules, world->count);
	world->most_groups = OH_MAX(world->most_groups, stats.groups);
	oh_store_sync(world->store);
	assert_ok(oh_store_check(world->store, &error), &error);
	draw_burst(world, focus, asked, &burst);
	packets = burst_packets(&burst);
	for (unsigned i = 0; i < OH_PACKETS_MAX; i++) {
		const struct rule *rule = asked >> i & 1 ? scan(world, &packets, i) : NULL;

		wanted[i] = rule ? rule->value : UNTOUCHED;
		expected |= (oh_packet_set)(rule != NULL) << i;
		*(rule ? &world->hits : &world->misses) += asked >> i & 1;
	}

	needs = oh_classifier_needs(oh_store_published(world->store), id);
	packets.details = needs.details ? packets.details : NULL;
	packets.marks = needs.marks ? packets.marks : NULL;
	for (unsigned i = 0; i < OH_PACKETS_MAX; i++)
		burst.marks[i] &= needs.marks;
	for (unsigned isa = 0; isa < OH_ISA_COUNT; isa++) {
		oh_packet_set matched;

		if (!oh_isa_select(isa))
			continue;
		for (unsigned i = 0; i < OH_PACKETS_MAX; i++)
			values[i] = UNTOUCHED;
		matched =
			oh_classify(oh_store_published(world->store), id, &packets, asked, values);
		assert_memory_equal(values, wanted, sizeof(wanted));
		assert_true(matched == expected);
	}
}

/* Sets a rule with that chance, else removes one. With `compared`, packets then aim at the change.
 */
static void change(struct world *world, unsigned percent, bool compared)
{
	unsigned slot = below(world, world->slots);
	struct rule *old = world->rules[slot];

	world->count -= old != NULL;
	world->rules[slot] = NULL;
	if (below(world, 100) < percent)
		set(world, slot);
	else
		assert_int_equal(oh_classifier_remove(world->classifier, priority_of(world, slot)),
				 old != NULL);
	if (compared)
		compare(world, old && below(world, 2) ? old : world->rules[slot]);
	free(old);
}

/* Fills the list, churns it and empties it, with about `comparisons` on the way. */
static void live(struct world *world, unsigned comparisons)
{
	static const unsigned percents[] = {95, 95, 50, 5, 5, 5};
	unsigned every = OH_COUNT(percents) * world->slots / comparisons + 1;

	for (unsigned phase = 0; phase < OH_COUNT(percents); phase++)
		for (unsigned n = 0; n < world->slots; n++)
			change(world, percents[phase], n % every == 0);
	for (unsigned slot = 0; slot < world->slots; slot++)
		unset(world, slot);
	compare(world, NULL);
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
			begin((struct dice){{seed}, 3, 60, 5 + seed % 20, 50 * (seed % 3)},
			      2 + seed % 30);

		live(&world, 60);
		hits += world.hits;
		misses += world.misses;
		end(&world);
	}
	assert_in_range(100 * hits / (hits + misses), 20, 80);
}

TEST(long_lists_gain_groups_and_lose_them)
{
	for (unsigned seed = 0; seed < 3 * effort(); seed++) {
		struct world world =
			begin((struct dice){{seed}, 400, 20, 4, 50 * (seed % 3)}, 2500);
		struct oh_classifier_stats stats;

		live(&world, 50);
		stats = oh_classifier_stats(world.classifier);
		assert_true(world.most_groups >= 3 && world.hits > world.misses / 2);
		assert_int_equal(stats.groups + stats.scanned, 0);
		assert_true(stats.online_bytes < 4096);
		end(&world);
	}
}

/* Few networks fill buckets to their limit, and what is left over takes many sheets. */
TEST(crowded_lists_overflow)
{
	for (unsigned seed = 0; seed < 2 * effort(); seed++) {
		struct world world =
			begin((struct dice){{seed}, 2 + seed % 10, 10, 10, 100 * (seed % 2)}, 3000);

		live(&world, 50);
		assert_true(world.most_groups > 1);
		end(&world);
	}
}

/* A large table takes several changes to move, during which lookups must ask both. */
TEST(answers_hold_while_a_table_grows)
{
	struct world world = begin((struct dice){{2}, 100000, 0, 0, 0}, 6000);
	size_t groups = 0;
	unsigned moves = 0;

	for (unsigned slot = 0; slot < world.slots; slot++) {
		size_t before = groups;

		set(&world, slot);
		groups = oh_classifier_stats(world.classifier).groups;
		if (groups > before)
			compare(&world, NULL);
		moves += groups < before;
	}
	assert_true(moves > 0);
	end(&world);
}

TEST(a_change_without_memory_changes_nothing)
{
	struct world world = begin((struct dice){{1}, 100, 20, 10, 30}, 1500);
	unsigned failures = 0;

	for (unsigned n = 0; n < 2 * world.slots; n++) {
		unsigned slot = below(&world, world.slots);
		struct rule *rule = draw_rule(&world);

		for (long allowed = 0;; allowed++) {
			int rc;

			oh_mem_fail_after(allowed);
			rc = try_set(&world, slot, rule);
			/* Or tables would never grow, since a change does not depend on that. */
			oh_mem_fail_after(-1);
			if (!rc)
				break;
			assert_int_equal(rc, -ENOMEM);
			if (++failures % 200 == 0 || (allowed > 4 && failures % 4 == 0))
				compare(&world, below(&world, 2) ? rule : world.rules[slot]);
		}
		if (n % 50 == 0)
			set(&world, below(&world, world.slots));
	}
	assert_true(failures > world.slots && world.most_groups > 0);
	for (unsigned slot = 0; slot < world.slots; slot++) {
		oh_mem_fail_after(0);
		unset(&world, slot);
		oh_mem_fail_after(-1);
		if (slot % 100 == 0)
			compare(&world, NULL);
	}
	end(&world);
}

TEST(a_refused_rule_leaves_the_old_one)
{
	struct world world = begin((struct dice){{1}, 3, 0, 0, 0}, 2);
	struct oh_match matches[] = {{0}, {.prefixes[0].length = 33}};
	struct oh_error error;

	set(&world, 0);
	assert_int_equal(oh_classifier_set(world.classifier, 0, 1, matches, 2, &error), -EINVAL);
	assert_string_equal(error.message, "the source is not a prefix");
	assert_int_equal(oh_classifier_set(world.classifier, 0, 1, matches, 0, NULL), -EINVAL);
	assert_int_equal(oh_classifier_set(world.classifier, 0, UINT32_MAX, matches, 1, NULL),
			 -EINVAL);
	for (unsigned n = 0; n < 10; n++)
		compare(&world, world.rules[0]);
	end(&world);
}

TEST(the_longest_lists_of_ranges)
{
	static struct oh_range ranges[OH_MATCH_RANGES_MAX];
	struct world world = begin((struct dice){{1}, 3, 0, 0, 50}, 2);
	struct rule *rule = calloc(1, sizeof(*rule));

	for (unsigned i = 0; i < OH_COUNT(ranges); i++)
		ranges[i] = (struct oh_range){i * 389 % 1024 * 63, i * 389 % 1024 * 63 + i % 40};
	rule->count = 1;
	for (unsigned field = OH_MATCH_SOURCE_PORT; field <= OH_MATCH_LENGTH; field++)
		rule->matches[0].match.fields[field] = (struct oh_ranges){ranges, OH_COUNT(ranges)};
	assert_int_equal(try_set(&world, 1, rule), 0);
	for (unsigned n = 0; n < 20; n++)
		compare(&world, rule);
	assert_true(world.hits > 0 && world.misses > 0);
	end(&world);
}

TEST(it_needs_only_what_its_rules_test)
{
	struct world world = begin((struct dice){{1}}, 2);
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
	end(&world);
}

TEST(thousands_of_lists_share_a_few_segments)
{
	static struct oh_classifier *lists[4096];
	struct world world = begin((struct dice){{1}, 3, 20, 5, 20}, 3);
	struct oh_classifier *own = world.classifier;

	for (unsigned i = 0; i < OH_COUNT(lists); i++) {
		world.classifier = lists[i] = oh_classifier_create(world.pool, 0);
		for (unsigned slot = 0; slot < world.slots; slot++)
			set(&world, slot);
		if (i % 1024 == 0)
			compare(&world, NULL);
	}
	assert_true(oh_store_stats(world.store).segments < 200);
	assert_true(oh_store_stats(world.store).bytes / 3 / OH_COUNT(lists) < 4096);
	for (unsigned i = 0; i < OH_COUNT(lists); i++)
		oh_classifier_destroy(lists[i]);
	world.classifier = own;
	end(&world);
}

/* Its steps must not disturb another list, nor outlive the pool. */
TEST(a_long_list_is_freed_in_steps)
{
	struct world world = begin((struct dice){{1}, 400, 20, 4, 30}, 3000);
	struct oh_classifier *old = world.classifier;

	oh_chores_put_off(true);
	world.classifier = oh_classifier_create(world.pool, 0);
	for (unsigned slot = 0; slot < world.slots; slot++) {
		set(&world, slot);
		assert_int_equal(oh_classifier_set(old, slot, 0,
						   &world.rules[slot]->matches[0].match, 1, NULL),
				 0);
	}
	oh_classifier_destroy(old);
	for (unsigned step = 0; step < 3; step++) {
		assert_true(oh_chores_step());
		for (unsigned n = 0; n < 200; n++)
			change(&world, 50, n % 100 == 0);
	}
	oh_classifier_destroy(world.classifier);
	oh_classifier_pool_destroy(world.pool);
	world.classifier = NULL;
	world.pool = NULL;
	end(&world);
	oh_chores_put_off(false);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(every_kind_of_test_on_short_lists),
		cmocka_unit_test(long_lists_gain_groups_and_lose_them),
		cmocka_unit_test(crowded_lists_overflow),
		cmocka_unit_test(answers_hold_while_a_table_grows),
		cmocka_unit_test(a_change_without_memory_changes_nothing),
		cmocka_unit_test(a_refused_rule_leaves_the_old_one),
		cmocka_unit_test(the_longest_lists_of_ranges),
		cmocka_unit_test(it_needs_only_what_its_rules_test),
		cmocka_unit_test(thousands_of_lists_share_a_few_segments),
		cmocka_unit_test(a_long_list_is_freed_in_steps),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
