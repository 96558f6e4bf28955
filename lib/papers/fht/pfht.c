/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * The pruned Fast Hash Table (the paper's sections 2.1.1 and 2.1.2): a key lives only in the bucket
 * that lookups choose, its *home*. A change of counters can move the keys that name those buckets,
 * so an offline basic table lists each bucket's *members*.
 *
 * Balancing raises the counter of a bucket that is home to several keys, if that parts them. A
 * delete sets its buckets' counters back to their true counts, so raises do not pile up.
 */
#include <stdlib.h>

#include "lib/base/mem.h"
#include "lib/papers/fht/offline.h"

enum {
	BALANCE = OH_FHT_OWN_OPTIONS
};

/* A node's `i`th membership is numbered node * hashes + i. 0 ends a list. */
struct pfht {
	struct oh_fht fht;
	bool balance;
	unsigned hashes;
	uint32_t *first; /* by bucket */
	uint32_t *next;	 /* by membership */
	uint32_t *homes; /* by node */
};

static void pfht_destroy(struct oh_engine_table *table)
{
	struct pfht *pfht = (struct pfht *)table;

	free(pfht->first);
	free(pfht->next);
	free(pfht->homes);
	oh_fht_destroy(table);
}

static int pfht_create(const struct oh_engine_config *config, struct oh_engine_table **table,
		       struct oh_error *error)
{
	struct oh_engine_table *base;
	int status = oh_fht_create(config, sizeof(struct pfht), 1, &base, error);
	struct pfht *pfht;

	if (status < 0)
		return status;
	pfht = (struct pfht *)base;
	pfht->balance = config->options[BALANCE] != 0;
	pfht->hashes = config->options[OH_FHT_HASHES];
	pfht->first = oh_alloc_array(oh_fht_summary(&pfht->fht)->buckets, sizeof(uint32_t));
	pfht->next = oh_alloc_array((base->capacity + 1) * pfht->hashes, sizeof(uint32_t));
	pfht->homes = oh_alloc_array(base->capacity + 1, sizeof(uint32_t));
	if (!pfht->first || !pfht->next || !pfht->homes) {
		pfht_destroy(base);
		return oh_fail_memory(error);
	}
	*table = base;
	return 0;
}

static const void *key_of(const struct pfht *pfht, uint32_t node)
{
	return oh_pool_node(&pfht->fht.pool, node)->key;
}

static uint32_t chosen_bucket(const struct pfht *pfht, const void *key)
{
	return oh_fht_choose(oh_fht_summary(&pfht->fht), oh_fht_hash(&pfht->fht, key)).bucket;
}

static uint32_t count_members(const struct pfht *pfht, uint32_t bucket)
{
	uint32_t count = 0;

	for (uint32_t at = pfht->first[bucket]; at; at = pfht->next[at])
		count++;
	return count;
}

static void move_home(struct pfht *pfht, uint32_t node)
{
	uint32_t bucket = chosen_bucket(pfht, key_of(pfht, node));

	if (bucket == pfht->homes[node])
		return;
	oh_pool_unlink(&pfht->fht.pool, pfht->homes[node], key_of(pfht, node));
	oh_pool_push(&pfht->fht.pool, bucket, node);
	pfht->homes[node] = bucket;
}

/* Whether the counters now give each of the bucket's few keys a bucket to itself. */
static bool would_part(const struct pfht *pfht, uint32_t bucket)
{
	const struct oh_chains *chains = oh_pool_chains(&pfht->fht.pool);
	uint32_t taken[OH_FHT_COUNTER_MAX];
	unsigned count = 0;

	for (uint32_t at = chains->heads[bucket]; at; at = oh_chain_node(chains, at)->next) {
		uint32_t choice = chosen_bucket(pfht, key_of(pfht, at));

		if (choice != bucket && chains->heads[choice])
			return false;
		for (unsigned i = 0; i < count; i++) {
			if (taken[i] == choice)
				return false;
		}
		taken[count++] = choice;
	}
	return true;
}

/* A raise can only drive out the bucket's own keys. It stops short of the overflow store. */
static void balance(struct pfht *pfht, uint32_t bucket)
{
	uint32_t count = oh_fht_count(oh_fht_summary(&pfht->fht), bucket);

	if (count < 2 || count >= OH_FHT_COUNTER_MAX ||
	    oh_chain_length(oh_pool_chains(&pfht->fht.pool), bucket, 2) < 2)
		return;
	for (uint32_t raised = count + 1; raised <= OH_FHT_COUNTER_MAX; raised++) {
		oh_fht_set_count(&pfht->fht, bucket, raised);
		if (would_part(pfht, bucket)) {
			for (uint32_t at = pfht->first[bucket]; at; at = pfht->next[at])
				move_home(pfht, at / pfht->hashes);
			return;
		}
	}
	oh_fht_set_count(&pfht->fht, bucket, count);
}

/* Counters that rose can drive out their buckets' keys; those that fell can draw in any member. */
static void settle(struct pfht *pfht, const struct oh_fht_buckets *buckets, bool fell)
{
	for (unsigned i = 0; i < buckets->count; i++) {
		for (uint32_t at = pfht->first[buckets->at[i]]; at; at = pfht->next[at]) {
			if (fell || pfht->homes[at / pfht->hashes] == buckets->at[i])
				move_home(pfht, at / pfht->hashes);
		}
	}
	for (unsigned i = 0; pfht->balance && i < buckets->count; i++) {
		for (uint32_t at = pfht->first[buckets->at[i]]; at; at = pfht->next[at])
			balance(pfht, pfht->homes[at / pfht->hashes]);
	}
}

static int pfht_insert(struct oh_engine_table *table, const void *key, uint32_t value)
{
	struct pfht *pfht = (struct pfht *)table;
	struct oh_fht_buckets buckets = oh_fht_buckets(&pfht->fht, key);
	uint32_t node;

	if (oh_fht_reserve(&pfht->fht, 1) < 0)
		return -ENOMEM;
	node = oh_pool_take(&pfht->fht.pool, key, value, OH_POOL_ORIGINAL);
	for (unsigned i = 0; i < buckets.count; i++) {
		pfht->next[node * pfht->hashes + i] = pfht->first[buckets.at[i]];
		pfht->first[buckets.at[i]] = node * pfht->hashes + i;
	}
	oh_fht_add_to_counts(&pfht->fht, &buckets, 1);
	pfht->homes[node] = chosen_bucket(pfht, key);
	oh_pool_push(&pfht->fht.pool, pfht->homes[node], node);
	settle(pfht, &buckets, false);
	return 0;
}

static void pfht_replace(struct oh_engine_table *table, const void *key, uint32_t value)
{
	struct pfht *pfht = (struct pfht *)table;

	oh_pool_set_value(&pfht->fht.pool, chosen_bucket(pfht, key), key, value);
}

static void pfht_remove(struct oh_engine_table *table, const void *key)
{
	struct pfht *pfht = (struct pfht *)table;
	struct oh_fht_buckets buckets = oh_fht_buckets(&pfht->fht, key);
	uint32_t node = oh_pool_unlink(&pfht->fht.pool, chosen_bucket(pfht, key), key);

	for (unsigned i = 0; i < buckets.count; i++) {
		uint32_t *link = &pfht->first[buckets.at[i]];

		while (*link != node * pfht->hashes + i)
			link = &pfht->next[*link];
		*link = pfht->next[*link];
		oh_fht_set_count(&pfht->fht, buckets.at[i], count_members(pfht, buckets.at[i]));
	}
	oh_pool_release(&pfht->fht.pool, node);
	settle(pfht, &buckets, true);
}

static struct oh_table_stats pfht_stats(const struct oh_engine_table *table)
{
	const struct pfht *pfht = (const struct pfht *)table;
	struct oh_table_stats stats = oh_fht_stats(table);

	stats.offline_bytes += sizeof(uint32_t) * (oh_fht_summary(&pfht->fht)->buckets +
						   (table->capacity + 1) * (pfht->hashes + 1));
	return stats;
}

static int pfht_check(const struct oh_engine_table *table, struct oh_error *error)
{
	const struct pfht *pfht = (const struct pfht *)table;
	const struct oh_fht_summary *summary = oh_fht_summary(&pfht->fht);
	const struct oh_pool *pool = &pfht->fht.pool;
	int64_t unlisted = 0;
	int status = oh_pool_check(pool, false, error);

	if (status < 0)
		return status;
	for (uint32_t node = 1; node <= pool->issued; node++) {
		if (pool->roles[node] == OH_POOL_FREE)
			continue;
		if (pfht->homes[node] != chosen_bucket(pfht, key_of(pfht, node)))
			return oh_fail(error, EFAULT, "node %u is not in its chosen bucket", node);
		unlisted += oh_fht_buckets(&pfht->fht, key_of(pfht, node)).count;
	}
	for (uint32_t bucket = 0; bucket < summary->buckets; bucket++) {
		uint32_t count = oh_fht_count(summary, bucket),
			 members = count_members(pfht, bucket);

		if (count < members || (count > members && (!pfht->balance || members < 2)))
			return oh_fail(error, EFAULT, "bucket %u counts %u of its %u members",
				       bucket, count, members);
		unlisted -= members;
	}
	if (unlisted)
		return oh_fail(error, EFAULT, "the offline table is %jd members short",
			       (intmax_t)unlisted);
	return oh_fht_check_overflow(&pfht->fht, error);
}

static const char *const off_on[] = {"off", "on", NULL};

const struct oh_engine oh_engine_pfht = {
	.name = "pfht",
	.description = "pruned Fast Hash Table: one copy of each key, with list balancing",
	.options = {OH_FHT_OPTIONS, {"balance", 1, 0, 1, true, off_on}},
	.find = oh_fht_find,
	.lookup = oh_fht_lookup,
	.create = pfht_create,
	.destroy = pfht_destroy,
	.insert = pfht_insert,
	.replace = pfht_replace,
	.remove = pfht_remove,
	.walk = oh_fht_walk,
	.stats = pfht_stats,
	.check = pfht_check,
};
