/* SPDX-License-Identifier: BSD-3-Clause */
#include "lpm/arena.h"

#include <assert.h>

#include "lib/base/mem.h"
#include "lib/publish/large.h"

/* Places must fit 32 bits. */
#define BYTES_MAX ((size_t)UINT32_MAX)

#define WARM_AHEAD (OH_HUGE_PAGE / 4)
#define DISCARD_BLOCKS (4 * OH_HUGE_PAGE / OH_BLOCK)

/* Kernels read an answer as 32 bits, so a block to spare follows the last. */
static size_t bytes_for(size_t blocks)
{
	return (blocks + 1) * OH_BLOCK;
}

/* Where a process may have few addresses, an ordinary segment serves. */
static struct oh_segment *create_segment(struct oh_store *store, size_t blocks, bool growable)
{
	struct oh_segment *segment = NULL;

	if (bytes_for(blocks) > BYTES_MAX)
		return NULL;
	if (growable)
		segment = oh_segment_create_growable(store, bytes_for(blocks), BYTES_MAX);
	return segment ? segment : oh_segment_create(store, bytes_for(blocks));
}

int oh_arena_init(struct oh_arena *arena, struct oh_store *store, size_t blocks, bool growable)
{
	struct oh_segment *segment = create_segment(store, OH_ROOT_BLOCKS + blocks, growable);
	struct oh_root *root;

	if (!segment)
		return -ENOMEM;
	root = segment->data;
	root->hops[OH_ROOT_ASK_SHORTER] = OH_ASK_SHORTER;
	oh_segment_touch(segment, &root->hops[OH_ROOT_ASK_SHORTER], sizeof(oh_hop));
	*arena = (struct oh_arena){segment, OH_ROOT_BLOCKS, OH_ROOT_BLOCKS};
	return 0;
}

void oh_arena_fini(struct oh_arena *arena)
{
	oh_segment_destroy(arena->segment);
	*arena = (struct oh_arena){0};
}

/* A move downwards has run into what it was to leave. Both parts become one. */
static void abandon_move(struct oh_arena *arena)
{
	arena->lost += arena->old_top - arena->top - arena->unmoved;
	arena->top = arena->old_top;
	arena->old_base = arena->old_top = arena->unmoved = 0;
}

/* Copies only what was handed out, so that the room to grow takes no memory until it is used. */
int oh_arena_resize(struct oh_arena *arena, struct oh_store *store, size_t blocks, bool growable)
{
	struct oh_segment *successor;
	size_t wanted, bytes;

	if (arena->old_base > arena->base)
		abandon_move(arena);
	wanted = oh_arena_need(arena) + blocks;
	bytes = (size_t)arena->top * OH_BLOCK;
	if (!arena->has_moved && oh_segment_shrink(arena->segment, bytes_for(wanted)))
		return 0;
	if (arena->segment->limit)
		return oh_segment_grow(arena->segment, bytes_for(wanted));
	successor = create_segment(store, wanted, growable);
	if (!successor)
		return -ENOMEM;
	memcpy(successor->data, arena->segment->data, bytes);
	oh_segment_touch(successor, successor->data, bytes);
	oh_segment_replace(&arena->segment, successor);
	return 0;
}

static unsigned list_of(unsigned blocks)
{
	return blocks <= OH_ARENA_FINE ? blocks
				       : OH_ARENA_FINE + (blocks - OH_ARENA_FINE) / OH_ARENA_STEP;
}

static unsigned size_in(unsigned list)
{
	return list <= OH_ARENA_FINE ? list
				     : OH_ARENA_FINE + (list - OH_ARENA_FINE) * OH_ARENA_STEP;
}

/* Any number of blocks: as one run, or as two. */
static void link_free(struct oh_arena *arena, uint32_t block, unsigned blocks)
{
	while (blocks) {
		uint32_t *link = oh_arena_at(arena, block);
		unsigned list = list_of(blocks);

		*link = arena->free[list];
		oh_segment_touch(arena->segment, link, sizeof(*link));
		arena->free[list] = block;
		block += size_in(list);
		blocks -= size_in(list);
	}
}

static uint32_t next_free(const struct oh_arena *arena, uint32_t block)
{
	return *(const uint32_t *)oh_arena_at(arena, block);
}

uint32_t oh_arena_alloc(struct oh_arena *arena, unsigned blocks)
{
	bool any_free = oh_arena_waste(arena) - arena->lost >= blocks;

	arena->used += blocks;
	for (unsigned list = list_of(blocks); any_free && list < OH_ARENA_SIZES; list++) {
		uint32_t block = arena->free[list];

		if (!block)
			continue;
		arena->free[list] = next_free(arena, block);
		link_free(arena, block + blocks, size_in(list) - blocks);
		return block;
	}
	arena->top += blocks;
	assert(arena->top < oh_arena_blocks(arena));
	return arena->top - blocks;
}

void oh_arena_free(struct oh_arena *arena, uint32_t block, unsigned blocks)
{
	arena->used -= blocks;
	if (oh_arena_is_leaving(arena, block))
		arena->unmoved -= blocks;
	else
		link_free(arena, block, blocks);
}

bool oh_arena_warm(struct oh_arena *arena)
{
	size_t top = (size_t)arena->top * OH_BLOCK;

	return oh_segment_warm(arena->segment, top, top + WARM_AHEAD);
}

int oh_arena_begin_move(struct oh_arena *arena, size_t slack)
{
	size_t blocks = arena->used + slack;
	uint32_t base = OH_ROOT_BLOCKS + blocks < arena->base ? OH_ROOT_BLOCKS : arena->top;

	if (oh_segment_grow(arena->segment, bytes_for(base + blocks)))
		return -ENOMEM;
	*arena = (struct oh_arena){arena->segment,
				   base,
				   base,
				   arena->used,
				   .old_base = arena->base,
				   .old_top = arena->top,
				   .unmoved = arena->used,
				   .has_moved = true};
	return 0;
}

uint32_t oh_arena_move(struct oh_arena *arena, uint32_t block, unsigned blocks)
{
	uint32_t to = oh_arena_alloc(arena, blocks);
	size_t bytes = (size_t)blocks * OH_BLOCK;

	memcpy(oh_arena_at(arena, to), oh_arena_at(arena, block), bytes);
	oh_segment_touch(arena->segment, oh_arena_at(arena, to), bytes);
	oh_arena_free(arena, block, blocks);
	return to;
}

void oh_arena_discard_some(struct oh_arena *arena)
{
	uint32_t end = OH_MIN(oh_round_up(arena->old_base + 1, DISCARD_BLOCKS), arena->old_top);

	oh_segment_discard(arena->segment, (size_t)arena->old_base * OH_BLOCK,
			   (size_t)end * OH_BLOCK);
	arena->old_base = end;
	if (end == arena->old_top)
		arena->old_base = arena->old_top = 0;
}

int oh_arena_check(const struct oh_arena *arena, size_t used, struct oh_error *error)
{
	size_t blocks = arena->base + used - arena->unmoved + arena->lost;

	for (unsigned list = 1; list < OH_ARENA_SIZES; list++)
		for (uint32_t at = arena->free[list]; at && blocks <= arena->top;
		     at = next_free(arena, at))
			blocks += size_in(list);
	if (used != arena->used || blocks != arena->top || arena->reserved)
		return oh_fail(error, EFAULT, "an arena accounts for %zu of its %u blocks", blocks,
			       arena->top);
	return 0;
}
