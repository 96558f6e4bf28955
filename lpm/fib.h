/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * One family: its RIB, and the online tables that follow it.
 *
 * A change does all that can fail at once: it edits the RIB, gives new nodes their keys in the
 * index, marks the nodes dirty, and reserves arena space for the most that they can grow to.
 * Settling then rebuilds dirty nodes, and prunes those that are no longer needed, without failing.
 *
 * fib.c keeps the nodes in step with the routes; tables.c keeps the segments in step with the
 * nodes. A FIB in a pool has no such segments while it is small, but ranges: see member.c.
 */
#pragma once

#include "lpm/aliases.h"
#include "lpm/arena.h"
#include "lpm/collapse.h"
#include "lpm/index.h"
#include "lpm/ranges.h"

/* A node pushes its next hops into at most this many descendants. It starts again at half. */
#define OH_PUSH_MAX 1024

struct oh_hop_set {
	uint64_t bits[OH_HOP_MAX / 64 + 1];
};

static inline bool oh_hop_set_has(const struct oh_hop_set *set, oh_hop hop)
{
	return set->bits[hop / 64] >> hop % 64 & 1;
}

/* Returns whether that changed the set. */
static inline bool oh_hop_set_put(struct oh_hop_set *set, oh_hop hop, bool present)
{
	bool changes = oh_hop_set_has(set, hop) != present;

	set->bits[hop / 64] ^= (uint64_t)changes << hop % 64;
	return changes;
}

struct oh_fib_config {
	struct oh_store *store;
	uint64_t seed;
	char engine[128];
	bool direct;
	uint32_t big_blocks;  /* an arena that uses so many is compacted in steps; tests lower it */
	uint32_t factor_mask; /* only tests change it */
	struct oh_hop_set *suspended; /* as last asked for */
	struct oh_commons *commons;   /* NULL, unless it is in a pool */
	uint32_t number;	      /* there */
};

struct oh_fib {
	const struct oh_fib_config *config;
	enum oh_family family;
	struct oh_trie trie;
	struct oh_node *dirty;
	/* Changes neither settle nor check for space: the caller will call oh_fib_reserve(). */
	bool deferred;

	struct oh_index *index; /* NULL while there are no tables */
	/* Keys are only counted, so that the index can be made once, at its final size. */
	bool unkeyed;
	struct oh_node *next_unkeyed; /* in the list of dirty nodes */
	struct oh_arena arena;
	struct oh_node *next_move; /* while the arena has unmoved blocks */
	size_t indexed_nodes, far_nodes;

	size_t routes;
	size_t source_routes[OH_SOURCES];
	struct oh_hop_use *hop_uses; /* by alias */
	size_t hop_room;

	/* In a pool. Elsewhere, a next hop is its own alias. */
	struct oh_aliases aliases;
	struct oh_ranges ranges;

	const struct oh_fib *live;   /* a load's: the one that it is to join or to replace */
	struct oh_node *next_review; /* NULL between reviews */
	bool phase;		     /* of the nodes that are reviewed, or new */
	bool review_due;
};

enum oh_set_mode {
	OH_SET_NEW,	/* -EEXIST if the route exists */
	OH_SET_ANY,	/* adds or replaces */
	OH_SET_OWN,	/* the same, marked OH_ENTRY_OWN */
	OH_SET_COPY,	/* the same, but yields to a route that is so marked */
	OH_SET_PREPARE, /* changes no route, but then setting or removing this one cannot fail */
};

/* fib.c */

struct oh_fib *oh_fib_create(const struct oh_fib_config *config, enum oh_family family);
void oh_fib_destroy(struct oh_fib *fib);

int oh_fib_set(struct oh_fib *fib, const struct oh_route *route, enum oh_set_mode mode);
/* Also removes the place that OH_SET_PREPARE kept. If the FIB is deferred, only -ENOENT fails. */
int oh_fib_remove(struct oh_fib *fib, const struct oh_route *route);

/* Has the next settle rebuild what one of the node's routes covers. Needs oh_fib_make_room(). */
void oh_fib_touch(struct oh_fib *fib, struct oh_node *node, oh_entry entry);
/* The same for all nodes, of a FIB that has just got its tables. Needs oh_fib_reserve() next. */
void oh_fib_touch_all(struct oh_fib *fib);

/* Has the next settle rewrite the link to a far node. */
void oh_fib_relink(struct oh_fib *fib, struct oh_node *node);

/* Does the work of about `budget` small nodes, and returns true if no dirty one is left. */
bool oh_fib_settle(struct oh_fib *fib, size_t budget);

