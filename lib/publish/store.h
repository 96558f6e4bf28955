/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * The offline half of publishing. One thread, the writer, makes every call in this header.
 *
 * A segment has three copies. The writer edits *staging* and marks the cache lines that it changed:
 * they are the update vector. Readers see *home*, except during a publish:
 *
 *   1. Copy the lines from staging to *spare*; point readers at spare; let a grace period pass.
 *      The change is now VISIBLE to every reader.
 *   2. Copy them from spare to home; point readers back; let a grace period pass.
 *      What the change replaced is now RETIRED, and is freed.
 *
 * Readers return to home, and do not alternate, so that one copy stays in their caches. Every copy
 * is allocated with its segment, so publishing cannot fail. A stalled reader delays tickets, but
 * costs no memory: changes pile up in staging and go out together.
 */
#pragma once

#include "lib/base/error.h"
#include "lib/publish/image.h"

struct oh_store;

struct oh_extent {
	size_t from, to;
};

struct oh_segment {
	void *data; /* the staging copy: call oh_segment_touch() for all that you write */
	size_t size;
	oh_segment_id id;

	/* The rest belongs to the store. */
	bool enlisted, published, shared;
	uint64_t *dirty;   /* a bit for each line changed since the last step 1 */
	uint64_t *copying; /* the lines that step 2 has yet to copy */
	void *spare, *home;
	struct oh_store *store;
	struct oh_segment *next_dead;
	size_t limit;				/* up to which it can grow in place, or 0 */
	struct oh_extent discarded, discarding; /* for step 1, and for step 2 */
	size_t warmed;
};

/* Names one publish. Later publishes have greater tickets; ticket 0 is always retired. */
typedef uint64_t oh_ticket;

struct oh_store_stats {
	uint64_t publishes;
	uint64_t lines;	 /* the update vectors' lengths, summed */
	size_t segments; /* those that are alive */
	size_t bytes;	 /* all copies, of dead segments that are not yet freed too */
};

struct oh_store *oh_store_create(void);
/* Frees all segments and readers too. No reader may be running. */
void oh_store_destroy(struct oh_store *store);

/* NULL past OH_READERS_MAX. Hand the result to the thread that will read. */
struct oh_reader *oh_reader_create(struct oh_store *store);

/* A zeroed segment, rounded up to whole lines; NULL when memory or segment numbers run out. */
struct oh_segment *oh_segment_create(struct oh_store *store, size_t size);

/*
 * A segment with one copy, for what is built once. It needs no touching, and may be written until
 * something that refers to it is committed.
 */
struct oh_segment *oh_segment_create_shared(struct oh_store *store, size_t size);

/* Readers keep it until the next publish retires. Cannot fail; accepts NULL. */
void oh_segment_destroy(struct oh_segment *segment);

/* Destroys `*segment`, and gives its number and its handle to `successor`. Cannot fail. */
void oh_segment_replace(struct oh_segment **segment, struct oh_segment *successor);

/* Keeps the number and the content; new bytes are zero. On -ENOMEM nothing has changed. */
int oh_segment_resize(struct oh_segment **segment, size_t size);
/* Cuts off, in place, an end that was never written or read. False if it is too small for that. */
bool oh_segment_shrink(struct oh_segment *segment, size_t size);

void oh_segment_enlist(struct oh_segment *segment);

/* Adds `size` bytes at `at`, which points into `segment->data`, to the update vector. */
static inline void oh_segment_touch(struct oh_segment *segment, const void *at, size_t size)
{
	size_t offset = (const char *)at - (const char *)segment->data;

	for (size_t line = offset / OH_CACHE_LINE; line * OH_CACHE_LINE < offset + size; line++)
		segment->dirty[line / 64] |= UINT64_C(1) << line % 64;
	if (OH_UNLIKELY(!segment->enlisted))
		oh_segment_enlist(segment);
}

/* The staging copies as an image, for the writer's own lookups. The pointer never changes. */
const struct oh_image *oh_store_staging(const struct oh_store *store);
/* What readers see now. The writer may use it until its next poll. */
const struct oh_image *oh_store_published(const struct oh_store *store);

/* Asks for staging to be published, and returns the ticket of the publish that will cover it. */
oh_ticket oh_store_commit(struct oh_store *store);

/*
 * Takes every step that needs no waiting, and returns true while a publish is under way. It starts
 * one only if `may_start`, by which the caller says that staging is consistent and sets the pace.
 */
bool oh_store_poll(struct oh_store *store, bool may_start);

/* The newest tickets that have reached each stage. */
oh_ticket oh_store_committed(const struct oh_store *store);
oh_ticket oh_store_visible(const struct oh_store *store);
oh_ticket oh_store_retired(const struct oh_store *store);

/* Commits, and blocks until that publish has retired. */
void oh_store_sync(struct oh_store *store);

struct oh_store_stats oh_store_stats(const struct oh_store *store);

/* Fails if a line that nobody touched differs from what readers see: a missing touch. */
int oh_store_check(const struct oh_store *store, struct oh_error *error);
