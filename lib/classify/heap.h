/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * Blocks of whole lines in a few segments, which never move. A freed block may be used again at
 * once, since a publish shows readers all changes together. Freeing writes to no segment.
 */
#pragma once

#include "lib/classify/layout.h"
#include "lib/publish/store.h"

#define OH_HEAP_CLASSES 23

struct oh_heap {
	struct oh_store *store;
	const struct oh_image *staging;
	struct oh_slab *classes[OH_HEAP_CLASSES + 1]; /* the last for blocks that fill a segment */
	struct oh_slab *slabs[OH_SEGMENTS_MAX];
};

/* One user's share of a heap. */
struct oh_space {
	struct oh_heap *heap;
	size_t bytes;
};

/* A zeroed block, or 0 without memory. */
oh_ref oh_space_alloc(struct oh_space *space, size_t size);
/* Accepts 0. */
void oh_space_free(struct oh_space *space, oh_ref ref);

/* Makes room for `size` bytes, keeping the content. `*ref` may be 0. False without memory. */
bool oh_space_reserve(struct oh_space *space, oh_ref *ref, size_t size);

/* Call it now and then until it returns true: writing to the block will then be quick. */
bool oh_space_warm(struct oh_space *space, oh_ref ref);

static inline const void *oh_space_at(const struct oh_space *space, oh_ref ref)
{
	return oh_ref_at(space->heap->staging, ref);
}

/* The `size` bytes at `offset` in a block, for writing before the next publish. */
void *oh_space_edit(struct oh_space *space, oh_ref ref, size_t offset, size_t size);

/* The same for element `index` of an array. */
#define OH_EDIT(type, space, ref, index) \
	((type *)oh_space_edit(space, ref, (index) * sizeof(type), sizeof(type)))
