/* SPDX-License-Identifier: BSD-3-Clause */
/* A classifier beside a linear scan of the same rules. */
#pragma once

#include "lib/classify/classifier.h"
#include "tests/unit/classify/dice.h"

#define ALTERNATIVES 3
#define UNTOUCHED 0xdeadbeef

struct rule {
	uint32_t value;
	unsigned count;
	struct drawn_match matches[ALTERNATIVES];
};

struct world {
	struct dice dice;
	struct oh_store *store;
	struct oh_classifier_pool *pool;
	struct oh_classifier *classifier;
	struct rule **rules; /* by slot, in the order of priority */
	unsigned slots, count;
	size_t hits, misses, most_groups;
};

unsigned world_below(struct world *world, unsigned n);

/* An odd seed tells the classifier how many rules to expect. */
struct world world_begin(struct dice dice, unsigned slots);

void world_end(struct world *world);

struct rule *world_draw_rule(struct world *world);

/* Takes over the rule if it succeeds. */
int world_try_set(struct world *world, unsigned slot, struct rule *rule);

void world_set(struct world *world, unsigned slot);

void world_unset(struct world *world, unsigned slot);

const struct rule *world_scan(const struct world *world, const struct oh_packets *packets,
			      unsigned i);

void world_draw_burst(struct world *world, const struct rule *focus, oh_packet_set asked,
		      struct burst *burst);

/* Publishes, and compares a burst. Some of its packets are near `focus`, which may be NULL. */
void world_compare(struct world *world, const struct rule *focus);

/* Sets a rule with that chance, or else removes one. It may then compare, near the change. */
void world_change(struct world *world, unsigned percent, bool compared);
