/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * The RIB of one family: a path-compressed trie with a stride of one byte. Its nodes are those of
 * lpm/layout.h, so each holds just the routes from which one online node is made.
 */
#pragma once

#include "lpm/layout.h"
#include "lpm/lpm.h"

/*
 * A route within its node. From the top: slot (8 bits), length beyond the node's key (4), metric
 * (32), source (3), OH_ENTRY_OWN, next hop (16). So entries sort as listings do.
 * One without a next hop only keeps a place, and is not a route.
 */
typedef uint64_t oh_entry;

#define OH_ENTRY_OWN (UINT64_C(1) << 16) /* a load gave it, and did not merely copy it */
#define OH_ENTRY_NAME_SHIFT 17
#define OH_ENTRY_PREFIX_SHIFT 52

struct oh_children {
	uint64_t slots[OH_SLOTS / 64];
	uint8_t before[OH_SLOTS / 64]; /* how many bits the earlier words have */
	uint16_t count;

	/* These three are the FIB's. A node without children would have only zeros here. */
	uint16_t far;	      /* how many of the children are */
	uint32_t marks;	      /* holding nodes that need this one as their marker */
	uint32_t descendants; /* of a near node: those that are near, and the links of all these */

	struct oh_node *nodes[];
};

/* Scattered routes take a node each, so it is kept small: IPv4's fit 64 bytes of the heap. */
struct oh_node {
	union {
		oh_entry only;	/* while `room_log` is 0 */
		oh_entry *many; /* then room for 2^(room_log + 1) - 1 */
	} entries;
	struct oh_children *children;
	struct oh_node *parent;
	struct oh_node *next_dirty; /* the FIB's */
	uint32_t entry_count : 27;
	uint32_t room_log : 5;

	/* From here to `depth`, all is the FIB's. */
	uint32_t place;		  /* with `map`, the online node's oh_ref; 0 if there is none */
	uint32_t blocks : 9;	  /* its size */
	uint32_t link_blocks : 9; /* how much of that lies before `place` */
	uint32_t reserved : 9;	  /* blocks promised to its next rebuild */
	uint32_t holding : 1; /* it has, or had until now, routes or links; and so has its marker */
	uint32_t indexed : 1;
	uint32_t heavy : 1; /* it has too many descendants to push its next hops into them */
	uint32_t dirty : 1;
	uint32_t phase : 1; /* which bit of oh_hop_use.suspended holds for its routes */
	uint16_t map;
	oh_hop inherited;		 /* the answer of slots that none of its routes covers */
	uint8_t first_dirty, last_dirty; /* the slots that changed */

	uint8_t depth;
	uint8_t key[0]; /* `depth` bytes; not [], since a trie embeds its root */
};

_Static_assert(sizeof(struct oh_node) <= 56, "with malloc's own word, a node fills a chunk");
_Static_assert(OH_LPM_ROUTES_MAX < 1 << 26, "a node can count all routes, and as many places");

static inline oh_entry *oh_node_entries(const struct oh_node *node)
{
	return node->room_log ? node->entries.many : (oh_entry *)&node->entries.only;
}

static inline unsigned oh_child_count(const struct oh_node *node)
{
	return node->children ? node->children->count : 0;
}

/* The node's key, followed by zeros. */
struct oh_addr oh_node_addr(const struct oh_node *node, enum oh_family family);

struct oh_trie {
	struct oh_node root;
	size_t entries;
	size_t bytes;
};

static inline unsigned oh_prefix_depth(const struct oh_prefix *prefix)
{
	return prefix->length ? (prefix->length - 1) / 8 : 0;
}

static inline oh_entry oh_entry_of(const struct oh_route *route)
{
	unsigned depth = oh_prefix_depth(&route->prefix);
	uint64_t prefix = route->prefix.addr.bytes[depth] << 4 | (route->prefix.length - 8 * depth);

	return prefix << OH_ENTRY_PREFIX_SHIFT |
	       ((uint64_t)route->metric << 3 | route->source) << OH_ENTRY_NAME_SHIFT | route->hop;
}

static inline unsigned oh_entry_slot(oh_entry entry)
{
	return entry >> 56;
}

/* How many slots it covers. */
static inline unsigned oh_entry_width(oh_entry entry)
{
	return OH_SLOTS >> (entry >> OH_ENTRY_PREFIX_SHIFT & 15);
}

