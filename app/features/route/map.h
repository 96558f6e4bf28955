/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * A number for each prefix and metric, for as long as a file is being read. It only grows. It is no
 * `struct map`, which would take an allocation and 56 more bytes for each of a million routes.
 */
#pragma once

#include "lib/base/addr.h"

/* Starts zeroed. */
struct prefix_map {
	struct prefix_map_body *body;
};

/* The key's number, which starts as 0; valid until the next call. NULL when out of memory. */
uint16_t *prefix_map_at(struct prefix_map *map, const struct oh_prefix *prefix, uint32_t metric);
void prefix_map_clear(struct prefix_map *map);
