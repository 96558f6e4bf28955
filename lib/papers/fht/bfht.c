/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * The basic Fast Hash Table (the paper's section 2.1): a copy of each key in each of its buckets.
 */
#include "lib/papers/fht/offline.h"

static int bfht_create(const struct oh_engine_config *config, struct oh_engine_table **table,
		       struct oh_error *error)
{
	return oh_fht_create(config, sizeof(struct oh_fht), config->options[OH_FHT_HASHES], table,
			     error);
}

static int bfht_insert(struct oh_engine_table *table, const void *key, uint32_t value)
{
	struct oh_fht *fht = (struct oh_fht *)table;
	struct oh_fht_buckets buckets = oh_fht_buckets(fht, key);

	if (oh_fht_reserve(fht, buckets.count) < 0)
		return -ENOMEM;
	for (unsigned i = 0; i < buckets.count; i++) {
		enum oh_pool_role role = i ? OH_POOL_COPY : OH_POOL_ORIGINAL;

		oh_pool_push(&fht->pool, buckets.at[i], oh_pool_take(&fht->pool, key, value, role));
	}
	oh_fht_add_to_counts(fht, &buckets, 1);
	return 0;
}

static void bfht_remove(struct oh_engine_table *table, const void *key)
{
	struct oh_fht *fht = (struct oh_fht *)table;
	struct oh_fht_buckets buckets = oh_fht_buckets(fht, key);

	for (unsigned i = 0; i < buckets.count; i++)
		oh_pool_release(&fht->pool, oh_pool_unlink(&fht->pool, buckets.at[i], key));
	oh_fht_add_to_counts(fht, &buckets, -1);
}

static int bfht_check(const struct oh_engine_table *table, struct oh_error *error)
{
	const struct oh_fht *fht = (const struct oh_fht *)table;
	int status = oh_pool_check(&fht->pool, false, error);

	return status < 0 ? status : oh_fht_check_copies(fht, error);
}

const struct oh_engine oh_engine_bfht = {
	.name = "bfht",
	.description = "basic Fast Hash Table: a copy of each key in each of its buckets",
	.options = {OH_FHT_OPTIONS},
	.find = oh_fht_find,
	.lookup = oh_fht_lookup,
	.create = bfht_create,
	.destroy = oh_fht_destroy,
	.insert = bfht_insert,
	.replace = oh_fht_replace_copies,
	.remove = bfht_remove,
	.walk = oh_fht_walk,
	.stats = oh_fht_stats,
	.check = bfht_check,
};
