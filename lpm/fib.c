/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * Which nodes exist, and what they inherit.
 *
 * Markers. The binary search turns to longer keys only where it finds a node, so a node beyond the
 * first probe needs one there. That is an ordinary node, with a count of the nodes that need it.
 *
 * Links. A far node hangs from its parent in the trie, whatever the depth of that. A near parent
 * must then be in the index, so it is held, as for a route, until its last link has gone.
 *
 * Pushing. Slots that no route of a node covers hold the best shorter match, so that lookups never
 * backtrack. Three rules bound what one change rewrites: prefixes up to /8 are never pushed,
 * nothing is pushed into far nodes, and a node with over OH_PUSH_MAX descendants pushes nothing.
 */
#include "lpm/fib.h"

#include <stdlib.h>

#include "lib/base/mem.h"
#include "lpm/commons.h"

#define LINKS_AS_NODE 4 /* so many take as long to write as a small node */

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
	if (fib->config->commons) {
		oh_ranges_free(fib);
		oh_aliases_free(fib);
	}
	oh_fib_close_tables(fib);
	oh_trie_clear(&fib->trie);
	free(fib->hop_uses);
	free(fib);
}

oh_hop oh_fib_bequest(const struct oh_node *node, oh_hop hop)
{
	if (node->depth == 0)
		return hop;
	if (node->depth == 1)
		return hop && !node->heavy ? hop : OH_ASK_FLOOR;
	if (node->heavy)
		return OH_ASK_SHORTER;
	return hop ? hop : node->inherited;
}

static oh_hop inheritance(const struct oh_fib *fib, const struct oh_node *node)
{
	const struct oh_node *parent = node->parent;

	if (oh_fib_is_far(fib, node->depth))
		return OH_ASK_FLOOR;
	return oh_fib_bequest(parent, oh_entry_hop(oh_node_best(fib->hop_uses, parent,
								node->key[parent->depth])));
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
	if (fib->index && (node->indexed || oh_fib_is_far(fib, node->depth)))
		oh_fib_reserve_node(fib, node);
}

void oh_fib_touch(struct oh_fib *fib, struct oh_node *node, oh_entry entry)
{
	mark_growing(fib, node, oh_entry_slot(entry), oh_entry_width(entry));
	if (oh_fib_is_small(fib)) {
		struct oh_route route = oh_entry_route(node, entry, fib->family);

		oh_ranges_mark(&fib->ranges, &route.prefix);
	}
}

void oh_fib_touch_all(struct oh_fib *fib)
{
	for (struct oh_node *node = &fib->trie.root; node; node = oh_node_next(node))
		mark_growing(fib, node, 0, OH_SLOTS);
}

/* Tells the ancestors that a near node, or a link in one, has come (1) or is going (-1). */
static void count_descendant(struct oh_fib *fib, const struct oh_node *node, int step)
{
	for (struct oh_node *up = node->parent; up->depth; up = up->parent) {
		uint32_t count = up->children->descendants += step;

		if (up->heavy ? count < OH_PUSH_MAX / 2 : count > OH_PUSH_MAX) {
			up->heavy = !up->heavy;
			mark_dirty(fib, up, 0, OH_SLOTS);
		}
	}
}

static bool is_marker(const struct oh_node *node)
{
	return node->children && node->children->marks;
}

/* A node comes to hold routes or links (1), or ceases to (-1). Its marker is there. */
static void count_holder(struct oh_fib *fib, struct oh_node *node, int step)
{
	node->holding = step > 0;
	if (!oh_fib_needs_marker(fib, node->depth))
		return;
	node->parent->children->marks += step;
	if (!is_marker(node->parent))
		mark_dirty(fib, node->parent, 0, 1);
}

/* Enters a new node in the counts of its kin. `below` is the child that it took over, if any. */
static void adopt(struct oh_fib *fib, struct oh_node *node, const struct oh_node *below)
{
	bool is_far = oh_fib_is_far(fib, node->depth);
	bool over_far = below && oh_fib_is_far(fib, below->depth);
	struct oh_node *parent = node->parent;

	node->phase = fib->phase;
	node->inherited = inheritance(fib, node);
	parent->children->far += is_far - over_far;
	if (over_far)
		node->children->far = 1;
	if (below && !is_far)
		node->children->descendants = oh_descendants(below) + 1;
	node->heavy = oh_descendants(node) > OH_PUSH_MAX;
	fib->far_nodes += is_far;
	if (!is_far || (!below && !oh_fib_is_far(fib, parent->depth)))
		count_descendant(fib, node, 1);

	/* The parent's links change, or for IPv6 the root's note of where nodes are. */
	if (is_far)
		mark_growing(fib, parent, node->key[parent->depth], 1);
	else if (over_far || (parent->depth == 1 && fib->family == OH_IPV6))
		mark_dirty(fib, parent, node->key[parent->depth], 1);
	mark_growing(fib, node, 0, OH_SLOTS);
}

