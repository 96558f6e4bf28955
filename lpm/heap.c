/* SPDX-License-Identifier: BSD-3-Clause */
#include "lpm/heap.h"

#include <stdlib.h>
#include <string.h>

#include "lib/base/mem.h"

/* The first segment is small, for a router with a few small tables. */
#define FIRST_LINES 4096
#define CHUNK_LINES (OH_HUGE_PAGE / OH_CACHE_LINE)

_Static_assert(CHUNK_LINES <= UINT16_MAX, "a line's number fits in 16 bits");

struct oh_chunk {
	struct oh_chunk *next;
	struct oh_segment *segment;
	unsigned pieces;
	unsigned longest; /* no free run is longer */
	unsigned lines;
	bool taken[];
};

static struct oh_chunk *create_chunk(struct oh_store *store, unsigned lines)
{
	struct oh_chunk *chunk = oh_alloc(sizeof(*chunk) + lines * sizeof(bool));

	if (!chunk)
		return NULL;
	chunk->segment = oh_segment_create(store, (size_t)lines * OH_CACHE_LINE);
	if (!chunk->segment) {
		free(chunk);
		return NULL;
	}
	chunk->lines = chunk->longest = lines;
	return chunk;
}

/* The first line of the first free run that is long enough, or 0. */
static unsigned find_run(struct oh_chunk *chunk, unsigned lines)
{
	const bool *at = chunk->taken + 1, *end = chunk->taken + chunk->lines;

	if (lines > chunk->longest)
		return 0;
	while ((at = memchr(at, false, end - at)) && end - at >= lines) {
		const bool *obstacle = memrchr(at, true, lines);

		if (!obstacle)
			return at - chunk->taken;
		at = obstacle;
	}
	chunk->longest = lines - 1;
	return 0;
}

int oh_heap_alloc(struct oh_heap *heap, size_t bytes, struct oh_piece *piece)
{
	unsigned lines = oh_lines_for(bytes), line;
	struct oh_chunk **link, *chunk;

	for (link = &heap->chunks;; link = &chunk->next) {
		bool is_first = !heap->chunks && lines < FIRST_LINES;

		if (!*link)
			*link = create_chunk(heap->store, is_first ? FIRST_LINES : CHUNK_LINES);
		chunk = *link;
		if (!chunk)
			return -ENOMEM;
		line = find_run(chunk, lines);
		if (line)
			break;
	}
	memset(chunk->taken + line, true, lines);
	chunk->pieces++;
	*piece = (struct oh_piece){chunk->segment, line, lines};
	memset(oh_piece_at(piece, 0), 0, oh_piece_bytes(piece));
	oh_segment_touch(piece->segment, oh_piece_at(piece, 0), oh_piece_bytes(piece));
	return 0;
}

void oh_heap_free(struct oh_heap *heap, struct oh_piece *piece)
{
	struct oh_chunk **link = &heap->chunks, *chunk;

	if (!piece->segment)
		return;
	while ((*link)->segment != piece->segment)
		link = &(*link)->next;
	chunk = *link;
	memset(chunk->taken + piece->line, false, piece->lines);
	chunk->longest = chunk->lines;
	*piece = (struct oh_piece){0};
	if (--chunk->pieces)
		return;
	*link = chunk->next;
	oh_segment_destroy(chunk->segment);
	free(chunk);
}
