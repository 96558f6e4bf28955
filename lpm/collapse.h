/* SPDX-License-Identifier: BSD-3-Clause */
/* Prefix collapse: from the routes and the far children of a RIB node to an online one. */
#pragma once

#include "lpm/trie.h"

/* The winning next hop of each slot among a node's own routes, or OH_HOP_NONE. */
struct oh_slots {
	oh_hop hops[OH_SLOTS];
};

#define OH_NODE_BYTES_MAX \
	(OH_SLOTS * sizeof(struct oh_link6) + (OH_GROUPS + OH_SLOTS) * sizeof(oh_hop))

/*
 * An online node, before it has a place. Its size depends neither on what the node inherits nor on
 * where its links lead, and losing a link never adds to it. So only its own changes need memory.
 */
struct oh_collapsed {
	oh_ref ref; /* as if `bytes` were the arena */
	unsigned size;
	uint8_t bytes[OH_NODE_BYTES_MAX] __attribute__((aligned(OH_BLOCK)));
};

static inline oh_ref oh_node_ref(const struct oh_node *node)
{
	return oh_make_ref(node->place, node->map);
}

static inline unsigned oh_link_count(const struct oh_node *node)
{
	return node->children ? node->children->far : 0;
}

static inline uint32_t oh_descendants(const struct oh_node *node)
{
	return node->children ? node->children->descendants : 0;
}

/* Whether a far node fits in its link. */
static inline bool oh_is_lone(const struct oh_node *node)
{
	return node->entry_count == 1 && !node->children;
}

/* What so many links take before a head. */
static inline unsigned oh_links_bytes(enum oh_family family, unsigned count)
{
	return oh_round_up((size_t)count * oh_link_size(family), OH_BLOCK);
}

/* What the node's uncovered slots say: what it inherits or, if a byte cannot, where to ask. */
oh_hop oh_kept_inheritance(const struct oh_node *node, bool wide);

void oh_paint(const struct oh_hop_use *uses, const struct oh_node *node, struct oh_slots *slots);
void oh_collapse(const struct oh_hop_use *uses, const struct oh_node *node, enum oh_family family,
		 const struct oh_slots *slots, struct oh_collapsed *collapsed);
