/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * A segment, handed out in runs of equal blocks. Freed runs wait in a list for each size, linked
 * through their first word, and are never merged: the owner moves to a fresh arena when too much
 * waits. Allocation cannot fail, because the owner reserves first.
 */
#pragma once

#include "lib/publish/store.h"

#define OH_ARENA_RUN_MAX 68 /* blocks: a bitmap, and two entries for each slot */

struct oh_arena {
	struct oh_segment *segment;
	uint32_t block_size;
	uint32_t fixed;	 /* leading blocks that are the owner's; at least 1 */
	uint32_t top;	 /* no block from here on was handed out yet */
	uint32_t used;	 /* without the fixed ones */
	size_t reserved; /* the owner's count of blocks that it may yet ask for */
	uint32_t free[OH_ARENA_RUN_MAX + 1];
};

/* With room for `blocks` beyond the fixed ones. */
int oh_arena_init(struct oh_arena *arena, struct oh_store *store, uint32_t block_size,
		  uint32_t fixed, size_t blocks);
/* Accepts a zeroed arena, and leaves one. */
void oh_arena_fini(struct oh_arena *arena);

static inline size_t oh_arena_blocks(const struct oh_arena *arena)
{
	return arena->segment->size / arena->block_size;
}

static inline void *oh_arena_at(const struct oh_arena *arena, uint32_t block)
{
	return (char *)arena->segment->data + (size_t)block * arena->block_size;
}

/* Whether `blocks` more can be reserved. */
static inline bool oh_arena_has_room(const struct oh_arena *arena, size_t blocks)
{
	return (arena->top + arena->reserved + blocks) * arena->block_size < arena->segment->size;
}

/* Blocks in the free lists. */
static inline uint32_t oh_arena_waste(const struct oh_arena *arena)
{
	return arena->top - arena->fixed - arena->used;
}

/* Grows or shrinks to leave room for `blocks` beyond what is reserved. */
int oh_arena_resize(struct oh_arena *arena, size_t blocks);

uint32_t oh_arena_alloc(struct oh_arena *arena, unsigned blocks);
void oh_arena_free(struct oh_arena *arena, uint32_t block, unsigned blocks);
