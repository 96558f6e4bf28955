/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * A number for each prefix and metric, for as long as a file is being read. It only grows. It is no
 * `struct map`, which would take an allocation and 56 more bytes for each of a million routes.
 */
#pragma once

#include "lib/base/addr.h"

/* Each part grows alone, so that no step rehashes more than a small share of a full table. */
#define PREFIX_MAP_PARTS 256

/* Starts zeroed. */
struct prefix_map {
	uint64_t seed;
	struct prefix_map_part {
		struct prefix_map_cell *cells;
		uint32_t size, used;
	} parts[PREFIX_MAP_PARTS];
};

/* The key's number, which starts as 0; valid until the next call. NULL when out of memory. */
uint16_t *prefix_map_at(struct prefix_map *map, const struct oh_prefix *prefix, uint32_t metric);
void prefix_map_clear(struct prefix_map *map);