static inline unsigned oh_entry_length(const struct oh_node *node, oh_entry entry)
{
	return 8 * node->depth + (entry >> OH_ENTRY_PREFIX_SHIFT & 15);
}

static inline unsigned oh_entry_source(oh_entry entry)
{
	return entry >> OH_ENTRY_NAME_SHIFT & (OH_SOURCES - 1);
}

static inline oh_hop oh_entry_hop(oh_entry entry)
{
	return entry & UINT16_MAX;
}

static inline bool oh_entry_same_prefix(oh_entry a, oh_entry b)
{
	return (a ^ b) >> OH_ENTRY_PREFIX_SHIFT == 0;
}

struct oh_route oh_entry_route(const struct oh_node *node, oh_entry entry, enum oh_family family);

/* The place of the first entry whose name (prefix, metric and source) is not before `entry`'s. */
uint32_t oh_node_seek(const struct oh_node *node, oh_entry entry);

static inline bool oh_node_has_at(const struct oh_node *node, uint32_t place, oh_entry entry)
{
	return place < node->entry_count &&
	       (oh_node_entries(node)[place] ^ entry) >> OH_ENTRY_NAME_SHIFT == 0;
}

/* What a FIB knows of a next hop. */
struct oh_hop_use {
	uint32_t routes : 30;
	uint32_t suspended : 2; /* a bit for each phase: see review.c */
};

/* The entry's next hop as lookups get it: none while that is suspended. */
static inline oh_hop oh_active_hop(const struct oh_hop_use *uses, const struct oh_node *node,
				   oh_entry entry)
{
	return uses[oh_entry_hop(entry)].suspended >> node->phase & 1 ? OH_HOP_NONE
								      : oh_entry_hop(entry);
}

/* The winning route of the node's longest prefix that covers `slot`, or 0. */
oh_entry oh_node_best(const struct oh_hop_use *uses, const struct oh_node *node, unsigned slot);

/* How many children have lower slots. */
static inline unsigned oh_node_rank(const struct oh_node *node, unsigned slot)
{
	const struct oh_children *children = node->children;

	if (!children || slot == OH_SLOTS)
		return oh_child_count(node);
	return children->before[slot / 64] +
	       __builtin_popcountll(children->slots[slot / 64] & ((UINT64_C(1) << slot % 64) - 1));
}

static inline struct oh_node *oh_node_child(const struct oh_node *node, unsigned slot)
{
	if (!node->children || !(node->children->slots[slot / 64] >> slot % 64 & 1))
		return NULL;
	return node->children->nodes[oh_node_rank(node, slot)];
}

/* Steps through all nodes, each before its children, and ends with NULL. */
struct oh_node *oh_node_next(const struct oh_node *node);

/* A zeroed trie is empty. This makes it so again. */
void oh_trie_clear(struct oh_trie *trie);

/* The deepest node, of at most `depth`, whose key `addr` starts with. */
struct oh_node *oh_trie_deepest(const struct oh_trie *trie, const uint8_t *addr, unsigned depth);
/* The entry with the route's name, or NULL. Stores its node, if that exists, and else NULL. */
oh_entry *oh_trie_find(const struct oh_trie *trie, const struct oh_route *route,
		       struct oh_node **node);

/*
 * Below `parent`, the deepest node so far, the depth of the next one on the way to `depth`: that
 * node itself, or a fork above it.
 */
unsigned oh_trie_next_depth(const struct oh_node *parent, const uint8_t *addr, unsigned depth);
/* Creates that node. NULL when out of memory. */
struct oh_node *oh_trie_extend(struct oh_trie *trie, struct oh_node *parent, const uint8_t *addr,
			       unsigned depth);
/* Frees a node that has no entries and at most one child, which takes its place. */
void oh_trie_prune(struct oh_trie *trie, struct oh_node *node);

int oh_trie_insert(struct oh_trie *trie, struct oh_node *node, uint32_t place, oh_entry entry);
void oh_trie_erase(struct oh_trie *trie, struct oh_node *node, uint32_t place);

/* As oh_lpm_list(). `after` is NULL or of this family. */
unsigned oh_trie_list(const struct oh_trie *trie, enum oh_family family,
		      const struct oh_route *after, struct oh_route *routes, unsigned room);
