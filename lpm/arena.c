/* SPDX-License-Identifier: BSD-3-Clause */
#include "lpm/arena.h"

#include <assert.h>

/* Places in an arena, and the values that name its nodes, must fit 32 bits. */
#define BYTES_MAX ((size_t)UINT32_MAX)

/* Kernels read a next hop as 32 bits, so a block to spare follows the last. */
static size_t bytes_for(uint32_t block_size, size_t blocks)
{
	return (blocks + 1) * block_size;
}

int oh_arena_init(struct oh_arena *arena, struct oh_store *store, uint32_t block_size,
		  uint32_t fixed, size_t blocks)
{
	size_t bytes = bytes_for(block_size, fixed + blocks);

	*arena = (struct oh_arena){.block_size = block_size, .fixed = fixed, .top = fixed};
	arena->segment = bytes <= BYTES_MAX ? oh_segment_create(store, bytes) : NULL;
	return arena->segment ? 0 : -ENOMEM;
}

void oh_arena_fini(struct oh_arena *arena)
{
	oh_segment_destroy(arena->segment);
	*arena = (struct oh_arena){0};
}

int oh_arena_resize(struct oh_arena *arena, size_t blocks)
{
	size_t bytes = bytes_for(arena->block_size, arena->top + arena->reserved + blocks);

	return bytes <= BYTES_MAX ? oh_segment_resize(&arena->segment, bytes) : -ENOMEM;
}

static void link_free(struct oh_arena *arena, uint32_t block, unsigned blocks)
{
	uint32_t *link = oh_arena_at(arena, block);

	*link = arena->free[blocks];
	oh_segment_touch(arena->segment, link, sizeof(*link));
	arena->free[blocks] = block;
}

uint32_t oh_arena_alloc(struct oh_arena *arena, unsigned blocks)
{
	bool any_free = oh_arena_waste(arena) >= blocks;

	arena->used += blocks;
	for (unsigned size = blocks; any_free && size <= OH_ARENA_RUN_MAX; size++) {
		uint32_t block = arena->free[size];

		if (!block)
			continue;
		arena->free[size] = *(const uint32_t *)oh_arena_at(arena, block);
		if (size > blocks)
			link_free(arena, block + blocks, size - blocks);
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
