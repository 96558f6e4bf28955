/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * The paper's content-addressable memory, in software: a small table with linear probing. Unlike a
 * cuckoo table it takes any key while it has room, so an update can check for room first and then
 * not fail. It lies in its owner's segment, and its cells follow this header.
 */
#pragma once

#include "lib/table/engine.h"

struct oh_cam {
	struct oh_hasher hasher;
	uint32_t key_size;
	uint32_t cells;
	uint32_t count;
	uint32_t limit;
};

/* The bytes of a CAM for `limit` keys, in whole cache lines. */
size_t oh_cam_size(unsigned key_size, size_t limit);
void oh_cam_init(struct oh_segment *segment, struct oh_cam *cam, const struct oh_hasher *hasher,
		 unsigned key_size, size_t limit);

/* A value, or OH_TABLE_MISS. */
uint32_t oh_cam_get(const struct oh_cam *cam, const void *key);
/* A new key needs room. The value OH_TABLE_MISS removes the key, if it is there. */
void oh_cam_set(struct oh_segment *segment, struct oh_cam *cam, const void *key, uint32_t value);

static inline size_t oh_cam_room(const struct oh_cam *cam)
{
	return cam->limit - cam->count;
}