/* oh_trie_extend(). A near node that takes over a link must be in the index from the start. */
static int extend(struct oh_fib *fib, const uint8_t *addr, unsigned depth, struct oh_node **node)
{
	const struct oh_node *below = oh_node_child(*node, addr[(*node)->depth]);
	unsigned next = oh_trie_next_depth(*node, addr, depth);
	bool takes_link = below && oh_fib_is_far(fib, below->depth) && !oh_fib_is_far(fib, next);
	int rc = takes_link ? oh_fib_add_key(fib, addr, next) : 0;

	if (rc)
		return rc;
	*node = oh_trie_extend(&fib->trie, *node, addr, next);
	if (!*node) {
		if (takes_link)
			oh_fib_remove_key(fib, addr, next);
		return -ENOMEM;
	}
	(*node)->indexed = takes_link;
	if (takes_link)
		count_holder(fib, *node, 1);
	adopt(fib, *node, below);
	return 0;
}

/* The node of `depth` for `addr`, with all that it takes to reach it. */
static int obtain(struct oh_fib *fib, const uint8_t *addr, unsigned depth, struct oh_node **node)
{
	int rc = 0;

	*node = oh_trie_deepest(&fib->trie, addr, depth);
	while (!rc && (*node)->depth < depth)
		rc = extend(fib, addr, depth, node);
	return rc;
}

static int obtain_indexed(struct oh_fib *fib, const uint8_t *addr, unsigned depth,
			  struct oh_node **node)
{
	int rc = obtain(fib, addr, depth, node);

	if (rc || (*node)->indexed)
		return rc;
	rc = oh_fib_add_key(fib, addr, depth);
	if (rc)
		return rc;
	(*node)->indexed = true;
	mark_growing(fib, *node, 0, OH_SLOTS);
	return 0;
}

/* The depth of the near node from which a far one of `depth` will hang, or its ancestor does. */
static unsigned anchor_depth(const struct oh_fib *fib, const uint8_t *addr, unsigned depth)
{
	const struct oh_node *near =
		oh_trie_deepest(&fib->trie, addr, oh_last_near_depth(fib->family));
	unsigned next = oh_trie_next_depth(near, addr, depth);

	return oh_fib_is_far(fib, next) ? OH_MAX(near->depth, OH_NEAR_DEPTH) : next;
}

/*
 * Readies a node for routes or links. `*node` is on the way to it, and becomes it. What a failure
 * leaves behind is dirty, so settling finds that it is not needed.
 */
static int hold(struct oh_fib *fib, const uint8_t *addr, unsigned depth, struct oh_node **node)
{
	/* Paths are not compressed across depth 1, since its nodes write the root. */
	int rc = (*node)->depth ? 0 : obtain(fib, addr, OH_MIN(depth, 1), node);

	if (!rc && oh_fib_is_far(fib, depth)) {
		rc = hold(fib, addr, anchor_depth(fib, addr, depth), node);
		rc = rc ? rc : obtain(fib, addr, depth, node);
	} else if (!rc && depth >= OH_NEAR_DEPTH) {
		if (oh_fib_needs_marker(fib, depth))
			rc = obtain_indexed(fib, addr, OH_FIRST_PROBE, node);
		rc = rc ? rc : obtain_indexed(fib, addr, depth, node);
	} else if (!rc) {
		rc = obtain(fib, addr, depth, node);
	}
	if (!rc && !(*node)->holding) {
		count_holder(fib, *node, 1);
		mark_dirty(fib, *node, 0, 1);
	}
	return rc;
}

