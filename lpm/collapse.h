/* SPDX-License-Identifier: BSD-3-Clause */
/* Prefix collapse: from the routes of a RIB node to the runs and the map of an online one. */
#pragma once

#include "lpm/trie.h"

/* The winning next hop of each slot among a node's own routes, or OH_HOP_NONE. */
struct oh_slots {
	oh_hop before[8]; /* lets each slot be compared with the one before it */
	oh_hop hops[OH_SLOTS];
};

/*
 * An online node, before it has a place. Its size does not depend on what the node inherits, so
 * pushing a next hop into it never needs memory.
 */
struct oh_collapsed {
	uint32_t starts[OH_BITMAP_WORDS]; /* the slots that start a run */
	unsigned runs;
	unsigned entries; /* the runs, then a floor for each that says OH_ASK_FAR */
	oh_hop hops[2 * OH_SLOTS];
};

void oh_paint(const struct oh_node *node, struct oh_slots *slots);
/* With `leads_far`, the slots that have children say OH_ASK_FAR. */
void oh_collapse(const struct oh_node *node, const struct oh_slots *slots, bool leads_far,
		 struct oh_collapsed *collapsed);

/* The bytes of the map that comes before so many runs. */
static inline unsigned oh_map_bytes(unsigned runs)
{
	return runs > OH_LIST_RUNS ? OH_BITMAP_BYTES : sizeof(uint64_t);
}

uint64_t oh_make_list(const struct oh_collapsed *collapsed);
/* `place` is that of the first run in its arena, counted in oh_hops. */
void oh_make_bitmap(const struct oh_collapsed *collapsed, uint32_t place, uint64_t *bitmap);
