/* SPDX-License-Identifier: BSD-3-Clause */
#include "lib/publish/store.h"

#include <sched.h>
#include <stdatomic.h>
#include <stdlib.h>
#include <string.h>

#include <rte_rcu_qsbr.h>

#include "lib/base/mem.h"
#include "lib/publish/large.h"
#include "lib/publish/segment.h"

enum phase {
	IDLE,
	LEAVING_HOME,  /* step 1's grace period */
	LEAVING_SPARE, /* step 2's */
};

struct oh_reader {
	struct rte_rcu_qsbr *rcu;
	_Atomic(const struct oh_image *) *current;
	unsigned number;
};

/* A directory entry as step 1 found it. `segment` is NULL if the entry was emptied. */
struct change {
	oh_segment_id id;
	struct oh_segment *segment;
};

struct oh_store {
	/* Readers load these, so they share no line with what the writer keeps changing. */
	_Atomic(const struct oh_image *) current;
	struct oh_reader readers[OH_READERS_MAX] OH_ALIGNED;
	struct oh_image home OH_ALIGNED;
	/* Points at home too, except for the segments in flight: the rest stay in cache. */
	struct oh_image spare;

	struct oh_image staging;
	struct oh_segment *segments[OH_SEGMENTS_MAX];
	oh_segment_id lowest_free; /* no number below it is free */

	/* What the next publish will take. */
	bool is_changed[OH_SEGMENTS_MAX];
	oh_segment_id changed[OH_SEGMENTS_MAX];
	unsigned changed_count;
	struct oh_segment *dead;

	/* What the present publish took. */
	struct change flight[OH_SEGMENTS_MAX];
	unsigned flight_count;
	struct oh_segment *dead_in_flight;

	enum phase phase;
	uint64_t grace_period;
	oh_ticket committed, started, visible, retired;
	struct rte_rcu_qsbr *rcu;
	unsigned reader_count;
	struct oh_store_stats stats;
};

struct oh_reader *oh_reader_create(struct oh_store *store)
{
	struct oh_reader *reader;

	if (store->reader_count == OH_READERS_MAX)
		return NULL;
	reader = &store->readers[store->reader_count];
	*reader = (struct oh_reader){store->rcu, &store->current, store->reader_count++};
	rte_rcu_qsbr_thread_register(reader->rcu, reader->number);
	return reader;
}

void oh_reader_online(struct oh_reader *reader)
{
	rte_rcu_qsbr_thread_online(reader->rcu, reader->number);
}

void oh_reader_offline(struct oh_reader *reader)
{
	rte_rcu_qsbr_thread_offline(reader->rcu, reader->number);
}

const struct oh_image *oh_reader_enter(struct oh_reader *reader)
{
	/* Acquire: no read of a segment may pass the read of the pointer that announced it. */
	return atomic_load_explicit(reader->current, memory_order_acquire);
}

void oh_reader_leave(struct oh_reader *reader)
{
	rte_rcu_qsbr_quiescent(reader->rcu, reader->number);
}

static size_t bitmap_words(const struct oh_segment *segment)
{
	return oh_bitmap_words(segment->size);
}

static size_t bytes_held(const struct oh_segment *segment)
{
	return segment->size * (segment->shared ? 1 : 3);
}

void oh_segment_set_size(struct oh_segment *segment, size_t size)
{
	segment->store->stats.bytes -= bytes_held(segment);
	segment->size = size;
	segment->store->stats.bytes += bytes_held(segment);
}

static void *allocate_copy(const struct oh_segment *segment, enum oh_page_use use)
{
	return segment->limit ? oh_pages_reserve(segment->size, segment->limit, use)
			      : oh_pages_alloc(segment->size, use);
}

static void shrink_copy(const struct oh_segment *segment, void *copy, size_t size,
			enum oh_page_use use)
{
	if (segment->limit)
		oh_pages_retract(copy, size, segment->limit, use);
	else
		oh_pages_shrink(copy, segment->size, size, use);
}