static int make_hop_room(struct oh_fib *fib, oh_hop alias)
{
	size_t room = (size_t)1 << oh_log2_ceil(alias + 1);
	struct oh_hop_use *uses = oh_realloc_array(fib->hop_uses, room, sizeof(*uses));

	if (!uses)
		return -ENOMEM;
	memset(uses + fib->hop_room, 0, (room - fib->hop_room) * sizeof(*uses));
	fib->hop_uses = uses;
	fib->hop_room = room;
	return 0;
}

/* Returns the hop's alias, with room to count its routes; or -ENOMEM. */
static int obtain_alias(struct oh_fib *fib, oh_hop hop)
{
	int alias = fib->config->commons && hop ? oh_alias_obtain(fib, hop) : hop;

	return alias >= (int)fib->hop_room && make_hop_room(fib, alias) ? -ENOMEM : alias;
}

static void count_route(struct oh_fib *fib, oh_entry entry, int step)
{
	oh_hop alias = oh_entry_hop(entry);

	if (!alias)
		return;
	fib->routes += step;
	fib->source_routes[oh_entry_source(entry)] += step;
	fib->hop_uses[alias].routes += step;
	if (fib->config->commons) {
		fib->config->commons->users[oh_fib_hop_of(fib, alias)].routes += step;
		fib->aliases.may_be_idle |= !fib->hop_uses[alias].routes;
	}
}

int oh_fib_set(struct oh_fib *fib, const struct oh_route *route, enum oh_set_mode mode)
{
	const uint8_t *addr = route->prefix.addr.bytes;
	unsigned depth = oh_prefix_depth(&route->prefix);
	oh_entry vacant = oh_entry_of(route) - route->hop + (mode == OH_SET_OWN ? OH_ENTRY_OWN : 0);
	int rc = oh_fib_make_room(fib), alias = rc ? rc : obtain_alias(fib, route->hop);
	oh_entry entry = vacant + alias, old;
	struct oh_node *node;
	uint32_t place;

	if (alias < 0)
		return alias;
	node = oh_trie_deepest(&fib->trie, addr, depth);
	if (node->depth != depth || !node->holding)
		rc = hold(fib, addr, depth, &node);
	if (rc)
		return rc;

	place = oh_node_seek(node, entry);
	if (!oh_node_has_at(node, place, entry) && oh_trie_insert(&fib->trie, node, place, vacant))
		return -ENOMEM;
	old = oh_node_entries(node)[place];
	if (mode == OH_SET_NEW && oh_entry_hop(old))
		return -EEXIST;
	if (mode == OH_SET_COPY && old & OH_ENTRY_OWN)
		return 0;
	if (mode == OH_SET_PREPARE || oh_entry_hop(old) != alias)
		oh_fib_touch(fib, node, entry);
	if (mode != OH_SET_PREPARE) {
		if (!fib->hop_uses[alias].routes)
			oh_fib_admit_hop(fib, alias);
		count_route(fib, old, -1);
		count_route(fib, entry, 1);
		oh_node_entries(node)[place] = entry;
	}
	return 0;
}

int oh_fib_remove(struct oh_fib *fib, const struct oh_route *route)
{
	struct oh_node *node;
	const oh_entry *entry = oh_trie_find(&fib->trie, route, &node);

	if (!entry)
		return -ENOENT;
	/* It may leave a group uneven. Making room moves no entry. */
	if (oh_fib_make_room(fib))
		return -ENOMEM;
	oh_fib_touch(fib, node, *entry);
	count_route(fib, *entry, -1);
	oh_trie_erase(&fib->trie, node, entry - oh_node_entries(node));
	return 0;
}

struct oh_route oh_fib_route(const struct oh_fib *fib, const struct oh_node *node, oh_entry entry)
{
	struct oh_route route = oh_entry_route(node, entry, fib->family);

	route.hop = oh_fib_hop_of(fib, route.hop);
	return route;
}

unsigned oh_fib_list(const struct oh_fib *fib, const struct oh_route *after,
		     struct oh_route *routes, unsigned room)
{
	unsigned count = oh_trie_list(&fib->trie, fib->family, after, routes, room);

