/* SPDX-License-Identifier: BSD-3-Clause */
/* What store.c and large.c share. */
#pragma once

#include "lib/publish/store.h"

/* Of `dirty` and of `copying`, in a segment of that size. */
static inline size_t oh_bitmap_words(size_t size)
{
	return (size / OH_CACHE_LINE + 63) / 64;
}

/* Keeps the store's count of bytes. */
void oh_segment_set_size(struct oh_segment *segment, size_t size);
