/* SPDX-License-Identifier: BSD-3-Clause */
/* The invariant checker, and the comparison of an image with the RIB. */
#include <stdlib.h>

#include "lpm/state.h"

/* What the walk adds up. */
struct totals {
	size_t routes;
	size_t hop_sum;
	size_t nodes[OH_TIERS];
	size_t blocks[OH_TIERS];
	size_t bitmaps;
};

/* What a subtree needs of its ancestors. */
struct needs {
	uint32_t marks[16]; /* by depth */
	uint32_t nodes;	    /* in the tier of its top */
};

static const char *check_entries(const struct oh_node *node, struct totals *totals)
{
	for (uint32_t i = 0; i < node->entry_count; i++) {
		oh_entry entry = node->entries[i];
		unsigned width = oh_entry_width(entry);

		if (i &&
		    entry >> OH_ENTRY_NAME_SHIFT <= node->entries[i - 1] >> OH_ENTRY_NAME_SHIFT)
			return "its routes are out of order";
		if (!oh_entry_hop(entry) || oh_entry_hop(entry) > OH_HOP_MAX)
			return "a route has no valid next hop";
		if (!width || oh_entry_slot(entry) % width || (width == OH_SLOTS && node->depth))
			return "a route has host bits or a wrong length";
		totals->routes++;
		totals->hop_sum += oh_entry_hop(entry);
	}
	return NULL;
}

/* Reads each slot as a lookup would. */
static const char *check_online(const struct oh_fib *fib, const struct oh_node *node,
				const struct oh_slots *slots)
{
	const struct oh_fib_tier *tier = &fib->tiers[oh_fib_tier_of(fib, node->depth)];
	const oh_hop *arena = tier->arena.segment->data;
	size_t start = (size_t)node->block * OH_BLOCK / sizeof(oh_hop);
	size_t end = start + node->blocks * OH_BLOCK / sizeof(oh_hop);

	if (oh_index_get(tier->index, node->key, node->depth) != node->value)
		return "the index has another value for it";
	for (unsigned slot = 0; slot < OH_SLOTS; slot++) {
		bool far = oh_fib_leads_far(fib, node) && oh_node_child(node, slot);
		size_t run = oh_fib_is_numbered(fib, node)
				     ? oh_bitmap_run(oh_arena_at(&fib->bitmaps, node->value), slot)
				     : oh_node_run(arena, node->value, slot);

		if (run < start || run >= end)
			return "a run lies outside its blocks";
		if (far != (arena[run] >= OH_ASK_FAR))
			return "a slot is wrong about the far tier";
		run += far ? arena[run] - OH_ASK_FAR : 0;
		if (run >= end ||
		    arena[run] != (slots->hops[slot] ? slots->hops[slot] : node->inherited))
			return "a slot has the wrong answer";
	}
	return NULL;
}

static const char *check_root(const struct oh_fib *fib, const struct oh_slots *top)
{
	const oh_hop *root = fib->tiers[OH_NEAR].arena.segment->data;

	for (unsigned first = 0; first < OH_SLOTS; first++) {
		const struct oh_node *child = oh_node_child(&fib->trie.root, first);
		struct oh_slots slots = {0};

		if (child)
			oh_paint(child, &slots);
		for (unsigned slot = 0; slot < OH_SLOTS; slot++)
			if (*root++ != (slots.hops[slot] ? slots.hops[slot] : top->hops[first]))
				return "an entry of the root has the wrong answer";
	}
	return memcmp(root, top->hops, sizeof(top->hops)) != 0 ? "a top run has the wrong answer"
							       : NULL;
}

static const char *check_children(const struct oh_fib *fib, const struct oh_node *node,
				  const struct oh_slots *slots)
{
	for (unsigned i = 0; i < node->child_count; i++) {
		const struct oh_node *child = node->children->nodes[i];
		unsigned slot = child->key[node->depth];

		if (child->parent != node || child->depth <= node->depth ||
		    memcmp(child->key, node->key, node->depth) != 0 ||
		    oh_node_child(node, slot) != child)
			return "a child does not belong to it";
		if (child->inherited != oh_fib_bequest(fib, node, slots->hops[slot]))
			return "a child inherits the wrong answer";
	}
	return NULL;
}

