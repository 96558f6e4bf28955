/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * A segment, handed out in runs of blocks. Freed runs wait in a list for each size, linked
 * through their first word, and are never merged: the owner moves to a fresh arena when too much
 * waits. Allocation cannot fail, because the owner reserves first.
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
	uint32_t top;	 /* no block from here on was handed out yet */
	uint32_t used;	 /* without the root's */
	size_t reserved; /* the owner's count of blocks that it may yet ask for */
	uint32_t free[OH_ARENA_SIZES];
};

/* With room for `blocks` beyond the root. */
int oh_arena_init(struct oh_arena *arena, struct oh_store *store, size_t blocks);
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

/* Whether `blocks` more can be reserved. */
static inline bool oh_arena_has_room(const struct oh_arena *arena, size_t blocks)
{
	return (arena->top + arena->reserved + blocks) * OH_BLOCK < arena->segment->size;
}

/* Blocks in the free lists. */
static inline uint32_t oh_arena_waste(const struct oh_arena *arena)
{
	return arena->top - OH_ROOT_BLOCKS - arena->used;
}

/* Grows or shrinks to leave room for `blocks` beyond what is reserved. */
int oh_arena_resize(struct oh_arena *arena, struct oh_store *store, size_t blocks);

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