static void free_copy(const struct oh_segment *segment, void *copy, enum oh_page_use use)
{
	if (segment->limit)
		oh_pages_unreserve(copy, segment->size, segment->limit, use);
	else
		oh_pages_free(copy, segment->size, use);
}

static void free_segment(struct oh_segment *segment)
{
	segment->store->stats.bytes -= bytes_held(segment);
	if (!segment->shared) {
		free_copy(segment, segment->data, OH_PAGES_COLD);
		free_copy(segment, segment->spare, OH_PAGES_COLD);
	}
	free_copy(segment, segment->home, OH_PAGES_HOT);
	free(segment->dirty);
	free(segment->copying);
	free(segment);
}

static void free_dead(struct oh_segment **list)
{
	while (*list) {
		struct oh_segment *segment = *list;

		*list = segment->next_dead;
		free_segment(segment);
	}
}

static void mark_changed(struct oh_store *store, oh_segment_id id)
{
	if (!store->is_changed[id])
		store->changed[store->changed_count++] = id;
	store->is_changed[id] = true;
}

void oh_segment_enlist(struct oh_segment *segment)
{
	segment->enlisted = true;
	mark_changed(segment->store, segment->id);
}

static void set_entry(struct oh_store *store, oh_segment_id id, struct oh_segment *segment)
{
	store->segments[id] = segment;
	store->staging.segments[id] = segment ? segment->data : NULL;
	mark_changed(store, id);
	if (segment)
		segment->id = id;
	else
		store->lowest_free = OH_MIN(store->lowest_free, id);
}

static bool allocate_copies(struct oh_segment *segment)
{
	segment->home = allocate_copy(segment, OH_PAGES_HOT);
	segment->dirty = oh_alloc_array(bitmap_words(segment), sizeof(uint64_t));
	if (segment->shared) {
		segment->data = segment->spare = segment->home;
		return segment->home && segment->dirty;
	}
	segment->data = allocate_copy(segment, OH_PAGES_COLD);
	segment->spare = allocate_copy(segment, OH_PAGES_COLD);
	segment->copying = oh_alloc_array(bitmap_words(segment), sizeof(uint64_t));
	return segment->home && segment->dirty && segment->data && segment->spare &&
	       segment->copying;
}

static struct oh_segment *create_segment(struct oh_store *store, size_t size, size_t limit,
					 bool shared)
{
	struct oh_segment *segment;

	while (store->lowest_free < OH_SEGMENTS_MAX && store->segments[store->lowest_free])
		store->lowest_free++;
	if (store->lowest_free == OH_SEGMENTS_MAX || size > SIZE_MAX / 4)
		return NULL;
	segment = oh_alloc(sizeof(*segment));
	if (!segment)
		return NULL;
	segment->size = oh_round_up(OH_MAX(size, 1), OH_CACHE_LINE);
	segment->limit = limit;
	segment->shared = shared;
	segment->store = store;
	store->stats.bytes += bytes_held(segment);
	if (!allocate_copies(segment)) {
		free_segment(segment);
		return NULL;
	}
	set_entry(store, store->lowest_free, segment);
	store->stats.segments++;
	return segment;
}

struct oh_segment *oh_segment_create(struct oh_store *store, size_t size)
{
	return create_segment(store, size, 0, false);
}

struct oh_segment *oh_segment_create_growable(struct oh_store *store, size_t size, size_t limit)
{
	return create_segment(store, size, limit, false);
}

struct oh_segment *oh_segment_create_shared(struct oh_store *store, size_t size)
{
	return create_segment(store, size, 0, true);
}

void oh_segment_destroy(struct oh_segment *segment)
{
	struct oh_store *store;

	if (!segment)
		return;
	store = segment->store;
	/* The number may be reused at once: a publish changes the whole directory in one step. */
	set_entry(store, segment->id, NULL);
	store->stats.segments--;
	if (segment->published) {
		segment->next_dead = store->dead;
		store->dead = segment;
	} else {
		free_segment(segment);
	}
}

