/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * Segments, handed out in runs of cache lines, so that thousands of small tables need few segment
 * numbers and few pages. A piece never moves, and a segment goes with its last piece.
 */
#pragma once

#include "lib/publish/store.h"

struct oh_heap {
	struct oh_store *store;
	struct oh_chunk *chunks;
};

/* A zeroed piece is none. */
struct oh_piece {
	struct oh_segment *segment;
	uint16_t line; /* never 0: a segment's first line stays zero */
	uint16_t lines;
};

/* The piece is zeroed. On -ENOMEM it is left as it was. `bytes` is at most a megabyte. */
int oh_heap_alloc(struct oh_heap *heap, size_t bytes, struct oh_piece *piece);
/* Accepts none, and leaves none. */
void oh_heap_free(struct oh_heap *heap, struct oh_piece *piece);

static inline void *oh_piece_at(const struct oh_piece *piece, unsigned line)
{
	return (char *)piece->segment->data + (size_t)(piece->line + line) * OH_CACHE_LINE;
}

static inline size_t oh_piece_bytes(const struct oh_piece *piece)
{
	return (size_t)piece->lines * OH_CACHE_LINE;
}

static inline unsigned oh_lines_for(size_t bytes)
{
	return (bytes + OH_CACHE_LINE - 1) / OH_CACHE_LINE;
}
