/* SPDX-License-Identifier: BSD-3-Clause */
/* The naive hash table that the Fast Hash Table is measured against: one hash, and no summary. */
#include <stdlib.h>

#include "lib/base/mem.h"
#include "lib/papers/fht/offline.h"

struct nht {
	struct oh_engine_table base; /* its segment is the pool's, which never has to grow */
	struct oh_pool pool;
	struct oh_hasher hasher;
};

static uint32_t bucket_of(const struct oh_chains *chains, const struct oh_hasher *hasher,
			  const void *key)
{
	return oh_chain_bucket(oh_hash(hasher, key, chains->key_size), 0, chains->buckets);
}

static uint32_t nht_find(const struct oh_image *image, const struct oh_table_root *root,
			 const void *key, struct oh_table_reads *reads)
{
	const struct oh_chains *chains = oh_image_segment(image, root->segment);

	return oh_chain_search(chains, bucket_of(chains, &root->hasher, key), UINT32_MAX, key,
			       reads);
}

static void nht_lookup(const struct oh_image *image, const struct oh_table_root *root,
		       const void *keys, unsigned count, uint32_t *values)
{
	const struct oh_chains *chains = oh_image_segment(image, root->segment);
	uint32_t buckets[OH_BURST], limits[OH_BURST];
	const char *key = keys;

	for (unsigned i = 0; i < count; i++, key += root->key_size) {
		buckets[i] = bucket_of(chains, &root->hasher, key);
		limits[i] = UINT32_MAX;
	}
	oh_chain_search_burst(chains, buckets, limits, keys, count, values);
}

uint32_t oh_nht_list_length(const struct oh_image *image, oh_segment_id table, const void *key)
{
	const struct oh_table_root *root = oh_image_segment(image, table);
	const struct oh_chains *chains = oh_image_segment(image, root->segment);

	return oh_chain_length(chains, bucket_of(chains, &root->hasher, key), UINT32_MAX);
}

static void nht_destroy(struct oh_engine_table *table)
{
	oh_pool_destroy(&((struct nht *)table)->pool);
	free(table);
}

static int nht_create(const struct oh_engine_config *config, struct oh_engine_table **table,
		      struct oh_error *error)
{
	uint64_t buckets = oh_fht_bucket_count(config);
	size_t capacity = buckets / (unsigned)config->options[OH_FHT_BUCKETS];
	struct nht *nht = oh_alloc(sizeof(*nht));
	int status;

	if (!nht)
		return oh_fail_memory(error);
	status = oh_pool_create(&nht->pool, config, buckets, capacity, error);
	if (status < 0) {
		nht_destroy(&nht->base);
		return status;
	}
	nht->base = (struct oh_engine_table){.segment = nht->pool.segment, .capacity = capacity};
	nht->hasher = config->hasher;
	*table = &nht->base;
	return 0;
}

static uint32_t home_of(const struct nht *nht, const void *key)
{
	return bucket_of(oh_pool_chains(&nht->pool), &nht->hasher, key);
}

static int nht_insert(struct oh_engine_table *table, const void *key, uint32_t value)
{
	struct nht *nht = (struct nht *)table;

	oh_pool_push(&nht->pool, home_of(nht, key),
		     oh_pool_take(&nht->pool, key, value, OH_POOL_ORIGINAL));
	return 0;
}

static void nht_replace(struct oh_engine_table *table, const void *key, uint32_t value)
{
	struct nht *nht = (struct nht *)table;

	oh_pool_set_value(&nht->pool, home_of(nht, key), key, value);
}

static void nht_remove(struct oh_engine_table *table, const void *key)
{
	struct nht *nht = (struct nht *)table;

	oh_pool_release(&nht->pool, oh_pool_unlink(&nht->pool, home_of(nht, key), key));
}

static int nht_walk(const struct oh_engine_table *table, oh_table_visitor *visit, void *context)
{
	return oh_pool_walk(&((const struct nht *)table)->pool, visit, context);
}

static struct oh_table_stats nht_stats(const struct oh_engine_table *table)
{
	return oh_pool_stats(&((const struct nht *)table)->pool);
}

static int nht_check(const struct oh_engine_table *table, struct oh_error *error)
{
	return oh_pool_check(&((const struct nht *)table)->pool, false, error);
}

const struct oh_engine oh_engine_nht = {
	.name = "nht",
	.description = "naive hash table: one hash, chained buckets, no summary",
	.options = {OH_FHT_BUCKETS_OPTION},
	.find = nht_find,
	.lookup = nht_lookup,
	.create = nht_create,
	.destroy = nht_destroy,
	.insert = nht_insert,
	.replace = nht_replace,
	.remove = nht_remove,
	.walk = nht_walk,
	.stats = nht_stats,
	.check = nht_check,
};