void oh_segment_replace(struct oh_segment **segment, struct oh_segment *successor)
{
	oh_segment_id id = (*segment)->id;

	oh_segment_destroy(*segment);
	set_entry(successor->store, successor->id, NULL);
	set_entry(successor->store, id, successor);
	*segment = successor;
}

int oh_segment_resize(struct oh_segment **segment, size_t size)
{
	struct oh_segment *successor =
		create_segment((*segment)->store, size, 0, (*segment)->shared);
	size_t kept;

	if (!successor)
		return -ENOMEM;
	kept = OH_MIN((*segment)->size, successor->size);
	memcpy(successor->data, (*segment)->data, kept);
	oh_segment_touch(successor, successor->data, kept);
	oh_segment_replace(segment, successor);
	return 0;
}

bool oh_segment_shrink(struct oh_segment *segment, size_t size)
{
	size = oh_round_up(size, OH_CACHE_LINE);
	if (size > segment->size || segment->shared || !oh_pages_can_shrink_to(size))
		return false;
	shrink_copy(segment, segment->data, size, OH_PAGES_COLD);
	shrink_copy(segment, segment->spare, size, OH_PAGES_COLD);
	shrink_copy(segment, segment->home, size, OH_PAGES_HOT);
	oh_segment_set_size(segment, size);
	return true;
}

/* Discards what is due, then copies the lines that `copying` marks, and returns their number. */
static size_t copy_lines(const struct oh_segment *segment, char *to, const char *from)
{
	const struct oh_extent *gone = &segment->discarding;
	size_t count = 0;

	if (gone->to)
		oh_pages_discard(to + gone->from, gone->to - gone->from);
	for (size_t word = 0; word < bitmap_words(segment); word++) {
		for (uint64_t bits = segment->copying[word]; bits; bits &= bits - 1, count++) {
			size_t offset = (word * 64 + __builtin_ctzll(bits)) * OH_CACHE_LINE;

			memcpy(to + offset, from + offset, OH_CACHE_LINE);
		}
	}
	return count;
}

static void switch_readers(struct oh_store *store, const struct oh_image *image, enum phase phase)
{
	/* Release: a reader that sees the pointer must see the lines copied before it. */
	atomic_store_explicit(&store->current, image, memory_order_release);
	store->grace_period = rte_rcu_qsbr_start(store->rcu);
	store->phase = phase;
}

static void move_to_spare(struct oh_store *store)
{
	for (unsigned i = 0; i < store->changed_count; i++) {
		oh_segment_id id = store->changed[i];
		struct oh_segment *segment = store->segments[id];

		store->is_changed[id] = false;
		store->flight[i] = (struct change){id, segment};
		store->spare.segments[id] = segment ? segment->spare : NULL;
		if (!segment)
			continue;
		segment->enlisted = false;
		segment->published = true;
		if (!segment->shared) {
			uint64_t *clean = segment->copying;

			segment->copying = segment->dirty;
			segment->dirty = clean;
			segment->discarding = segment->discarded;
			segment->discarded = (struct oh_extent){0};
			store->stats.lines += copy_lines(segment, segment->spare, segment->data);
		}
	}
	store->flight_count = store->changed_count;
	store->changed_count = 0;
	store->dead_in_flight = store->dead;
	store->dead = NULL;
	store->started++;
	switch_readers(store, &store->spare, LEAVING_HOME);
}

static void move_home(struct oh_store *store)
{
	store->visible = store->started;
	for (unsigned i = 0; i < store->flight_count; i++) {
		struct oh_segment *segment = store->flight[i].segment;

		store->home.segments[store->flight[i].id] = segment ? segment->home : NULL;
		if (segment && !segment->shared) {
			copy_lines(segment, segment->home, segment->spare);
			memset(segment->copying, 0, bitmap_words(segment) * sizeof(uint64_t));
		}
	}
	switch_readers(store, &store->home, LEAVING_SPARE);
}

