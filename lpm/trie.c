/* SPDX-License-Identifier: BSD-3-Clause */
#include "lpm/trie.h"

#include <stdlib.h>

#include "lib/base/chore.h"
#include "lib/base/mem.h"

struct oh_addr oh_node_addr(const struct oh_node *node, enum oh_family family)
{
	struct oh_addr addr = {.family = family};

	for (unsigned i = 0; i < node->depth; i++)
		addr.bytes[i] = node->key[i];
	return addr;
}

struct oh_route oh_entry_route(const struct oh_node *node, oh_entry entry, enum oh_family family)
{
	struct oh_route route = {
		.prefix.addr = oh_node_addr(node, family),
		.prefix.length = oh_entry_length(node, entry),
		.hop = oh_entry_hop(entry),
		.metric = entry >> (OH_ENTRY_NAME_SHIFT + 3),
		.source = oh_entry_source(entry),
	};

	route.prefix.addr.bytes[node->depth] = oh_entry_slot(entry);
	return route;
}

uint32_t oh_node_seek(const struct oh_node *node, oh_entry entry)
{
	oh_entry least = entry >> OH_ENTRY_NAME_SHIFT << OH_ENTRY_NAME_SHIFT;
	const oh_entry *entries = oh_node_entries(node);
	uint32_t place = 0, count = node->entry_count;

	/* Files are mostly sorted. */
	if (!count || entries[count - 1] < least)
		return count;
	for (; count > 1; count -= count / 2)
		place += entries[place + count / 2 - 1] < least ? count / 2 : 0;
	return place;
}

/* The place of the first entry that starts after `slot`. */
static uint32_t seek_past(const struct oh_node *node, unsigned slot)
{
	return slot == OH_SLOTS - 1 ? node->entry_count
				    : oh_node_seek(node, (oh_entry)(slot + 1) << 56);
}

oh_entry oh_node_best(const struct oh_hop_use *uses, const struct oh_node *node, unsigned slot)
{
	oh_entry best = 0;

	/* Backwards, longer prefixes come first, and the winner of each comes last. */
	for (uint32_t i = seek_past(node, slot); i-- > 0;) {
		oh_entry entry = oh_node_entries(node)[i];

		if (best && !oh_entry_same_prefix(entry, best))
			break;
		if (slot < oh_entry_slot(entry) + oh_entry_width(entry) &&
		    oh_active_hop(uses, node, entry))
			best = entry;
	}
	return best;
}

struct oh_node *oh_node_next(const struct oh_node *node)
{
	if (oh_child_count(node))
		return node->children->nodes[0];
	for (; node->parent; node = node->parent) {
		unsigned next = oh_node_rank(node->parent, node->key[node->parent->depth]) + 1;

		if (next < oh_child_count(node->parent))
			return node->parent->children->nodes[next];
	}
	return NULL;
}

#define FREES_A_STEP 1024

/* Returns false if the budget runs out first. Children that are gone are then NULL. */
static bool free_below(struct oh_node *node, size_t *budget)
{
	for (unsigned i = 0; i < oh_child_count(node); i++) {
		struct oh_node **child = &node->children->nodes[i];

		if (!*child)
			continue;
		if (!*budget || !free_below(*child, budget))
			return false;
		free(*child);
		*child = NULL;
		*budget -= *budget > 0;
	}
	free(node->children);
	if (node->room_log)
		free(node->entries.many);
	return true;
}

/* The nodes of a trie that has been cleared. */
struct remains {
	struct oh_chore chore;
	struct oh_node root;
};

static bool free_remains(struct oh_chore *chore)
{
	struct remains *remains = (struct remains *)chore;

	if (!free_below(&remains->root, &(size_t){FREES_A_STEP}))
		return true;
	free(remains);
	return false;
}

void oh_trie_clear(struct oh_trie *trie)
{
	/* Not oh_alloc(): doing without is no failure. */
	struct remains *remains = trie->root.children ? malloc(sizeof(*remains)) : NULL;

	if (remains) {
		remains->root = trie->root;
		oh_chore_add(&remains->chore, free_remains);
	} else {
		free_below(&trie->root, &(size_t){SIZE_MAX});
	}
	*trie = (struct oh_trie){0};
}

/* How many bytes, up to `most`, the child's key has in common with an address in its slot. */
static unsigned common_bytes(const struct oh_node *parent, const struct oh_node *child,
			     const uint8_t *addr, unsigned most)
{
	unsigned count = parent->depth + 1;

	while (count < most && child->key[count] == addr[count])
		count++;
	return count;
}

struct oh_node *oh_trie_deepest(const struct oh_trie *trie, const uint8_t *addr, unsigned depth)
{
	struct oh_node *node = (struct oh_node *)&trie->root;