/* What a near child of `node` inherits, where the node's own routes give `hop` for its slot. */
oh_hop oh_fib_bequest(const struct oh_node *node, oh_hop hop);

static inline bool oh_fib_is_far(const struct oh_fib *fib, unsigned depth)
{
	return depth > oh_last_near_depth(fib->family);
}

/* Whether the search finds a node of `depth` only if one is a byte above it: its marker. */
static inline bool oh_fib_needs_marker(const struct oh_fib *fib, unsigned depth)
{
	return depth > OH_FIRST_PROBE && !oh_fib_is_far(fib, depth);
}

static inline bool oh_fib_is_small(const struct oh_fib *fib)
{
	return !fib->index && fib->config->commons;
}

static inline oh_hop oh_fib_hop_of(const struct oh_fib *fib, oh_hop alias)
{
	return fib->config->commons ? oh_alias_hop(&fib->aliases, alias) : alias;
}

static inline size_t oh_fib_alias_uses(const struct oh_fib *fib, oh_hop alias)
{
	return alias < fib->hop_room ? fib->hop_uses[alias].routes : 0;
}

static inline size_t oh_fib_hop_uses(const struct oh_fib *fib, oh_hop hop)
{
	return oh_fib_alias_uses(fib,
				 fib->config->commons ? oh_alias_find(&fib->aliases, hop) : hop);
}

/* As oh_entry_route() and oh_trie_list(), but with next hops in place of aliases. */
struct oh_route oh_fib_route(const struct oh_fib *fib, const struct oh_node *node, oh_entry entry);
unsigned oh_fib_list(const struct oh_fib *fib, const struct oh_route *after,
		     struct oh_route *routes, unsigned room);

/* review.c */

/* For a next hop that gets its first route. */
void oh_fib_admit_hop(struct oh_fib *fib, oh_hop alias);

/* move.c */

/* Of a settled FIB, whose arena is then to have `slack` blocks to spare. */
int oh_fib_begin_move(struct oh_fib *fib, size_t slack);
/* Settles, and takes one step, while oh_arena_is_moving(). */
void oh_fib_move_some(struct oh_fib *fib);

/* member.c */

/* What their namesakes in tables.c do for a small FIB, which these may make large. */
int oh_member_make_room(struct oh_fib *fib);
int oh_member_reserve(struct oh_fib *fib, size_t routes);
/* And this for any FIB of a pool, which it may make small. */
void oh_member_trim(struct oh_fib *fib);
struct oh_member_view oh_member_view(const struct oh_fib *fib);

/* tables.c */

/* Creates the tables if there are none and, unless deferred, room for one change. */
int oh_fib_make_room(struct oh_fib *fib);
/* Makes the room that the changes of a deferred FIB need. */
int oh_fib_reserve(struct oh_fib *fib);
/* Gives back what a settled FIB does not need; with `snug`, most of its room to grow too. */
void oh_fib_trim(struct oh_fib *fib, bool snug);
int oh_fib_open_tables(struct oh_fib *fib);
void oh_fib_close_tables(struct oh_fib *fib);

/* Gives the index the key of a node, which need not exist yet, or takes it back. */
int oh_fib_add_key(struct oh_fib *fib, const uint8_t *key, unsigned depth);
void oh_fib_remove_key(struct oh_fib *fib, const uint8_t *key, unsigned depth);
/* Ends `unkeyed`, before the first settle: looks at `budget` nodes. 1: call again; 0; or -errno. */
int oh_fib_add_counted_keys(struct oh_fib *fib, size_t budget);
/* Reserves the most that rebuilding the node can need, or takes its reservation back. */
void oh_fib_reserve_node(struct oh_fib *fib, struct oh_node *node);
void oh_fib_unreserve_node(struct oh_fib *fib, struct oh_node *node);
void oh_fib_write_node(struct oh_fib *fib, struct oh_node *node, const struct oh_slots *slots);
/* Frees its blocks, if it has any. */
void oh_fib_erase_node(struct oh_fib *fib, struct oh_node *node);
/* Writes the root under one first byte, from its node and that one's slots, or from NULLs. */
void oh_fib_write_root(struct oh_fib *fib, unsigned first_byte, const struct oh_node *node,
		       const struct oh_slots *slots, oh_hop inherited);

/* A second index of the near nodes, to take the place of the first. */
int oh_fib_build_index(const struct oh_fib *fib, const struct oh_fib_config *config,
		       struct oh_index **index, struct oh_error *error);

struct oh_fib_view oh_fib_view(const struct oh_fib *fib);

/* check.c */

int oh_fib_check(const struct oh_fib *fib, struct oh_error *error);