static void retire(struct oh_store *store)
{
	for (unsigned i = 0; i < store->flight_count; i++) {
		oh_segment_id id = store->flight[i].id;

		store->spare.segments[id] = store->home.segments[id];
	}
	free_dead(&store->dead_in_flight);
	store->retired = store->started;
	store->stats.publishes++;
	store->phase = IDLE;
}

bool oh_store_poll(struct oh_store *store, bool may_start)
{
	for (;;) {
		if (store->phase == IDLE) {
			if (!may_start || store->committed == store->started)
				return false;
			move_to_spare(store);
		}
		if (!rte_rcu_qsbr_check(store->rcu, store->grace_period, false))
			return true;
		if (store->phase == LEAVING_HOME)
			move_home(store);
		else
			retire(store);
	}
}

oh_ticket oh_store_commit(struct oh_store *store)
{
	if (store->changed_count)
		store->committed = store->started + 1;
	return store->committed;
}

void oh_store_sync(struct oh_store *store)
{
	oh_store_commit(store);
	while (oh_store_poll(store, true))
		sched_yield();
}

oh_ticket oh_store_committed(const struct oh_store *store)
{
	return store->committed;
}

oh_ticket oh_store_visible(const struct oh_store *store)
{
	return store->visible;
}

oh_ticket oh_store_retired(const struct oh_store *store)
{
	return store->retired;
}

const struct oh_image *oh_store_staging(const struct oh_store *store)
{
	return &store->staging;
}

const struct oh_image *oh_store_published(const struct oh_store *store)
{
	return atomic_load_explicit(&store->current, memory_order_relaxed);
}

struct oh_store_stats oh_store_stats(const struct oh_store *store)
{
	return store->stats;
}

int oh_store_check(const struct oh_store *store, struct oh_error *error)
{
	for (unsigned id = 0; id < OH_SEGMENTS_MAX; id++) {
		const struct oh_segment *segment = store->segments[id];
		const char *seen;

		if (!segment || segment->shared)
			continue;
		seen = store->phase == LEAVING_HOME ? segment->spare : segment->home;
		for (size_t line = 0; line < segment->size / OH_CACHE_LINE; line++) {
			size_t at = line * OH_CACHE_LINE;

			if (at >= segment->discarded.from && at < segment->discarded.to)
				continue;
			if (!(segment->dirty[line / 64] >> line % 64 & 1) &&
			    memcmp((const char *)segment->data + at, seen + at, OH_CACHE_LINE) != 0)
				return oh_fail(error, EFAULT,
					       "segment %u changed at byte %zu without a touch", id,
					       at);
		}
	}
	return 0;
}

struct oh_store *oh_store_create(void)
{
	size_t rcu_size = rte_rcu_qsbr_get_memsize(OH_READERS_MAX);
	struct oh_store *store = oh_pages_alloc(sizeof(*store), OH_PAGES_COLD);

	if (!store)
		return NULL;
	/* DPDK's cache line is 128 bytes on some CPUs. */
	store->rcu = aligned_alloc(RTE_CACHE_LINE_SIZE, oh_round_up(rcu_size, RTE_CACHE_LINE_SIZE));
	if (!store->rcu) {
		oh_store_destroy(store);
		return NULL;
	}
	rte_rcu_qsbr_init(store->rcu, OH_READERS_MAX);
	store->current = &store->home;
	store->lowest_free = OH_NO_SEGMENT + 1;
	return store;
}

void oh_store_destroy(struct oh_store *store)
{
	if (!store)
		return;
	for (unsigned id = 0; id < OH_SEGMENTS_MAX; id++)
		oh_segment_destroy(store->segments[id]);
	free_dead(&store->dead);
	free_dead(&store->dead_in_flight);
	free(store->rcu);
	oh_pages_free(store, sizeof(*store), OH_PAGES_COLD);
}
