/* SPDX-License-Identifier: BSD-3-Clause */
#include "tests/unit/classify/world.h"

#include "lib/base/cpu.h"
#include "tests/unit/unit.h"

unsigned world_below(struct world *world, unsigned n)
{
	return oh_rng_below(&world->dice.rng, n);
}

/* From 0 to UINT32_MAX. */
static uint32_t priority_of(const struct world *world, unsigned slot)
{
	return (uint64_t)slot * UINT32_MAX / (world->slots - 1);
}

struct world world_begin(struct dice dice, unsigned slots)
{
	struct world world = {dice, oh_store_create(), .slots = slots};

	world.dice.rng.state += strtoull(getenv("ONEHOP_SEED") ?: "0", NULL, 0) << 32;
	world.pool = oh_classifier_pool_create(world.store);
	world.classifier = oh_classifier_create(world.pool, dice.rng.state % 2 ? slots : 0);
	world.rules = calloc(slots, sizeof(*world.rules));
	assert_non_null(world.classifier);
	return world;
}

void world_end(struct world *world)
{
	oh_classifier_destroy(world->classifier);
	assert_int_equal(oh_store_stats(world->store).segments, 0);
	oh_classifier_pool_destroy(world->pool);
	oh_store_destroy(world->store);
	for (unsigned slot = 0; slot < world->slots; slot++)
		free(world->rules[slot]);
	free(world->rules);
}

struct rule *world_draw_rule(struct world *world)
{
	struct rule *rule = calloc(1, sizeof(*rule));

	rule->value = world_below(world, 8) ? world_below(world, UINT32_MAX)
					    : world_below(world, 2) * OH_CLASSIFIER_VALUE_MAX;
	rule->count = world_below(world, 10) ? 1 : 1 + world_below(world, ALTERNATIVES);
	for (unsigned i = 0; i < rule->count; i++)
		dice_match(&world->dice, &rule->matches[i]);
	return rule;
}

int world_try_set(struct world *world, unsigned slot, struct rule *rule)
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

void world_set(struct world *world, unsigned slot)
{
	assert_int_equal(world_try_set(world, slot, world_draw_rule(world)), 0);
}

void world_unset(struct world *world, unsigned slot)
{
	assert_int_equal(oh_classifier_remove(world->classifier, priority_of(world, slot)),
			 world->rules[slot] != NULL);
	world->count -= world->rules[slot] != NULL;
	free(world->rules[slot]);
	world->rules[slot] = NULL;
}

const struct rule *world_scan(const struct world *world, const struct oh_packets *packets,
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
	unsigned from = world_below(world, 2) * world_below(world, OH_PACKETS_MAX);
	unsigned to = world_below(world, 2) ? OH_PACKETS_MAX
					    : from + world_below(world, OH_PACKETS_MAX - from + 1);
	unsigned percent = (unsigned[]){100, 100, 90, 15, 4}[world_below(world, 5)];
	oh_packet_set asked = 0;

	for (unsigned i = from; i < to; i++)
		asked |= (oh_packet_set)(world_below(world, 100) < percent) << i;
	return asked;
}

void world_draw_burst(struct world *world, const struct rule *focus, oh_packet_set asked,
		      struct burst *burst)
{
	for (unsigned i = 0; i < OH_PACKETS_MAX; i++) {
		const struct rule *rule = i % 8 ? NULL : focus;
		struct drawn_match stranger;

		for (unsigned tries = 0; !rule && tries < 4; tries++)
			rule = world->rules[world_below(world, world->slots)];
		if (!rule)
			dice_match(&world->dice, &stranger);
		dice_packet(&world->dice,
			    &(rule ? &rule->matches[i % rule->count] : &stranger)->match, burst, i);
		if (!(asked >> i & 1))
			burst->ip[i] = NULL;
	}
}

void world_compare(struct world *world, const struct rule *focus)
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
	world_draw_burst(world, focus, asked, &burst);
	packets = burst_packets(&burst);
	for (unsigned i = 0; i < OH_PACKETS_MAX; i++) {
		const struct rule *rule = asked >> i & 1 ? world_scan(world, &packets, i) : NULL;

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

void world_change(struct world *world, unsigned percent, bool compared)
{
	unsigned slot = world_below(world, world->slots);
	struct rule *old = world->rules[slot];

	world->count -= old != NULL;
	world->rules[slot] = NULL;
	if (world_below(world, 100) < percent)
		world_set(world, slot);
	else
		assert_int_equal(oh_classifier_remove(world->classifier, priority_of(world, slot)),
				 old != NULL);
	if (compared)
		world_compare(world, old && world_below(world, 2) ? old : world->rules[slot]);
	free(old);
}