static const char *check_node(const struct oh_fib *fib, const struct oh_node *node,
			      const struct needs *needs, struct totals *totals)
{
	const char *fault = check_entries(node, totals);
	enum oh_tier tier = oh_fib_tier_of(fib, node->depth);
	struct oh_slots slots;

	if (fault)
		return fault;
	if (node->dirty || node->reserved)
		return "it is not settled";
	if (node->holding != (node->entry_count > 0) || node->marks != needs->marks[node->depth])
		return "its count of markers is wrong";
	if (node->indexed != (node->depth >= OH_NEAR_DEPTH && (node->holding || node->marks)))
		return "it is wrongly in or out of the index";
	if (node->parent && !node->holding && !node->marks &&
	    node->child_count < (node->depth == 1 ? 1 : 2))
		return "nothing needs it";
	if (node->depth &&
	    (node->descendants != needs->nodes ||
	     (node->heavy ? needs->nodes < OH_PUSH_MAX / 2 : needs->nodes > OH_PUSH_MAX)))
		return "its count of descendants is wrong";

	totals->nodes[tier] += node->indexed;
	totals->blocks[tier] += node->blocks;
	totals->bitmaps += oh_fib_is_numbered(fib, node) && node->value;
	oh_paint(node, &slots);
	fault = check_children(fib, node, &slots);
	if (!fault && node->indexed)
		fault = check_online(fib, node, &slots);
	if (!fault && !node->depth && fib->tiers[OH_NEAR].index)
		fault = check_root(fib, &slots);
	return fault;
}

/* Adds the subtree's needs to `above`. */
static int check_subtree(const struct oh_fib *fib, const struct oh_node *node, struct needs *above,
			 struct totals *totals, struct oh_error *error)
{
	unsigned depths = node->holding ? oh_fib_needed_depths(fib, node->depth) : 0;
	struct needs needs = {0};
	const char *fault;

	for (unsigned i = 0; i < node->child_count; i++)
		if (check_subtree(fib, node->children->nodes[i], &needs, totals, error))
			return -EFAULT;
	if (oh_fib_leads_far(fib, node))
		needs.nodes = 0;
	fault = check_node(fib, node, &needs, totals);
	for (unsigned depth = 0; depth < node->depth; depth++) {
		uint32_t marks = needs.marks[depth] + (depths >> depth & 1);

		if (marks && depth > node->parent->depth)
			fault = "a marker above it is missing";
		above->marks[depth] += marks;
	}
	above->nodes += needs.nodes + 1;
	if (fault) {
		struct oh_prefix key = {oh_addr_from_bytes(fib->family, node->key),
					8 * node->depth};

		return oh_fail(error, EFAULT, "node %s: %s", oh_prefix_text(&key).s, fault);
	}
	return 0;
}

static int check_arena(const struct oh_arena *arena, size_t used, struct oh_error *error)
{
	size_t blocks = arena->fixed + used;

	for (unsigned size = 1; size <= OH_ARENA_RUN_MAX; size++)
		for (uint32_t at = arena->free[size]; at && blocks <= arena->top;
		     at = *(const uint32_t *)oh_arena_at(arena, at))
			blocks += size;
	if (used != arena->used || blocks != arena->top || arena->reserved)
		return oh_fail(error, EFAULT, "an arena accounts for %zu of its %u blocks", blocks,
			       arena->top);
	return 0;
}

