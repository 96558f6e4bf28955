/* SPDX-License-Identifier: BSD-3-Clause */
#include "lpm/pool.h"

#include <assert.h>

#include "lib/base/mem.h"
#include "lpm/commons.h"
#include "lpm/state.h"

/* Large, but resident only as far as it is used. */
struct oh_lpm_pool {
	uint64_t seed;
	struct oh_segment *directory;
	TAILQ_HEAD(, oh_lpm) queues[OH_QUEUES];
	uint32_t taken_to; /* no number up to this one is free */
	struct oh_lpm *members[OH_LPM_NUMBERS];
	struct oh_hop_set suspended;
	struct oh_commons commons;
};

struct oh_lpm_pool *oh_lpm_pool_create(struct oh_store *store, uint64_t seed)
{
	struct oh_lpm_pool *pool = oh_pages_alloc(sizeof(*pool), OH_PAGES_COLD);

	if (!pool)
		return NULL;
	pool->seed = seed ? seed : oh_entropy();
	pool->commons.heap.store = store;
	for (enum oh_queue queue = 0; queue < OH_QUEUES; queue++)
		TAILQ_INIT(&pool->queues[queue]);
	pool->directory = oh_segment_create(store, sizeof(struct oh_directory));
	if (!pool->directory) {
		oh_lpm_pool_destroy(pool);
		return NULL;
	}
	return pool;
}

void oh_lpm_pool_destroy(struct oh_lpm_pool *pool)
{
	if (!pool)
		return;
	assert(!pool->commons.heap.chunks);
	oh_segment_destroy(pool->directory);
	oh_pages_free(pool, sizeof(*pool), OH_PAGES_COLD);
}

oh_segment_id oh_lpm_pool_id(const struct oh_lpm_pool *pool)
{
	return pool->directory->id;
}

struct oh_lpm *oh_lpm_create_in(struct oh_lpm_pool *pool)
{
	struct oh_fib_config config = oh_fib_defaults(pool->commons.heap.store, pool->seed);
	struct oh_lpm *lpm;

	config.suspended = &pool->suspended;
	config.commons = &pool->commons;
	config.number = pool->taken_to + 1;
	while (config.number < OH_LPM_NUMBERS && pool->members[config.number])
		config.number++;
	lpm = config.number < OH_LPM_NUMBERS ? oh_lpm_create_with(&config) : NULL;
	if (!lpm)
		return NULL;
	lpm->pool = pool;
	pool->members[config.number] = lpm;
	pool->taken_to = config.number;
	return lpm;
}

uint32_t oh_lpm_number(const struct oh_lpm *lpm)
{
	return lpm->config.number;
}

static void set_queued(struct oh_lpm *lpm, enum oh_queue queue, bool queued)
{
	if (queued && !lpm->is_queued[queue])
		TAILQ_INSERT_TAIL(&lpm->pool->queues[queue], lpm, links[queue]);
	else if (!queued && lpm->is_queued[queue])
		TAILQ_REMOVE(&lpm->pool->queues[queue], lpm, links[queue]);
	lpm->is_queued[queue] = queued;
}

void oh_pool_requeue(struct oh_lpm *lpm)
{
	set_queued(lpm, OH_TO_SETTLE, lpm->changed);
	set_queued(lpm, OH_TO_REVIEW, oh_lpm_review_is_due(lpm));
}

static struct oh_member_view *view_of(const struct oh_lpm *lpm, enum oh_family family)
{
	struct oh_directory *directory = lpm->pool->directory->data;

	return &directory->views[family][lpm->config.number];
}

static bool is_shown(const struct oh_lpm *lpm, enum oh_family family, struct oh_member_view view)
{
	return memcmp(view_of(lpm, family), &view, sizeof(view)) == 0;
}

static void show(struct oh_lpm *lpm, enum oh_family family, struct oh_member_view view)
{
	if (is_shown(lpm, family, view))
		return;
	*view_of(lpm, family) = view;
	oh_segment_touch(lpm->pool->directory, view_of(lpm, family), sizeof(view));
}

void oh_pool_show(struct oh_lpm *lpm)
{
	for (enum oh_family family = 0; family < OH_FAMILIES; family++)
		show(lpm, family, oh_member_view(lpm->fibs[family]));
}

bool oh_pool_shows(const struct oh_lpm *lpm, enum oh_family family)
{
	return is_shown(lpm, family, oh_member_view(lpm->fibs[family]));
}

void oh_pool_leave(struct oh_lpm *lpm)
{
	struct oh_lpm_pool *pool = lpm->pool;

	for (enum oh_family family = 0; family < OH_FAMILIES; family++)
		show(lpm, family, (struct oh_member_view){0});
	for (enum oh_queue queue = 0; queue < OH_QUEUES; queue++)
		set_queued(lpm, queue, false);
	pool->members[lpm->config.number] = NULL;
	pool->taken_to = OH_MIN(pool->taken_to, lpm->config.number - 1);
}

void oh_lpm_pool_settle(struct oh_lpm_pool *pool)
{
	while (!TAILQ_EMPTY(&pool->queues[OH_TO_SETTLE]))
		oh_lpm_settle(TAILQ_FIRST(&pool->queues[OH_TO_SETTLE]));
}

size_t oh_lpm_pool_hop_uses(const struct oh_lpm_pool *pool, oh_hop hop)
{
	return hop <= OH_HOP_MAX ? pool->commons.users[hop].routes : 0;
}

void oh_lpm_pool_suspend_hop(struct oh_lpm_pool *pool, oh_hop hop, bool suspended)
{
	const struct oh_hop_users *users = &pool->commons.users[hop];

	if (!oh_hop_set_put(&pool->suspended, hop, suspended))
		return;
	for (unsigned i = 0; i < users->count; i++) {
		users->fibs[i]->review_due = true;
		oh_pool_requeue(pool->members[users->fibs[i]->config->number]);
	}
}

bool oh_lpm_pool_review_is_due(const struct oh_lpm_pool *pool)
{
	return !TAILQ_EMPTY(&pool->queues[OH_TO_REVIEW]);
}

/* A member that is not done goes to the back, so that a large one holds up no others. */
int oh_lpm_pool_review(struct oh_lpm_pool *pool)
{
	int work = OH_REVIEW_WORK, rc = 0;

	while (work > 0 && !rc && oh_lpm_pool_review_is_due(pool)) {
		struct oh_lpm *lpm = TAILQ_FIRST(&pool->queues[OH_TO_REVIEW]);

		set_queued(lpm, OH_TO_REVIEW, false);
		rc = oh_review_within(lpm, &work);
	}
	return rc ? rc : oh_lpm_pool_review_is_due(pool);
}
