/* SPDX-License-Identifier: BSD-3-Clause */
#include "lib/table/eht/cam.h"

struct cell {
	uint32_t inverse; /* of the value, so that a zeroed cell is free */
	uint8_t key[];
};

static size_t cell_size(unsigned key_size)
{
	return sizeof(struct cell) + oh_round_up(key_size, sizeof(uint32_t));
}

/* Probing needs free cells to stop at. */
static size_t cells_for(size_t limit)
{
	return limit + limit / 3 + 1;
}

size_t oh_cam_size(unsigned key_size, size_t limit)
{
	return oh_round_up(sizeof(struct oh_cam) + cells_for(limit) * cell_size(key_size),
			   OH_CACHE_LINE);
}

void oh_cam_init(struct oh_segment *segment, struct oh_cam *cam, const struct oh_hasher *hasher,
		 unsigned key_size, size_t limit)
{
	*cam = (struct oh_cam){*hasher, key_size, cells_for(limit), 0, limit};
	oh_segment_touch(segment, cam, sizeof(*cam));
}

static struct cell *cell_at(const struct oh_cam *cam, uint32_t index)
{
	return (struct cell *)((char *)(cam + 1) + index * cell_size(cam->key_size));
}

static uint32_t start_of(const struct oh_cam *cam, const void *key)
{
	return oh_reduce32(oh_hash(&cam->hasher, key, cam->key_size) >> 32, cam->cells);
}

static uint32_t after(const struct oh_cam *cam, uint32_t index)
{
	return index + 1 == cam->cells ? 0 : index + 1;
}

static uint32_t distance(const struct oh_cam *cam, uint32_t from, uint32_t to)
{
	return to >= from ? to - from : to + cam->cells - from;
}

/* The key's cell, or the free one where it belongs. */
static uint32_t probe(const struct oh_cam *cam, const void *key)
{
	uint32_t index = start_of(cam, key);

	while (cell_at(cam, index)->inverse &&
	       !oh_key_equal(cell_at(cam, index)->key, key, cam->key_size))
		index = after(cam, index);
	return index;
}

uint32_t oh_cam_get(const struct oh_cam *cam, const void *key)
{
	return ~cell_at(cam, probe(cam, key))->inverse;
}

static void write_cell(struct oh_segment *segment, struct oh_cam *cam, uint32_t index,
		       const void *key, uint32_t value)
{
	struct cell *cell = cell_at(cam, index);

	cell->inverse = ~value;
	memcpy(cell->key, key, cam->key_size);
	oh_segment_touch(segment, cell, cell_size(cam->key_size));
}

/* Moves back the keys whose probes pass through `hole`, and returns where the hole ends up. */
static uint32_t close_hole(struct oh_segment *segment, struct oh_cam *cam, uint32_t hole)
{
	for (uint32_t i = after(cam, hole); cell_at(cam, i)->inverse; i = after(cam, i)) {
		const struct cell *cell = cell_at(cam, i);

		if (distance(cam, start_of(cam, cell->key), i) >= distance(cam, hole, i)) {
			write_cell(segment, cam, hole, cell->key, ~cell->inverse);
			hole = i;
		}
	}
	return hole;
}

void oh_cam_set(struct oh_segment *segment, struct oh_cam *cam, const void *key, uint32_t value)
{
	uint32_t index = probe(cam, key);
	bool was_in = cell_at(cam, index)->inverse, stays_in = value != OH_TABLE_MISS;

	if (!was_in && !stays_in)
		return;
	write_cell(segment, cam, stays_in ? index : close_hole(segment, cam, index), key, value);
	cam->count += stays_in - was_in;
	oh_segment_touch(segment, cam, sizeof(*cam));
}
