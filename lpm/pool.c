/* SPDX-License-Identifier: BSD-3-Clause */
#include "lpm/pool.h"

#include <stdlib.h>

#include "lib/base/mem.h"
#include "lpm/state.h"

struct oh_lpm_pool {
	struct oh_store *store;
	uint64_t seed;
	struct oh_segment *directory; /* the oh_lpm_id() of each number */
	struct oh_lpm *members[OH_LPM_NUMBERS];
	uint32_t end; /* no number from here on was used yet */
	uint64_t suspended[OH_HOP_MAX / 64 + 1];
};

struct oh_lpm_pool *oh_lpm_pool_create(struct oh_store *store, uint64_t seed)
{
	struct oh_lpm_pool *pool = oh_alloc(sizeof(*pool));

	if (!pool)
		return NULL;
	pool->store = store;
	pool->seed = seed;
	pool->directory = oh_segment_create(store, OH_LPM_NUMBERS * sizeof(oh_segment_id));
	if (pool->directory)
		return pool;
	free(pool);
	return NULL;
}

void oh_lpm_pool_destroy(struct oh_lpm_pool *pool)
{
	if (pool)
		oh_segment_destroy(pool->directory);
	free(pool);
}

oh_segment_id oh_lpm_pool_id(const struct oh_lpm_pool *pool)
{
	return pool->directory->id;
}

static void set_member(struct oh_lpm_pool *pool, uint32_t number, struct oh_lpm *lpm)
{
	oh_segment_id *id = (oh_segment_id *)pool->directory->data + number;

	pool->members[number] = lpm;
	*id = lpm ? oh_lpm_id(lpm) : OH_NO_SEGMENT;
	oh_segment_touch(pool->directory, id, sizeof(*id));
}

struct oh_lpm *oh_lpm_create_in(struct oh_lpm_pool *pool)
{
	uint32_t number = 1;
	struct oh_lpm *lpm;

	while (number < OH_LPM_NUMBERS && pool->members[number])
		number++;
	lpm = number < OH_LPM_NUMBERS ? oh_lpm_create(pool->store, pool->seed) : NULL;
	if (!lpm)
		return NULL;
	lpm->pool = pool;
	lpm->number = number;
	memcpy(lpm->config.suspended, pool->suspended, sizeof(pool->suspended));
	set_member(pool, number, lpm);
	pool->end = OH_MAX(pool->end, number + 1);
	return lpm;
}

void oh_pool_leave(struct oh_lpm *lpm)
{
	set_member(lpm->pool, lpm->number, NULL);
}

uint32_t oh_lpm_number(const struct oh_lpm *lpm)
{
	return lpm->number;
}

void oh_lpm_pool_settle(struct oh_lpm_pool *pool)
{
	for (uint32_t number = 1; number < pool->end; number++)
		if (pool->members[number])
			oh_lpm_settle(pool->members[number]);
}

size_t oh_lpm_pool_hop_uses(const struct oh_lpm_pool *pool, oh_hop hop)
{
	size_t uses = 0;

	for (uint32_t number = 1; number < pool->end; number++)
		if (pool->members[number])
			uses += oh_lpm_hop_uses(pool->members[number], hop);
	return uses;
}

void oh_lpm_pool_suspend_hop(struct oh_lpm_pool *pool, oh_hop hop, bool suspended)
{
	if ((pool->suspended[hop / 64] >> hop % 64 & 1) == suspended)
		return;
	pool->suspended[hop / 64] ^= UINT64_C(1) << hop % 64;
	for (uint32_t number = 1; number < pool->end; number++)
		if (pool->members[number])
			oh_lpm_suspend_hop(pool->members[number], hop, suspended);
}

static struct oh_lpm *first_to_review(const struct oh_lpm_pool *pool)
{
	for (uint32_t number = 1; number < pool->end; number++)
		if (pool->members[number] && oh_lpm_review_is_due(pool->members[number]))
			return pool->members[number];
	return NULL;
}

bool oh_lpm_pool_review_is_due(const struct oh_lpm_pool *pool)
{
	return first_to_review(pool);
}

int oh_lpm_pool_review(struct oh_lpm_pool *pool)
{
	struct oh_lpm *lpm = first_to_review(pool);
	int rc = lpm ? oh_lpm_review(lpm) : 0;

	return rc ? rc : oh_lpm_pool_review_is_due(pool);
}