	for (unsigned i = 0; i < count; i++)
		routes[i].hop = oh_fib_hop_of(fib, routes[i].hop);
	return count;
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

/* Writes what lookups see of the node. Slots `first` to `last` have changed. */
static void write_out(struct oh_fib *fib, struct oh_node *node, const struct oh_slots *slots,
		      unsigned first, unsigned last)
{
	if (node->indexed || oh_fib_is_far(fib, node->depth))
		oh_fib_write_node(fib, node, slots);
	if (node->depth == 1)
		oh_fib_write_root(fib, node->key[0], node, slots, node->inherited);
	for (unsigned slot = first; node->depth == 0 && slot <= last; slot++)
		if (!oh_node_child(node, slot))
			oh_fib_write_root(fib, slot, NULL, NULL, slots->hops[slot]);
}

/* Writes the node out, and pushes into the children from slot `first` to `last`. */
static void rebuild(struct oh_fib *fib, struct oh_node *node, unsigned first, unsigned last)
{
	unsigned end =
		oh_link_count(node) == oh_child_count(node) ? 0 : oh_node_rank(node, last + 1);
	struct oh_slots slots;

	oh_paint(fib->hop_uses, node, &slots);
	if (fib->index)
		write_out(fib, node, &slots, first, last);
	for (unsigned i = oh_node_rank(node, first); i < end; i++) {
		struct oh_node *child = node->children->nodes[i];

		if (!oh_fib_is_far(fib, child->depth))
			push(fib, child, oh_fib_bequest(node, slots.hops[child->key[node->depth]]));
	}
}

static bool is_spare(const struct oh_node *node)
{
	/* The nodes that write the root stay while anything is below them. */
	unsigned children_kept = node->depth == 1 ? 1 : 2;

	return node->parent && !node->holding && !is_marker(node) &&
	       oh_child_count(node) < children_kept;
}

static void prune(struct oh_fib *fib, struct oh_node *node)
{
	struct oh_node *parent = node->parent;
	struct oh_node *child = node->children ? node->children->nodes[0] : NULL;
	bool is_far = oh_fib_is_far(fib, node->depth);
	unsigned slot = node->key[parent->depth];

	if (is_far) {
		oh_fib_erase_node(fib, node);
		parent->children->far -= !child;
		fib->far_nodes--;
	}
	if (!is_far || (!child && !oh_fib_is_far(fib, parent->depth)))
		count_descendant(fib, node, -1);
	if (fib->next_review == node)
		fib->next_review = oh_node_next(node);
	if (fib->next_move == node)
		fib->next_move = oh_node_next(node);
	oh_trie_prune(&fib->trie, node);
	if (child)
		push(fib, child, inheritance(fib, child));
	if (is_far || (!child && (parent->depth < OH_NEAR_DEPTH || is_spare(parent))))
		mark_dirty(fib, parent, slot, 1);
}

void oh_fib_relink(struct oh_fib *fib, struct oh_node *node)
{
	mark_dirty(fib, node->parent, node->key[node->parent->depth], 1);
}

/* Its link is part of its parent, which is rebuilt in turn if that has changed. */
static void rebuild_far(struct oh_fib *fib, struct oh_node *node)
{
	oh_ref before = oh_node_ref(node);

	if (oh_is_lone(node))
		oh_fib_erase_node(fib, node);
	else
		rebuild(fib, node, 0, 0);
	if (oh_is_lone(node) || oh_node_ref(node) != before)
		oh_fib_relink(fib, node);
}

static void settle_node(struct oh_fib *fib, struct oh_node *node)
{
	bool is_far = oh_fib_is_far(fib, node->depth);

	node->dirty = false;
	oh_fib_unreserve_node(fib, node);
	if (node->holding && !node->entry_count && (is_far || !oh_link_count(node)))
		count_holder(fib, node, -1);
	if (node->indexed && !node->holding && !is_marker(node)) {
		oh_fib_remove_key(fib, node->key, node->depth);
		oh_fib_erase_node(fib, node);
		node->indexed = false;
	}
	if (is_spare(node))
		prune(fib, node);
	else if (is_far)
		rebuild_far(fib, node);
	else
		rebuild(fib, node, node->first_dirty, node->last_dirty);
}

bool oh_fib_settle(struct oh_fib *fib, size_t budget)
{
	for (size_t work = 0; fib->dirty && work < budget;) {
		struct oh_node *node = fib->dirty;

		work += 1 + oh_link_count(node) / LINKS_AS_NODE;
		fib->dirty = node->next_dirty;
		settle_node(fib, node);
	}
	if (oh_fib_is_small(fib))
		oh_ranges_settle(fib);
	return !fib->dirty;
}
