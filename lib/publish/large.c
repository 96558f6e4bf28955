/* SPDX-License-Identifier: BSD-3-Clause */
#include "lib/publish/large.h"

#include <stdlib.h>
#include <string.h>

#include "lib/base/mem.h"
#include "lib/publish/segment.h"

#define COPIES 3

static bool grow_bitmap(uint64_t **bitmap, size_t words, size_t more_words)
{
	uint64_t *grown = oh_realloc_array(*bitmap, more_words, sizeof(*grown));

	if (!grown)
		return false;
	memset(grown + words, 0, (more_words - words) * sizeof(*grown));
	*bitmap = grown;
	return true;
}

int oh_segment_grow(struct oh_segment *segment, size_t size)
{
	size_t words = oh_bitmap_words(segment->size);

	size = oh_round_up(size, OH_CACHE_LINE);
	if (size <= segment->size)
		return 0;
	if (size > segment->limit || !grow_bitmap(&segment->dirty, words, oh_bitmap_words(size)) ||
	    !grow_bitmap(&segment->copying, words, oh_bitmap_words(size)) ||
	    !oh_pages_extend(segment->data, size, OH_PAGES_COLD) ||
	    !oh_pages_extend(segment->spare, size, OH_PAGES_COLD) ||
	    !oh_pages_extend(segment->home, size, OH_PAGES_HOT))
		return -ENOMEM;
	oh_segment_set_size(segment, size);
	return 0;
}

void oh_segment_discard(struct oh_segment *segment, size_t from, size_t to)
{
	struct oh_extent *pending = &segment->discarded;

	from = oh_round_up(from, OH_HUGE_PAGE);
	to -= to % OH_HUGE_PAGE;
	if (!segment->limit || from >= to || (pending->to && pending->to != from))
		return;
	oh_pages_discard((char *)segment->data + from, to - from);
	*pending = (struct oh_extent){pending->to ? pending->from : from, to};
	oh_segment_enlist(segment);
}

bool oh_segment_warm(struct oh_segment *segment, size_t from, size_t to)
{
	char *const copies[COPIES] = {segment->data, segment->spare, segment->home};
	size_t first = from / OH_HUGE_PAGE * COPIES, at;
	size_t end = oh_round_up(OH_MIN(to, segment->size), OH_HUGE_PAGE) / OH_HUGE_PAGE * COPIES;

	if (segment->size < OH_HUGE_PAGE)
		return true;
	if (segment->warmed < first || segment->warmed > end + COPIES)
		segment->warmed = first;
	if (segment->warmed >= end)
		return true;
	at = segment->warmed / COPIES * OH_HUGE_PAGE;
	segment->warmed += oh_pages_warm(copies[segment->warmed % COPIES] + at, segment->size - at);
	return false;
}
