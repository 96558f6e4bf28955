/* SPDX-License-Identifier: BSD-3-Clause */
#include "lpm/trie.h"

#include <stdlib.h>

#include "lib/base/mem.h"

struct oh_route oh_entry_route(const struct oh_node *node, oh_entry entry, enum oh_family family)
{
	struct oh_route route = {
		.prefix.addr.family = family,
		.prefix.length = 8 * node->depth + (entry >> OH_ENTRY_PREFIX_SHIFT & 15),
		.hop = oh_entry_hop(entry),
		.metric = entry >> (OH_ENTRY_NAME_SHIFT + 3),
		.source = oh_entry_source(entry),
	};

	memcpy(route.prefix.addr.bytes, node->key, sizeof(node->key));
	route.prefix.addr.bytes[node->depth] = oh_entry_slot(entry);
	return route;
}

uint32_t oh_node_seek(const struct oh_node *node, oh_entry entry)
{
	oh_entry least = entry >> OH_ENTRY_NAME_SHIFT << OH_ENTRY_NAME_SHIFT;
	uint32_t place = 0, count = node->entry_count;

	/* Files are mostly sorted. */
	if (!count || node->entries[count - 1] < least)
		return count;
	for (; count > 1; count -= count / 2)
		place += node->entries[place + count / 2 - 1] < least ? count / 2 : 0;
	return place;
}

/* The place of the first entry that starts after `slot`. */
static uint32_t seek_past(const struct oh_node *node, unsigned slot)
{
	return slot == OH_SLOTS - 1 ? node->entry_count
				    : oh_node_seek(node, (oh_entry)(slot + 1) << 56);
}

oh_entry oh_node_best(const struct oh_node *node, unsigned slot)
{
	oh_entry best = 0;

	/* Backwards, longer prefixes come first, and the winner of each comes last. */
	for (uint32_t i = seek_past(node, slot); i-- > 0;) {
		oh_entry entry = node->entries[i];

		if (best && !oh_entry_same_prefix(entry, best))
			break;
		if (oh_entry_hop(entry) && slot < oh_entry_slot(entry) + oh_entry_width(entry))
			best = entry;
	}
	return best;
}

struct oh_node *oh_node_next(const struct oh_node *node)
{
	if (node->child_count)
		return node->children->nodes[0];
	for (; node->parent; node = node->parent) {
		unsigned next = oh_node_rank(node->parent, node->key[node->parent->depth]) + 1;

		if (next < node->parent->child_count)
			return node->parent->children->nodes[next];
	}
	return NULL;
}

static void free_below(struct oh_node *node)
{
	for (unsigned i = 0; i < node->child_count; i++) {
		free_below(node->children->nodes[i]);
		free(node->children->nodes[i]);
	}
	free(node->children);
	free(node->entries);
}

void oh_trie_clear(struct oh_trie *trie)
{
	free_below(&trie->root);
	*trie = (struct oh_trie){0};
}

/* How many leading bytes of the 16 are equal. */
static unsigned common_bytes(const uint8_t *a, const uint8_t *b)
{
	for (unsigned at = 0; at < 16; at += sizeof(uint64_t)) {
		uint64_t x, y;

		memcpy(&x, a + at, sizeof(x));
		memcpy(&y, b + at, sizeof(y));
		if (x != y)
			return at + __builtin_ctzll(le64toh(x ^ y)) / 8;
	}
	return 16;
}

struct oh_node *oh_trie_deepest(const struct oh_trie *trie, const uint8_t *addr, unsigned depth)
{
	struct oh_node *node = (struct oh_node *)&trie->root;

	while (node->depth < depth) {
		struct oh_node *child = oh_node_child(node, addr[node->depth]);

		if (!child || child->depth > depth || common_bytes(child->key, addr) < child->depth)
			break;
		node = child;
	}
	return node;
}

oh_entry *oh_trie_find(const struct oh_trie *trie, const struct oh_route *route,
		       struct oh_node **node)
{
	unsigned depth = oh_prefix_depth(&route->prefix);
	oh_entry entry = oh_entry_of(route);
	uint32_t place;

	*node = oh_trie_deepest(trie, route->prefix.addr.bytes, depth);
	if ((*node)->depth != depth) {
		*node = NULL;
		return NULL;
	}
	place = oh_node_seek(*node, entry);
	return oh_node_has_at(*node, place, entry) ? &(*node)->entries[place] : NULL;
}

/* What `count` children are sure to have: room for the next power of two. */
static size_t children_bytes(unsigned count)
{
	if (!count)
		return 0;
	return sizeof(struct oh_children) + (sizeof(struct oh_node *) << oh_log2_ceil(count));
}

/* Adds (1) or removes (-1) the child at `slot`, in all but the array of nodes. */
static void count_child(struct oh_trie *trie, struct oh_node *node, unsigned slot, int step)
{
	node->children->slots[slot / 64] ^= UINT64_C(1) << slot % 64;
	for (unsigned word = slot / 64 + 1; word < OH_SLOTS / 64; word++)
		node->children->before[word] += step;
	trie->bytes -= children_bytes(node->child_count);
	node->child_count += step;
	trie->bytes += children_bytes(node->child_count);
}

static int attach(struct oh_trie *trie, struct oh_node *parent, struct oh_node *child)
{
	unsigned slot = child->key[parent->depth], count = parent->child_count;
	unsigned rank = oh_node_rank(parent, slot);
	struct oh_children *children = parent->children;

	if (children_bytes(count + 1) > children_bytes(count)) {
		children = oh_realloc_array(children, 1, children_bytes(count + 1));
		if (!children)
			return -ENOMEM;
		if (!count)
			memset(children, 0, sizeof(*children));
		parent->children = children;
	}
	memmove(children->nodes + rank + 1, children->nodes + rank, (count - rank) * sizeof(child));
	children->nodes[rank] = child;
	count_child(trie, parent, slot, 1);
	child->parent = parent;
	return 0;
}

