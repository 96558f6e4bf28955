/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * Which nodes exist, and what they inherit.
 *
 * Markers. The binary search turns to longer keys only where it finds a node, so a node with routes
 * needs one at each depth where the way to it turns so. These are ordinary nodes, with a count of
 * the nodes that need them.
 *
 * Pushing. Slots that no route of a node covers hold the best shorter match, so that lookups never
 * backtrack. Three rules bound what one change rewrites: prefixes up to /8 are never pushed,
 * nothing is pushed into the far tier, and a node with over OH_PUSH_MAX descendants pushes nothing.
 */
#include "lpm/fib.h"

#include <stdlib.h>

#include "lib/base/mem.h"

_Static_assert(OH_PUSH_MAX >= OH_SLOTS, "IPv4 pushes all that is longer than /8");

struct oh_fib *oh_fib_create(const struct oh_fib_config *config, enum oh_family family)
{
	struct oh_fib *fib = oh_alloc(sizeof(*fib));

	if (fib) {
		fib->config = config;
		fib->family = family;
	}
	return fib;
}

void oh_fib_destroy(struct oh_fib *fib)
{
	if (!fib)
		return;
	oh_fib_close_tiers(fib);
	oh_trie_clear(&fib->trie);
	free(fib->hop_uses);
	free(fib);
}

static unsigned search_markers(const struct oh_search_tree *tree, enum oh_tier tier, unsigned depth)
{
	unsigned depths = 1U << depth;

	for (unsigned at = tree->first[tier]; at != depth;) {
		if (at < depth)
			depths |= 1U << at;
		at = at < depth ? tree->longer[at] : tree->shorter[at];
	}
	return depths;
}

unsigned oh_fib_needed_depths(const struct oh_fib *fib, unsigned depth)
{
	const struct oh_search_tree *tree = &oh_search_trees[fib->family];

	if (depth < OH_NEAR_DEPTH)
		return 0;
	if (oh_fib_tier_of(fib, depth) == OH_NEAR)
		return search_markers(tree, OH_NEAR, depth);
	return search_markers(tree, OH_NEAR, tree->deepest[OH_NEAR]) |
	       search_markers(tree, OH_FAR, depth);
}

oh_hop oh_fib_bequest(const struct oh_fib *fib, const struct oh_node *node, oh_hop hop)
{
	if (node->depth == 0)
		return hop;
	if (node->depth == 1)
		return hop && !node->heavy ? hop : OH_ASK_FLOOR;
	if (oh_fib_leads_far(fib, node))
		return OH_ASK_FLOOR;
	if (node->heavy)
		return OH_ASK_SHORTER;
	return hop ? hop : node->inherited;
}

static oh_hop inheritance(const struct oh_fib *fib, const struct oh_node *node)
{
	const struct oh_node *parent = node->parent;

	return oh_fib_bequest(fib, parent,
			      oh_entry_hop(oh_node_best(parent, node->key[parent->depth])));
}

static void mark_dirty(struct oh_fib *fib, struct oh_node *node, unsigned first, unsigned width)
{
	unsigned last = first + width - 1;

	if (node->dirty) {
		first = OH_MIN(first, node->first_dirty);
		last = OH_MAX(last, node->last_dirty);
	} else {
		node->dirty = true;
		node->next_dirty = fib->dirty;
		fib->dirty = node;
	}
	node->first_dirty = first;
	node->last_dirty = last;
}

/* For a change that may make the online node larger. */
static void mark_growing(struct oh_fib *fib, struct oh_node *node, unsigned first, unsigned width)
{
	mark_dirty(fib, node, first, width);
	if (node->indexed)
		oh_fib_reserve_node(fib, node);
}

/* Tells the ancestors in its tier that `node` has come (1) or is going (-1). */
static void count_descendant(struct oh_fib *fib, const struct oh_node *node, int step)
{
	for (struct oh_node *up = node->parent; up->depth && !oh_fib_leads_far(fib, up);
	     up = up->parent) {
		up->descendants += step;
		if (up->heavy ? up->descendants < OH_PUSH_MAX / 2 : up->descendants > OH_PUSH_MAX) {
			up->heavy = !up->heavy;
			mark_dirty(fib, up, 0, OH_SLOTS);
		}
	}
}

