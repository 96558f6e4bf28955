/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * The packet classifiers as engines. A key's set is its value modulo `sets`. The filters name the
 * sets that may hold a key, and a chained table, hashed by key and set, confirms each. Values that
 * crowd into a few sets overfill those filters, which costs reads but no right answer.
 */
#include <stdlib.h>

#include "lib/base/mem.h"
#include "lib/papers/chain/pool.h"
#include "lib/papers/mpc/classifier.h"

enum {
	SETS,
	PRECISION,
	TIERS
};

/* Online */

struct directory {
	oh_segment_id classifier, chains;
};

static uint32_t bucket_of(const struct oh_chains *chains, uint64_t hash, unsigned set)
{
	return oh_chain_bucket(hash, OH_TREE_HASHES + set, chains->buckets);
}

static uint32_t search(const struct oh_mpc *classifier, const struct oh_chains *chains,
		       const void *key, uint64_t hash, struct oh_table_reads *reads)
{
	struct oh_tree_reads filter_reads = {0};
	uint64_t sets = oh_mpc_classify(classifier, hash, &filter_reads);
	uint32_t value = OH_TABLE_MISS;

	reads->summary += filter_reads.rows;
	for (; sets && value == OH_TABLE_MISS; sets &= sets - 1)
		value = oh_chain_search(chains, bucket_of(chains, hash, __builtin_ctzll(sets)),
					UINT32_MAX, key, reads);
	return value;
}

static uint32_t mpc_find(const struct oh_image *image, const struct oh_table_root *root,
			 const void *key, struct oh_table_reads *reads)
{
	const struct directory *directory = oh_image_segment(image, root->segment);

	return search(oh_image_segment(image, directory->classifier),
		      oh_image_segment(image, directory->chains), key,
		      oh_hash(&root->hasher, key, root->key_size), reads);
}

/* Offline */

struct mpc {
	struct oh_engine_table base;
	struct oh_tree_filters filters;
	struct oh_pool pool;
	struct oh_hasher hasher;
	unsigned sets;
};

static void mpc_destroy(struct oh_engine_table *table)
{
	struct mpc *mpc = (struct mpc *)table;

	oh_mpc_destroy(&mpc->filters);
	oh_pool_destroy(&mpc->pool);
	oh_segment_destroy(table->segment);
	free(mpc);
}

static int allocate(struct mpc *mpc, const struct oh_engine_config *config, unsigned tiers,
		    struct oh_error *error)
{
	struct oh_mpc_params params = {mpc->sets, tiers, config->options[PRECISION],
				       config->capacity};
	int status = oh_mpc_create(config->store, &params, &mpc->filters, error);
	struct directory *directory;

	/* Four buckets to a key leave nine keys in ten at the head of their list. */
	if (status == 0)
		status = oh_pool_create(&mpc->pool, config, 4 * params.keys, params.keys, error);
	if (status < 0)
		return status;
	mpc->base.segment = oh_segment_create(config->store, sizeof(*directory));
	if (!mpc->base.segment)
		return oh_fail_memory(error);
	directory = mpc->base.segment->data;
	*directory = (struct directory){mpc->filters.segment->id, mpc->pool.segment->id};
	oh_segment_touch(mpc->base.segment, directory, sizeof(*directory));
	return 0;
}

static int mpc_create(const struct oh_engine_config *config, struct oh_engine_table **table,
		      struct oh_error *error)
{
	struct mpc *mpc = oh_alloc(sizeof(*mpc));
	int status;

	if (!mpc)
		return oh_fail_memory(error);
	mpc->base.capacity = config->capacity;
	mpc->hasher = config->hasher;
	mpc->sets = config->options[SETS];
	status = allocate(mpc, config, config->options[TIERS], error);
	if (status < 0)
		mpc_destroy(&mpc->base);
	else
		*table = &mpc->base;
	return status;
}

static int ppc_create(const struct oh_engine_config *config, struct oh_engine_table **table,
		      struct oh_error *error)
{
	struct oh_engine_config one_tier = *config;

	one_tier.options[TIERS] = 1;
	return mpc_create(&one_tier, table, error);
}

static int mpc_insert(struct oh_engine_table *table, const void *key, uint32_t value)
{
	struct mpc *mpc = (struct mpc *)table;
	const struct oh_chains *chains = oh_pool_chains(&mpc->pool);
	uint64_t hash = oh_hash(&mpc->hasher, key, chains->key_size);
	unsigned set = value % mpc->sets;

	oh_pool_push(&mpc->pool, bucket_of(chains, hash, set),
		     oh_pool_take(&mpc->pool, key, value, OH_POOL_ORIGINAL));
	oh_tree_insert(&mpc->filters, set, hash);
	return 0;
}

static void mpc_remove(struct oh_engine_table *table, const void *key)
{
	struct mpc *mpc = (struct mpc *)table;
	const struct oh_chains *chains = oh_pool_chains(&mpc->pool);
	uint64_t hash = oh_hash(&mpc->hasher, key, chains->key_size);
	struct oh_table_reads reads = {0};
	unsigned set = search(mpc->filters.segment->data, chains, key, hash, &reads) % mpc->sets;

	oh_pool_release(&mpc->pool, oh_pool_unlink(&mpc->pool, bucket_of(chains, hash, set), key));
	oh_tree_remove(&mpc->filters, set, hash);
}

static void mpc_replace(struct oh_engine_table *table, const void *key, uint32_t value)
{
	mpc_remove(table, key);
	mpc_insert(table, key, value);
}

static int mpc_walk(const struct oh_engine_table *table, oh_table_visitor *visit, void *context)
{
	return oh_pool_walk(&((const struct mpc *)table)->pool, visit, context);
}

static struct oh_table_stats mpc_stats(const struct oh_engine_table *table)
{
	const struct mpc *mpc = (const struct mpc *)table;
	struct oh_table_stats stats = oh_pool_stats(&mpc->pool);

	stats.summary_bytes = table->segment->size + mpc->filters.segment->size;
	stats.online_bytes += stats.summary_bytes;
	stats.offline_bytes += mpc->filters.tree->bits;
	return stats;
}

static int mpc_check(const struct oh_engine_table *table, struct oh_error *error)
{
	const struct mpc *mpc = (const struct mpc *)table;
	int status = oh_pool_check(&mpc->pool, false, error);

	return status < 0 ? status : oh_tree_check(&mpc->filters, mpc->pool.live, error);
}

/* clang-format off */
#define OPTIONS {"sets", 64, 1, OH_MPC_SETS_MAX, true}, \
		{"precision", 15, 1, OH_TREE_PRECISION_MAX, true}
/* clang-format on */
#define OPERATIONS                                                                              \
	.find = mpc_find, .destroy = mpc_destroy, .insert = mpc_insert, .replace = mpc_replace, \
	.remove = mpc_remove, .walk = mpc_walk, .stats = mpc_stats, .check = mpc_check

const struct oh_engine oh_engine_ppc = {
	.name = "ppc",
	.description = "parallel packet classifier: a Bloom filter for each set of keys",
	.options = {OPTIONS},
	.create = ppc_create,
	OPERATIONS,
};

const struct oh_engine oh_engine_mpc = {
	.name = "mpc",
	.description = "multi-tiered packet classifier: small filters guard the sets' large ones",
	.options = {OPTIONS, {"tiers", 3, 2, 7, true}},
	.create = mpc_create,
	OPERATIONS,
};