int oh_fib_check(const struct oh_fib *fib, struct oh_error *error)
{
	struct totals totals = {0};
	struct needs needs = {0};

	if (check_subtree(fib, &fib->trie.root, &needs, &totals, error))
		return -EFAULT;
	for (size_t hop = 0; hop < fib->hop_room; hop++)
		totals.hop_sum -= hop * fib->hop_uses[hop];
	if (totals.routes != fib->routes || totals.hop_sum)
		return oh_fail(error, EFAULT, "the counts of routes are wrong");
	for (enum oh_tier tier = OH_NEAR; tier < OH_TIERS; tier++) {
		const struct oh_index *index = fib->tiers[tier].index;

		if (totals.nodes[tier] != fib->tiers[tier].nodes ||
		    totals.nodes[tier] != (index ? oh_index_stats(index).keys : 0))
			return oh_fail(error, EFAULT, "an index has the wrong number of nodes");
		if ((index && oh_index_check(index, error)) ||
		    check_arena(&fib->tiers[tier].arena, totals.blocks[tier], error))
			return -EFAULT;
	}
	return check_arena(&fib->bitmaps, totals.bitmaps, error);
}

int oh_lpm_check(const struct oh_lpm *lpm, struct oh_error *error)
{
	for (enum oh_family family = 0; family < OH_FAMILIES; family++) {
		struct oh_fib_view view = oh_fib_view(lpm->fibs[family]);

		if (oh_fib_check(lpm->fibs[family], error))
			return -EFAULT;
		if (memcmp(&view, (struct oh_fib_view *)lpm->views->data + family, sizeof(view)) !=
		    0)
			return oh_fail(error, EFAULT, "lookups are sent to the wrong %s segments",
				       oh_family_name(family));
	}
	return 0;
}

/* Adds 1 or -1, and wraps around at the ends of the family. */
static struct oh_addr neighbor(struct oh_addr addr, int step)
{
	for (unsigned i = oh_family_bits(addr.family) / 8; i-- > 0;) {
		addr.bytes[i] += step;
		if (addr.bytes[i] != (step > 0 ? 0 : 0xff))
			break;
	}
	return addr;
}

/* The addresses that oh_lpm_verify() looks up together, so that the bulk kernels answer. */
struct sample {
	struct oh_addr addrs[OH_BURST];
	unsigned count;
};

static int verify_sample(const struct oh_lpm *lpm, const struct oh_image *image,
			 struct sample *sample, struct oh_error *error)
{
	uint8_t addrs6[OH_BURST][16];
	uint32_t addrs4[OH_BURST];
	oh_hop hops[OH_BURST];

	for (unsigned i = 0; i < sample->count; i++) {
		addrs4[i] = oh_addr_to_ipv4(&sample->addrs[i]);
		memcpy(addrs6[i], sample->addrs[i].bytes, sizeof(addrs6[i]));
	}
	if (sample->addrs[0].family == OH_IPV4)
		oh_lpm_lookup4(image, oh_lpm_id(lpm), addrs4, sample->count, hops);
	else
		oh_lpm_lookup6(image, oh_lpm_id(lpm), addrs6, sample->count, hops);
	for (unsigned i = 0; i < sample->count; i++) {
		struct oh_route route = {.hop = OH_HOP_NONE};

		oh_lpm_match(lpm, &sample->addrs[i], &route);
		if (hops[i] != route.hop)
			return oh_fail(error, EFAULT,
				       "%s has next hop %u in the lookup tables, but %u in the RIB",
				       oh_addr_text(&sample->addrs[i]).s, hops[i], route.hop);
	}
	sample->count = 0;
	return 0;
}

int oh_lpm_verify(const struct oh_lpm *lpm, const struct oh_image *image,
		  const struct oh_route *routes, unsigned count, struct oh_error *error)
{
	struct sample sample = {0};

	for (unsigned i = 0; i < count; i++) {
		struct oh_addr first = routes[i].prefix.addr,
			       last = oh_prefix_last(&routes[i].prefix);

		sample.addrs[sample.count++] = neighbor(first, -1);
		sample.addrs[sample.count++] = first;
		sample.addrs[sample.count++] = last;
		sample.addrs[sample.count++] = neighbor(last, 1);
		if ((sample.count == OH_BURST || i + 1 == count ||
		     routes[i + 1].prefix.addr.family != first.family) &&
		    verify_sample(lpm, image, &sample, error))
			return -EFAULT;
	}
	return 0;
}