/* The node of `depth` for `addr`, with all that it takes to reach it; or NULL. */
static struct oh_node *obtain(struct oh_fib *fib, const uint8_t *addr, unsigned depth)
{
	struct oh_node *node = oh_trie_deepest(&fib->trie, addr, depth);

	while (node->depth < depth) {
		struct oh_node *parent = node;

		node = oh_trie_extend(&fib->trie, parent, addr, depth);
		if (!node)
			return NULL;
		if (node->child_count)
			node->descendants = node->children->nodes[0]->descendants + 1;
		node->heavy = node->descendants > OH_PUSH_MAX;
		node->inherited = inheritance(fib, node);
		count_descendant(fib, node, 1);
		mark_dirty(fib, node, 0, OH_SLOTS);
		if (oh_fib_leads_far(fib, parent))
			mark_growing(fib, parent, addr[parent->depth], 1);
	}
	return node;
}

static void count_marks(struct oh_fib *fib, struct oh_node *node, int step)
{
	unsigned depths = oh_fib_needed_depths(fib, node->depth);

	node->holding = step > 0;
	for (struct oh_node *up = node->parent; up; up = up->parent) {
		if (!(depths >> up->depth & 1))
			continue;
		up->marks += step;
		if (!up->marks)
			mark_dirty(fib, up, 0, 1);
	}
}

/* Readies a node for routes. What a failure leaves behind is dirty and not needed, so it goes. */
static int hold(struct oh_fib *fib, const uint8_t *addr, unsigned depth, struct oh_node **result)
{
	/* Paths are not compressed across depth 1, since its nodes write the root. */
	struct oh_node *node = obtain(fib, addr, OH_MIN(depth, 1));

	for (unsigned todo = oh_fib_needed_depths(fib, depth); node && todo; todo &= todo - 1) {
		node = obtain(fib, addr, __builtin_ctz(todo));
		if (node && !node->indexed) {
			int rc = oh_fib_index_node(fib, node);

			if (rc)
				return rc;
			mark_growing(fib, node, 0, OH_SLOTS);
		}
	}
	if (!node)
		return -ENOMEM;
	count_marks(fib, node, 1);
	mark_dirty(fib, node, 0, 1);
	*result = node;
	return 0;
}

static int make_hop_room(struct oh_fib *fib, oh_hop hop)
{
	size_t room = (size_t)1 << oh_log2_ceil(hop + 1);
	uint32_t *uses = oh_realloc_array(fib->hop_uses, room, sizeof(*uses));

	if (!uses)
		return -ENOMEM;
	memset(uses + fib->hop_room, 0, (room - fib->hop_room) * sizeof(*uses));
	fib->hop_uses = uses;
	fib->hop_room = room;
	return 0;
}

static void count_route(struct oh_fib *fib, oh_entry entry, int step)
{
	if (!oh_entry_hop(entry))
		return;
	fib->routes += step;
	fib->source_routes[oh_entry_source(entry)] += step;
	fib->hop_uses[oh_entry_hop(entry)] += step;
}

int oh_fib_set(struct oh_fib *fib, const struct oh_route *route, enum oh_set_mode mode)
{
	const uint8_t *addr = route->prefix.addr.bytes;
	unsigned depth = oh_prefix_depth(&route->prefix);
	oh_entry entry = oh_entry_of(route) | (mode == OH_SET_OWN ? OH_ENTRY_OWN : 0), old;
	struct oh_node *node;
	uint32_t place;
	int rc = oh_fib_make_room(fib, depth);

	if (!rc && route->hop >= fib->hop_room)
		rc = make_hop_room(fib, route->hop);
	node = oh_trie_deepest(&fib->trie, addr, depth);
	if (!rc && (node->depth != depth || !node->holding))
		rc = hold(fib, addr, depth, &node);
	if (rc)
		return rc;

	place = oh_node_seek(node, entry);
	if (!oh_node_has_at(node, place, entry) &&
	    oh_trie_insert(&fib->trie, node, place, entry - route->hop))
		return -ENOMEM;
	old = node->entries[place];
	if (mode == OH_SET_NEW && oh_entry_hop(old))
		return -EEXIST;
	if (mode == OH_SET_COPY && old & OH_ENTRY_OWN)
		return 0;
	if (mode == OH_SET_PREPARE || oh_entry_hop(old) != route->hop)
		mark_growing(fib, node, oh_entry_slot(entry), oh_entry_width(entry));
	if (mode != OH_SET_PREPARE) {
		count_route(fib, old, -1);
		count_route(fib, entry, 1);
		node->entries[place] = entry;
	}
	return 0;
}

