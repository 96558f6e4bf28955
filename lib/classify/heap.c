/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * A slab is a segment of equal blocks, of 1, 2, 3, 4, 6, 8, 12... lines. Each new slab of a class
 * is half as large as those before it together, so that a small heap is small, and a large one
 * takes few segments.
 */
#include "lib/classify/heap.h"

#include <stdlib.h>

#include "lib/base/mem.h"
#include "lib/publish/large.h"

#define SLAB_MIN ((size_t)2048)
/* Only the copy that readers use is then a huge page, whose first touch can take milliseconds. */
#define SLAB_MAX (OH_HUGE_PAGE - 4096)

_Static_assert(SLAB_MAX / OH_CACHE_LINE <= 1 << OH_REF_LINE_BITS, "a reference reaches any block");

struct oh_slab {
	struct oh_slab *next; /* in its class, oldest first */
	struct oh_segment *segment;
	size_t block_size;
	unsigned size_class;
	unsigned blocks, used;
	unsigned lowest_free;  /* no block below it is free */
	unsigned lowest_fresh; /* none from it on was ever used */
	uint64_t taken[];
};

static size_t class_size(unsigned size_class)
{
	size_t lines = size_class ? (size_t)(3 - size_class % 2) << (size_class - 1) / 2 : 1;

	return lines * OH_CACHE_LINE;
}

static struct oh_slab *create_slab(struct oh_heap *heap, size_t block_size, unsigned blocks)
{
	struct oh_slab *slab = oh_alloc(sizeof(*slab) + oh_round_up(blocks, 64) / 8);

	if (!slab)
		return NULL;
	slab->segment = oh_segment_create(heap->store, blocks * block_size);
	if (!slab->segment) {
		free(slab);
		return NULL;
	}
	slab->block_size = block_size;
	slab->blocks = blocks;
	heap->slabs[slab->segment->id] = slab;
	return slab;
}

static struct oh_slab *slab_with_room(struct oh_heap *heap, size_t size)
{
	unsigned size_class = 0;
	struct oh_slab **link;
	size_t bytes = 0;

	while (size_class < OH_HEAP_CLASSES && class_size(size_class) < size)
		size_class++;
	for (link = &heap->classes[size_class]; *link; link = &(*link)->next) {
		if ((*link)->used < (*link)->blocks)
			return *link;
		bytes += (*link)->segment->size;
	}
	if (size_class == OH_HEAP_CLASSES) {
		*link = create_slab(heap, oh_round_up(size, OH_CACHE_LINE), 1);
	} else {
		size = class_size(size_class);
		bytes = OH_MIN(OH_MAX(bytes / 2, SLAB_MIN), SLAB_MAX);
		*link = create_slab(heap, size, OH_MAX(bytes / size, 1));
	}
	if (*link)
		(*link)->size_class = size_class;
	return *link;
}

oh_ref oh_space_alloc(struct oh_space *space, size_t size)
{
	struct oh_slab *slab = slab_with_room(space->heap, size);
	unsigned word, block;
	oh_ref ref;

	if (!slab)
		return 0;
	for (word = slab->lowest_free / 64; slab->taken[word] == UINT64_MAX; word++)
		continue;
	block = word * 64 + __builtin_ctzll(~slab->taken[word]);
	slab->taken[word] |= UINT64_C(1) << block % 64;
	slab->lowest_free = block + 1;
	slab->used++;
	space->bytes += slab->block_size;

	ref = (oh_ref)slab->segment->id << OH_REF_LINE_BITS |
	      block * slab->block_size / OH_CACHE_LINE;
	if (block < slab->lowest_fresh)
		memset(oh_space_edit(space, ref, 0, slab->block_size), 0, slab->block_size);
	else
		slab->lowest_fresh = block + 1;
	return ref;
}

static struct oh_slab *slab_of(const struct oh_space *space, oh_ref ref)
{
	return space->heap->slabs[ref >> OH_REF_LINE_BITS];
}

static size_t offset_of(oh_ref ref)
{
	return (size_t)(uint16_t)ref * OH_CACHE_LINE;
}

static void destroy_slab(struct oh_heap *heap, struct oh_slab *slab)
{
	struct oh_slab **link = &heap->classes[slab->size_class];

	while (*link != slab)
		link = &(*link)->next;
	*link = slab->next;
	heap->slabs[slab->segment->id] = NULL;
	oh_segment_destroy(slab->segment);
	free(slab);
}

void oh_space_free(struct oh_space *space, oh_ref ref)
{
	struct oh_slab *slab;
	unsigned block;

	if (!ref)
		return;
	slab = slab_of(space, ref);
	block = offset_of(ref) / slab->block_size;
	slab->taken[block / 64] &= ~(UINT64_C(1) << block % 64);
	slab->lowest_free = OH_MIN(slab->lowest_free, block);
	space->bytes -= slab->block_size;
	if (--slab->used == 0)
		destroy_slab(space->heap, slab);
}

bool oh_space_reserve(struct oh_space *space, oh_ref *ref, size_t size)
{
	size_t held = *ref ? slab_of(space, *ref)->block_size : 0;
	oh_ref larger;

	if (size <= held)
		return true;
	larger = oh_space_alloc(space, size);
	if (!larger)
		return false;
	if (held)
		memcpy(oh_space_edit(space, larger, 0, held), oh_space_at(space, *ref), held);
	oh_space_free(space, *ref);
	*ref = larger;
	return true;
}

bool oh_space_warm(struct oh_space *space, oh_ref ref)
{
	struct oh_segment *segment = slab_of(space, ref)->segment;

	return oh_segment_warm(segment, 0, segment->size);
}

void *oh_space_edit(struct oh_space *space, oh_ref ref, size_t offset, size_t size)
{
	struct oh_segment *segment = slab_of(space, ref)->segment;
	char *at = (char *)segment->data + offset_of(ref) + offset;

	oh_segment_touch(segment, at, size);
	return at;
}
