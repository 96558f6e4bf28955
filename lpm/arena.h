/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * A segment, handed out in runs of blocks. Freed runs wait in a list for each size, linked
 * through their first word, and are never merged: when too much waits, the owner moves to a fresh
 * arena or, in a big one, to a fresh part. Allocation cannot fail, because the owner reserves
 * first.
 */
#pragma once

#include "lib/publish/store.h"
#include "lpm/layout.h"

/* Runs have any number of blocks up to OH_ARENA_FINE, and then multiples of OH_ARENA_STEP. */
#define OH_ARENA_FINE 48
#define OH_ARENA_STEP 16
#define OH_ARENA_RUN_MAX 432 /* a wide node with an IPv6 link in each slot */
#define OH_ARENA_SIZES (OH_ARENA_FINE + (OH_ARENA_RUN_MAX - OH_ARENA_FINE) / OH_ARENA_STEP + 1)

/* The root's blocks come first, and are not handed out. */
#define OH_ROOT_BLOCKS (sizeof(struct oh_root) / OH_BLOCK)

struct oh_arena {
	struct oh_segment *segment;
	uint32_t base, top; /* runs are handed out between these */
	uint32_t used;	    /* without the root's */
	size_t reserved;    /* the owner's count of blocks that it may yet ask for */
	uint32_t free[OH_ARENA_SIZES];
	uint32_t lost; /* free blocks that are in no list */

	/* During a move: the part that is being left, and how many of the used blocks are there. */
	uint32_t old_base, old_top, unmoved;
	bool has_moved; /* so blocks above the top may have been written */
};

/* With room for `blocks` beyond the root. A `growable` one can grow in place, and move. */
int oh_arena_init(struct oh_arena *arena, struct oh_store *store, size_t blocks, bool growable);
/* Accepts a zeroed arena, and leaves one. */
void oh_arena_fini(struct oh_arena *arena);

static inline size_t oh_arena_blocks(const struct oh_arena *arena)
{
	return arena->segment->size / OH_BLOCK;
}

static inline void *oh_arena_at(const struct oh_arena *arena, uint32_t block)
{
	return (char *)arena->segment->data + (size_t)block * OH_BLOCK;
}

static inline bool oh_arena_is_moving(const struct oh_arena *arena)
{
	return arena->old_top;
}

static inline bool oh_arena_is_leaving(const struct oh_arena *arena, uint32_t block)
{
	return block >= arena->old_base && block < arena->old_top;
}

/* The end of all that is handed out or promised. */
static inline size_t oh_arena_need(const struct oh_arena *arena)
{
	return arena->top + arena->reserved + arena->unmoved;
}

/* Whether `blocks` more can be reserved. */
static inline bool oh_arena_has_room(const struct oh_arena *arena, size_t blocks)
{
	return oh_arena_need(arena) + blocks <
	       (arena->old_base > arena->base ? arena->old_base : oh_arena_blocks(arena));
}

/* Free blocks below the top. */
static inline uint32_t oh_arena_waste(const struct oh_arena *arena)
{
	return arena->top - arena->base - (arena->used - arena->unmoved);
}

/* Without the room for moves, which takes no memory. */
static inline size_t oh_arena_bytes(const struct oh_arena *arena)
{
	size_t blocks =
		OH_ROOT_BLOCKS + arena->top - arena->base + arena->old_top - arena->old_base;

	return arena->has_moved ? blocks * OH_BLOCK : arena->segment->size;
}

/* Grows or shrinks to leave room for `blocks` beyond what is reserved. That may end a move. */
int oh_arena_resize(struct oh_arena *arena, struct oh_store *store, size_t blocks, bool growable);

/* Whether the blocks that follow the top are resident. See oh_segment_warm(). */
bool oh_arena_warm(struct oh_arena *arena);

/* From now on, runs come from a part with room for all that are used, and `slack` blocks more. */
int oh_arena_begin_move(struct oh_arena *arena, size_t slack);
/* Moves a run out of the old part, with its content. */
uint32_t oh_arena_move(struct oh_arena *arena, uint32_t block, unsigned blocks);
/* Once nothing is unmoved: gives back some of the old part, and with its last ends the move. */
void oh_arena_discard_some(struct oh_arena *arena);

/* The size of the shortest run that holds so many bytes. */
static inline unsigned oh_arena_run_for(unsigned bytes)
{
	unsigned blocks = (bytes + OH_BLOCK - 1) / OH_BLOCK;

	return blocks <= OH_ARENA_FINE ? blocks : oh_round_up(blocks, OH_ARENA_STEP);
}

/* `blocks` is such a size. */
uint32_t oh_arena_alloc(struct oh_arena *arena, unsigned blocks);
/* A whole run, or any part of one. */
void oh_arena_free(struct oh_arena *arena, uint32_t block, unsigned blocks);

/* Fails unless every block is the root's, free, or one of the `used`, and none is reserved. */
int oh_arena_check(const struct oh_arena *arena, size_t used, struct oh_error *error);
