/* SPDX-License-Identifier: BSD-3-Clause */
#include "lpm/arena.h"

#include <assert.h>

/* Places must fit 32 bits. */
#define BYTES_MAX ((size_t)UINT32_MAX)

/* Kernels read an answer as 32 bits, so a block to spare follows the last. */
static struct oh_segment *create_segment(struct oh_store *store, size_t blocks)
{
	size_t bytes = (blocks + 1) * OH_BLOCK;

	return bytes <= BYTES_MAX ? oh_segment_create(store, bytes) : NULL;
}

int oh_arena_init(struct oh_arena *arena, struct oh_store *store, size_t blocks)
{
	struct oh_segment *segment = create_segment(store, OH_ROOT_BLOCKS + blocks);
	struct oh_root *root;

	if (!segment)
		return -ENOMEM;
	root = segment->data;
	root->hops[OH_ROOT_ASK_SHORTER] = OH_ASK_SHORTER;
	oh_segment_touch(segment, &root->hops[OH_ROOT_ASK_SHORTER], sizeof(oh_hop));
	*arena = (struct oh_arena){segment, OH_ROOT_BLOCKS};
	return 0;
}

void oh_arena_fini(struct oh_arena *arena)
{
	oh_segment_destroy(arena->segment);
	*arena = (struct oh_arena){0};
}

/* Copies only what was handed out, so that the room to grow takes no memory until it is used. */
int oh_arena_resize(struct oh_arena *arena, struct oh_store *store, size_t blocks)
{
	size_t wanted = arena->top + arena->reserved + blocks,
	       bytes = (size_t)arena->top * OH_BLOCK;
	struct oh_segment *successor;

	if (oh_segment_shrink(arena->segment, (wanted + 1) * OH_BLOCK))
		return 0;
	successor = create_segment(store, wanted);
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
	bool any_free = oh_arena_waste(arena) >= blocks;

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
	link_free(arena, block, blocks);
}

int oh_arena_check(const struct oh_arena *arena, size_t used, struct oh_error *error)
{
	size_t blocks = (arena->segment ? OH_ROOT_BLOCKS : 0) + used;

	for (unsigned list = 1; list < OH_ARENA_SIZES; list++)
		for (uint32_t at = arena->free[list]; at && blocks <= arena->top;
		     at = next_free(arena, at))
			blocks += size_in(list);
	if (used != arena->used || blocks != arena->top || arena->reserved)
		return oh_fail(error, EFAULT, "an arena accounts for %zu of its %u blocks", blocks,
			       arena->top);
	return 0;
}