int oh_fib_remove(struct oh_fib *fib, const struct oh_route *route)
{
	struct oh_node *node;
	const oh_entry *entry = oh_trie_find(&fib->trie, route, &node);

	if (!entry)
		return -ENOENT;
	/* It may uncover a route that splits a run. Making room moves no entry. */
	if (oh_fib_make_room(fib, node->depth))
		return -ENOMEM;
	mark_growing(fib, node, oh_entry_slot(*entry), oh_entry_width(*entry));
	count_route(fib, *entry, -1);
	oh_trie_erase(&fib->trie, node, entry - node->entries);
	return 0;
}

static void rebuild(struct oh_fib *fib, struct oh_node *node, unsigned first, unsigned last);

static void push(struct oh_fib *fib, struct oh_node *node, oh_hop inherited)
{
	if (node->inherited == inherited)
		return;
	node->inherited = inherited;
	if (node->dirty)
		mark_dirty(fib, node, 0, OH_SLOTS);
	else
		rebuild(fib, node, 0, node->depth == 1 ? 0 : OH_SLOTS - 1);
}

/* Writes what lookups see of the node, and pushes into the children from slot `first` to `last`. */
static void rebuild(struct oh_fib *fib, struct oh_node *node, unsigned first, unsigned last)
{
	unsigned end = oh_fib_leads_far(fib, node) ? 0 : oh_node_rank(node, last + 1);
	struct oh_slots slots;

	oh_paint(node, &slots);
	if (node->indexed)
		oh_fib_write_node(fib, node, &slots);
	if (node->depth == 0)
		oh_fib_write_top(fib, &slots);
	if (node->depth == 1)
		oh_fib_write_root(fib, node->key[0], &slots, node->inherited);
	for (unsigned slot = first; node->depth == 0 && slot <= last; slot++)
		if (!oh_node_child(node, slot))
			oh_fib_write_root(fib, slot, NULL, slots.hops[slot]);
	for (unsigned i = oh_node_rank(node, first); i < end; i++) {
		struct oh_node *child = node->children->nodes[i];

		push(fib, child, oh_fib_bequest(fib, node, slots.hops[child->key[node->depth]]));
	}
}

static bool is_spare(const struct oh_fib *fib, const struct oh_node *node)
{
	/* The nodes at which a tier begins stay while anything is below them. */
	unsigned children_kept = node->depth == 1 || oh_fib_leads_far(fib, node) ? 1 : 2;

	return node->parent && !node->holding && !node->marks && node->child_count < children_kept;
}

static void prune(struct oh_fib *fib, struct oh_node *node)
{
	struct oh_node *parent = node->parent;
	struct oh_node *child = node->child_count ? node->children->nodes[0] : NULL;
	unsigned slot = node->key[parent->depth];

	count_descendant(fib, node, -1);
	oh_trie_prune(&fib->trie, node);
	if (child)
		push(fib, child, inheritance(fib, child));
	else if (!parent->depth || oh_fib_leads_far(fib, parent) || is_spare(fib, parent))
		mark_dirty(fib, parent, slot, 1);
}

static void settle_node(struct oh_fib *fib, struct oh_node *node)
{
	node->dirty = false;
	oh_fib_unreserve_node(fib, node);
	if (node->holding && !node->entry_count)
		count_marks(fib, node, -1);
	if (node->indexed && !node->holding && !node->marks)
		oh_fib_unindex_node(fib, node);
	if (is_spare(fib, node))
		prune(fib, node);
	else
		rebuild(fib, node, node->first_dirty, node->last_dirty);
}

bool oh_fib_settle(struct oh_fib *fib, size_t budget)
{
	for (; fib->dirty && budget; budget--) {
		struct oh_node *node = fib->dirty;

		fib->dirty = node->next_dirty;
		settle_node(fib, node);
	}
	return !fib->dirty;
}
