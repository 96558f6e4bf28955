/* SPDX-License-Identifier: BSD-3-Clause */
/* Segments so large that the writer cannot afford to copy one, or to fault one in, at a go. */
#pragma once

#include "lib/publish/store.h"

/* As oh_segment_create(), with addresses set aside so that it can grow in place to `limit`. */
struct oh_segment *oh_segment_create_growable(struct oh_store *store, size_t size, size_t limit);
/* New bytes are zero. Returns 0 or -ENOMEM, as it does past the limit. */
int oh_segment_grow(struct oh_segment *segment, size_t size);

/*
 * Gives back the memory of the whole huge pages between two offsets, which become zero. Readers see
 * that with the next publish. Until then, a further call must go on from where the last one ended,
 * or does nothing.
 */
void oh_segment_discard(struct oh_segment *segment, size_t from, size_t to);

/*
 * A virtual machine can take milliseconds over the first write to a huge page, and a segment has
 * three copies. Each call faults in at most one page of one copy, until it returns true: then all
 * copies are resident between the offsets.
 */
bool oh_segment_warm(struct oh_segment *segment, size_t from, size_t to);