	while (node->depth < depth) {
		struct oh_node *child = oh_node_child(node, addr[node->depth]);

		if (!child || child->depth > depth ||
		    common_bytes(node, child, addr, child->depth) < child->depth)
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
	return oh_node_has_at(*node, place, entry) ? &oh_node_entries(*node)[place] : NULL;
}

/*
 * What `count` children are sure to have. With malloc's own word, an odd number fills its chunk.
 * Growth skips the sizes up to 128 bytes, which glibc would keep for arrays that never come.
 */
static size_t children_bytes(unsigned count)
{
	unsigned room = count == 1 ? 1 : OH_MAX(count, 11) | (count < 32 ? 1 : 7);

	return count ? sizeof(struct oh_children) + room * sizeof(struct oh_node *) : 0;
}

static size_t node_bytes(unsigned depth)
{
	return OH_MAX(sizeof(struct oh_node), offsetof(struct oh_node, key) + depth);
}

/* Adds (1) or removes (-1) the child at `slot`, in all but the array of nodes. */
static void count_child(struct oh_trie *trie, struct oh_node *node, unsigned slot, int step)
{
	node->children->slots[slot / 64] ^= UINT64_C(1) << slot % 64;
	for (unsigned word = slot / 64 + 1; word < OH_SLOTS / 64; word++)
		node->children->before[word] += step;
	trie->bytes -= children_bytes(oh_child_count(node));
	node->children->count += step;
	trie->bytes += children_bytes(oh_child_count(node));
}

static int attach(struct oh_trie *trie, struct oh_node *parent, struct oh_node *child)
{
	unsigned slot = child->key[parent->depth], count = oh_child_count(parent);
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
	memmove(at, at + 1, (parent->children->nodes + oh_child_count(parent) - at) * sizeof(*at));
	if (!oh_child_count(parent)) {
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

unsigned oh_trie_next_depth(const struct oh_node *parent, const uint8_t *addr, unsigned depth)
{
	const struct oh_node *below = oh_node_child(parent, addr[parent->depth]);

	return below ? common_bytes(parent, below, addr, OH_MIN(depth, below->depth)) : depth;
}

struct oh_node *oh_trie_extend(struct oh_trie *trie, struct oh_node *parent, const uint8_t *addr,
			       unsigned depth)
{
	struct oh_node *below = oh_node_child(parent, addr[parent->depth]), *node;

	depth = oh_trie_next_depth(parent, addr, depth);
	node = oh_alloc(node_bytes(depth));
	if (!node)
		return NULL;
	node->depth = depth;
	memcpy(node->key, addr, depth);
	if (below ? attach(trie, node, below) : attach(trie, parent, node)) {
		free(node);
		return NULL;
	}
	if (below)
		substitute(parent, node);
	trie->bytes += node_bytes(depth);
	return node;
}

void oh_trie_prune(struct oh_trie *trie, struct oh_node *node)
{
	if (oh_child_count(node))
		substitute(node->parent, node->children->nodes[0]);
	else
		detach(trie, node->parent, node->key[node->parent->depth]);
	trie->bytes -= node_bytes(node->depth) + children_bytes(oh_child_count(node));
	free(node->children);
	free(node);
}

/* 1, 3, 7, 15 and so on: with malloc's own word, these fill its chunks. */
static uint32_t entry_room(unsigned room_log)
{
	return (UINT32_C(2) << room_log) - 1;
}

static size_t entry_bytes(unsigned room_log)
{
	return room_log ? entry_room(room_log) * sizeof(oh_entry) : 0;
}

static int resize_entries(struct oh_trie *trie, struct oh_node *node, unsigned room_log)
{
	oh_entry first = oh_node_entries(node)[0];
	oh_entry *many = node->room_log ? node->entries.many : NULL;

	if (room_log) {
		many = oh_realloc_array(many, entry_room(room_log), sizeof(*many));
		if (!many)
			return -ENOMEM;
		node->entries.many = many;
	} else {
		free(many);
	}
	trie->bytes += entry_bytes(room_log) - entry_bytes(node->room_log);
	node->room_log = room_log;
	oh_node_entries(node)[0] = first;
	return 0;
}

int oh_trie_insert(struct oh_trie *trie, struct oh_node *node, uint32_t place, oh_entry entry)
{
	oh_entry *at;

	if (node->entry_count == entry_room(node->room_log) &&
	    resize_entries(trie, node, node->room_log + 1))
		return -ENOMEM;
	at = oh_node_entries(node) + place;
	if (place < node->entry_count)
		memmove(at + 1, at, (node->entry_count - place) * sizeof(*at));
	*at = entry;
	node->entry_count++;
	trie->entries++;
	return 0;
}

void oh_trie_erase(struct oh_trie *trie, struct oh_node *node, uint32_t place)
{
	oh_entry *at = oh_node_entries(node) + place;

	node->entry_count--;
	trie->entries--;
	memmove(at, at + 1, (node->entry_count - place) * sizeof(*at));
	/* Should shrinking fail, the larger array serves as well. */
	if (node->room_log && node->entry_count <= 1)
		resize_entries(trie, node, 0);
	else if (node->room_log && node->entry_count <= entry_room(node->room_log) / 4)
		resize_entries(trie, node, node->room_log - 1);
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
	while (out->count < out->room &&
	       (place < node->entry_count || rank < oh_child_count(node))) {
		const struct oh_node *child =
			rank < oh_child_count(node) ? node->children->nodes[rank] : NULL;

		if (child &&
		    (place == node->entry_count ||
		     child->key[node->depth] < oh_entry_slot(oh_node_entries(node)[place]))) {
			list_from(out, child, 0, 0);
			rank++;
		} else if (oh_entry_hop(oh_node_entries(node)[place++])) {
			out->routes[out->count++] =
				oh_entry_route(node, oh_node_entries(node)[place - 1], out->family);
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
