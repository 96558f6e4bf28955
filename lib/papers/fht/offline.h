/* SPDX-License-Identifier: BSD-3-Clause */
/* What the offline halves of the basic, pruned and shared-node tables have in common. */
#pragma once

#include "lib/papers/chain/pool.h"
#include "lib/papers/fht/online.h"

/*
 * `buckets` is for each key, before the total is rounded up to a power of two. The presets give the
 * paper's table: 128K buckets and 10 hashes for 10,000 keys.
 */
enum {
	OH_FHT_BUCKETS,
	OH_FHT_HASHES,
	OH_FHT_OWN_OPTIONS
};
/* clang-format off */
#define OH_FHT_BUCKETS_OPTION {"buckets", 13, 1, 64, true}
#define OH_FHT_OPTIONS OH_FHT_BUCKETS_OPTION, {"hashes", 10, 1, OH_FHT_HASHES_MAX, true}
/* clang-format on */

struct oh_fht {
	struct oh_engine_table base; /* its segment is the summary */
	struct oh_pool pool;
	struct oh_hasher hasher;
};

/* A key's buckets. Hashes that agree count once. */
struct oh_fht_buckets {
	unsigned count;
	uint32_t at[OH_FHT_HASHES_MAX];
};

static inline uint64_t oh_fht_bucket_count(const struct oh_engine_config *config)
{
	return UINT64_C(1) << oh_log2_ceil(config->capacity *
					   (uint64_t)config->options[OH_FHT_BUCKETS]);
}

static inline const struct oh_fht_summary *oh_fht_summary(const struct oh_fht *fht)
{
	return fht->base.segment->data;
}

static inline uint64_t oh_fht_hash(const struct oh_fht *fht, const void *key)
{
	return oh_hash(&fht->hasher, key, oh_pool_chains(&fht->pool)->key_size);
}

/* Allocates `size` bytes that begin with a struct oh_fht, and `copies` nodes for each key. */
int oh_fht_create(const struct oh_engine_config *config, size_t size, unsigned copies,
		  struct oh_engine_table **table, struct oh_error *error);

struct oh_fht_buckets oh_fht_buckets(const struct oh_fht *fht, const void *key);

/* Makes room for one key's overflowing counters, and for `nodes` nodes. Returns 0 or -ENOMEM. */
int oh_fht_reserve(struct oh_fht *fht, unsigned nodes);
void oh_fht_set_count(struct oh_fht *fht, uint32_t bucket, uint32_t count);
void oh_fht_add_to_counts(struct oh_fht *fht, const struct oh_fht_buckets *buckets, int change);

/* Members of struct oh_engine. Those that say "copies" are for a key that is in all its lists. */
void oh_fht_destroy(struct oh_engine_table *table);
void oh_fht_replace_copies(struct oh_engine_table *table, const void *key, uint32_t value);
int oh_fht_walk(const struct oh_engine_table *table, oh_table_visitor *visit, void *context);
struct oh_table_stats oh_fht_stats(const struct oh_engine_table *table);

/* The first `count` nodes of each list are the keys that name its bucket, with their values. */
int oh_fht_check_copies(const struct oh_fht *fht, struct oh_error *error);
/* The overflow store is sorted, and holds saturated counters only. */
int oh_fht_check_overflow(const struct oh_fht *fht, struct oh_error *error);
