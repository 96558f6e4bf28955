/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * The online half of publishing: what a thread that looks up needs.
 *
 * An image is a directory of segments. Segments hold offsets and segment numbers, never pointers.
 * Between oh_reader_enter() and oh_reader_leave() nothing in the image changes and nothing in it
 * is freed, so lookups need no concurrency code of their own. Keep no pointer into it after that.
 */
#pragma once

#include "lib/base/util.h"

#define OH_SEGMENTS_MAX 4096
#define OH_READERS_MAX 128

typedef uint16_t oh_segment_id;
#define OH_NO_SEGMENT 0

struct oh_image {
	const void *segments[OH_SEGMENTS_MAX];
};

/* Cache-aligned; NULL for OH_NO_SEGMENT, and for a segment that is not published yet. */
static inline const void *oh_image_segment(const struct oh_image *image, oh_segment_id id)
{
	return image->segments[id];
}

/* One thread's right to read a store. It comes from oh_reader_create(), and starts offline. */
struct oh_reader;

/* An online reader holds up publishing until it next leaves. Go offline before sleeping. */
void oh_reader_online(struct oh_reader *reader);
void oh_reader_offline(struct oh_reader *reader);

const struct oh_image *oh_reader_enter(struct oh_reader *reader);
void oh_reader_leave(struct oh_reader *reader);
