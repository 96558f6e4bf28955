/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * The shared-node Fast Hash Table (the paper's section 2.1.3): a key's lists share one node where
 * they can. Lists therefore merge, and only the first `count` nodes of a list are its bucket's.
 *
 * Every link is one that some bucket counts. A delete that left a link which none counts would
 * later leave it pointing at a free node, since deletes find links by way of the counted nodes.
 */
#include "lib/papers/fht/offline.h"

static int sfht_create(const struct oh_engine_config *config, struct oh_engine_table **table,
		       struct oh_error *error)
{
	/* The pool grows as copies prove necessary. */
	return oh_fht_create(config, sizeof(struct oh_fht), 1, table, error);
}

/* The head or `next` that follows the bucket's own nodes. */
static uint32_t *end_of(const struct oh_fht *fht, uint32_t bucket)
{
	uint32_t *link = &oh_pool_chains(&fht->pool)->heads[bucket];

	for (uint32_t left = oh_fht_count(oh_fht_summary(fht), bucket); left; left--)
		link = &oh_pool_node(&fht->pool, *link)->next;
	return link;
}

static int sfht_insert(struct oh_engine_table *table, const void *key, uint32_t value)
{
	struct oh_fht *fht = (struct oh_fht *)table;
	struct oh_fht_buckets buckets = oh_fht_buckets(fht, key);
	struct oh_pool *pool = &fht->pool;
	enum oh_pool_role role = OH_POOL_ORIGINAL;
	uint32_t shared = 0;

	if (oh_fht_reserve(fht, buckets.count) < 0)
		return -ENOMEM;
	for (unsigned i = 0; i < buckets.count; i++, role = OH_POOL_COPY) {
		uint32_t *end = end_of(fht, buckets.at[i]);

		if (*end && *end != shared) {
			/* The list runs on into another's, so the key goes in front. */
			oh_pool_push(pool, buckets.at[i], oh_pool_take(pool, key, value, role));
			continue;
		}
		if (!shared)
			shared = oh_pool_take(pool, key, value, role);
		oh_pool_write(pool, end, shared);
	}
	oh_fht_add_to_counts(fht, &buckets, 1);
	return 0;
}

/* Lists may share the link to the key, so all are read before any is changed. */
static void sfht_remove(struct oh_engine_table *table, const void *key)
{
	struct oh_fht *fht = (struct oh_fht *)table;
	struct oh_fht_buckets buckets = oh_fht_buckets(fht, key);
	struct oh_pool *pool = &fht->pool;
	struct {
		uint32_t *link;
		uint32_t node;
		uint32_t successor; /* 0 if the bucket counts none */
	} places[OH_FHT_HASHES_MAX];

	for (unsigned i = 0; i < buckets.count; i++) {
		uint32_t *link = oh_pool_link(pool, buckets.at[i], key);
		const uint32_t *next = &oh_pool_node(pool, *link)->next;

		places[i].link = link;
		places[i].node = *link;
		places[i].successor = next == end_of(fht, buckets.at[i]) ? 0 : *next;
	}
	for (unsigned i = 0; i < buckets.count; i++) {
		if (places[i].successor || *places[i].link == places[i].node)
			oh_pool_write(pool, places[i].link, places[i].successor);
		if (pool->roles[places[i].node] != OH_POOL_FREE)
			oh_pool_release(pool, places[i].node);
	}
	oh_fht_add_to_counts(fht, &buckets, -1);
}

static int sfht_check(const struct oh_engine_table *table, struct oh_error *error)
{
	const struct oh_fht *fht = (const struct oh_fht *)table;
	int status = oh_pool_check(&fht->pool, true, error);

	return status < 0 ? status : oh_fht_check_copies(fht, error);
}

const struct oh_engine oh_engine_sfht = {
	.name = "sfht",
	.description = "shared-node Fast Hash Table: a key's buckets share its nodes",
	.options = {OH_FHT_OPTIONS},
	.find = oh_fht_find,
	.lookup = oh_fht_lookup,
	.create = sfht_create,
	.destroy = oh_fht_destroy,
	.insert = sfht_insert,
	.replace = oh_fht_replace_copies,
	.remove = sfht_remove,
	.walk = oh_fht_walk,
	.stats = oh_fht_stats,
	.check = sfht_check,
};