static void detach(struct oh_trie *trie, struct oh_node *parent, unsigned slot)
{
	struct oh_node **at = parent->children->nodes + oh_node_rank(parent, slot);

	count_child(trie, parent, slot, -1);
	memmove(at, at + 1, (parent->children->nodes + parent->child_count - at) * sizeof(*at));
	if (!parent->child_count) {
		free(parent->children);
		parent->children = NULL;
	}
}

/* Puts `child` in the place of the child that has its slot. */
static void substitute(struct oh_node *parent, struct oh_node *child)
{
	parent->children->nodes[oh_node_rank(parent, child->key[parent->depth])] = child;
	child->parent = parent;
}

struct oh_node *oh_trie_extend(struct oh_trie *trie, struct oh_node *parent, const uint8_t *addr,
			       unsigned depth)
{
	struct oh_node *below = oh_node_child(parent, addr[parent->depth]);
	struct oh_node *node = oh_alloc(sizeof(*node));

	if (!node)
		return NULL;
	node->depth = below ? OH_MIN(depth, common_bytes(below->key, addr)) : depth;
	memcpy(node->key, addr, node->depth);
	if (below ? attach(trie, node, below) : attach(trie, parent, node)) {
		free(node);
		return NULL;
	}
	if (below)
		substitute(parent, node);
	trie->bytes += sizeof(*node);
	return node;
}

void oh_trie_prune(struct oh_trie *trie, struct oh_node *node)
{
	if (node->child_count)
		substitute(node->parent, node->children->nodes[0]);
	else
		detach(trie, node->parent, node->key[node->parent->depth]);
	trie->bytes -= sizeof(*node) + children_bytes(node->child_count);
	free(node->children);
	free(node);
}

static int resize_entries(struct oh_trie *trie, struct oh_node *node, uint32_t room)
{
	oh_entry *entries = NULL;

	if (room) {
		entries = oh_realloc_array(node->entries, room, sizeof(*entries));
		if (!entries)
			return -ENOMEM;
	} else {
		free(node->entries);
	}
	trie->bytes += ((size_t)room - node->entry_room) * sizeof(*entries);
	node->entries = entries;
	node->entry_room = room;
	return 0;
}

int oh_trie_insert(struct oh_trie *trie, struct oh_node *node, uint32_t place, oh_entry entry)
{
	/* 3, 7, 15 and so on: with malloc's own word, these fill its chunks. */
	if (node->entry_count == node->entry_room &&
	    resize_entries(trie, node, OH_MAX(3, 2 * node->entry_room + 1)))
		return -ENOMEM;
	memmove(node->entries + place + 1, node->entries + place,
		(node->entry_count++ - place) * sizeof(entry));
	node->entries[place] = entry;
	return 0;
}

void oh_trie_erase(struct oh_trie *trie, struct oh_node *node, uint32_t place)
{
	memmove(node->entries + place, node->entries + place + 1,
		(--node->entry_count - place) * sizeof(oh_entry));
	/* Should shrinking fail, the larger array serves as well. */
	if (node->entry_count <= node->entry_room / 4)
		resize_entries(trie, node, node->entry_count ? node->entry_room / 2 : 0);
}

struct listing {
	enum oh_family family;
	struct oh_route *routes;
	unsigned count, room;
};

/* A route comes before the child at its slot. */
static void list_from(struct listing *out, const struct oh_node *node, uint32_t place,
		      unsigned rank)
{
	while (out->count < out->room && (place < node->entry_count || rank < node->child_count)) {
		const struct oh_node *child =
			rank < node->child_count ? node->children->nodes[rank] : NULL;

		if (child && (place == node->entry_count ||
			      child->key[node->depth] < oh_entry_slot(node->entries[place]))) {
			list_from(out, child, 0, 0);
			rank++;
		} else if (oh_entry_hop(node->entries[place++])) {
			out->routes[out->count++] =
				oh_entry_route(node, node->entries[place - 1], out->family);
		}
	}
}

static void list_after(struct listing *out, const struct oh_node *node,
		       const struct oh_route *after)
{
	int order = memcmp(node->key, after->prefix.addr.bytes, node->depth);
	unsigned depth = oh_prefix_depth(&after->prefix);
	unsigned slot = after->prefix.addr.bytes[node->depth];

	if (order < 0)
		return;
	if (order > 0 || node->depth > depth) {
		list_from(out, node, 0, 0);
	} else if (node->depth == depth) {
		uint32_t place = oh_node_seek(node, oh_entry_of(after));

		place += oh_node_has_at(node, place, oh_entry_of(after));
		list_from(out, node, place, oh_node_rank(node, slot));
	} else {
		const struct oh_node *child = oh_node_child(node, slot);

		if (child)
			list_after(out, child, after);
		list_from(out, node, seek_past(node, slot), oh_node_rank(node, slot + 1));
	}
}

unsigned oh_trie_list(const struct oh_trie *trie, enum oh_family family,
		      const struct oh_route *after, struct oh_route *routes, unsigned room)
{
	struct listing out = {family, routes, 0, room};

	if (after)
		list_after(&out, &trie->root, after);
	else
		list_from(&out, &trie->root, 0, 0);
	return out.count;
}
