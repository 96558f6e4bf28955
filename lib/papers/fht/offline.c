/* SPDX-License-Identifier: BSD-3-Clause */
#include "lib/papers/fht/offline.h"

#include <stdlib.h>

#include "lib/base/mem.h"

static struct oh_fht_overflow *overflow_store(const struct oh_fht *fht)
{
	return (void *)((char *)fht->base.segment->data + oh_fht_summary(fht)->overflow_at);
}

static int create_summary(struct oh_fht *fht, struct oh_store *store, unsigned hashes)
{
	uint32_t buckets = oh_pool_chains(&fht->pool)->buckets;
	struct oh_fht_summary summary = {
		.buckets = buckets,
		.overflow_at = sizeof(summary) +
			       oh_bitfield_bytes((uint64_t)buckets * OH_FHT_COUNTER_BITS),
		.hashes = hashes,
		.chains = fht->pool.segment->id,
	};
	/* Six times what is expected at the heaviest load that the options allow. */
	size_t overflows = 2 * hashes + buckets / 16384;
	struct oh_segment *segment = oh_segment_create(
		store, summary.overflow_at + overflows * sizeof(struct oh_fht_overflow));

	if (!segment)
		return -ENOMEM;
	memcpy(segment->data, &summary, sizeof(summary));
	oh_segment_touch(segment, segment->data, sizeof(summary));
	fht->base.segment = segment;
	return 0;
}

int oh_fht_create(const struct oh_engine_config *config, size_t size, unsigned copies,
		  struct oh_engine_table **table, struct oh_error *error)
{
	unsigned per_key = config->options[OH_FHT_BUCKETS], hashes = config->options[OH_FHT_HASHES];
	uint64_t buckets = oh_fht_bucket_count(config);
	struct oh_fht *fht;
	int status;

	if (hashes > per_key)
		return oh_fail(error, EINVAL,
			       "hashes=%u would overflow the counters: buckets must be at least %u",
			       hashes, hashes);
	fht = oh_alloc(size);
	if (!fht)
		return oh_fail_memory(error);
	fht->hasher = config->hasher;
	fht->base.capacity = buckets / per_key;
	status = oh_pool_create(&fht->pool, config, buckets, fht->base.capacity * copies, error);
	if (status == 0 && create_summary(fht, config->store, hashes) < 0)
		status = oh_fail_memory(error);
	if (status < 0)
		oh_fht_destroy(&fht->base);
	else
		*table = &fht->base;
	return status;
}

void oh_fht_destroy(struct oh_engine_table *table)
{
	oh_pool_destroy(&((struct oh_fht *)table)->pool);
	oh_segment_destroy(table->segment);
	free(table);
}

static bool names_bucket(const struct oh_fht_buckets *buckets, uint32_t bucket)
{
	for (unsigned i = 0; i < buckets->count; i++) {
		if (buckets->at[i] == bucket)
			return true;
	}
	return false;
}

struct oh_fht_buckets oh_fht_buckets(const struct oh_fht *fht, const void *key)
{
	const struct oh_fht_summary *summary = oh_fht_summary(fht);
	struct oh_fht_buckets buckets = {0};
	uint64_t hash = oh_fht_hash(fht, key);

	for (unsigned i = 0; i < summary->hashes; i++) {
		uint32_t bucket = oh_chain_bucket(hash, i, summary->buckets);

		if (!names_bucket(&buckets, bucket))
			buckets.at[buckets.count++] = bucket;
	}
	return buckets;
}

int oh_fht_reserve(struct oh_fht *fht, unsigned nodes)
{
	const struct oh_fht_summary *summary = oh_fht_summary(fht);
	size_t store = (summary->overflows + summary->hashes) * sizeof(struct oh_fht_overflow);

	if (summary->overflow_at + store > fht->base.segment->size &&
	    oh_segment_resize(&fht->base.segment, summary->overflow_at + 2 * store) < 0)
		return -ENOMEM;
	return oh_pool_reserve(&fht->pool, nodes);
}

static void update_overflow(struct oh_fht *fht, uint32_t bucket, uint32_t count)
{
	struct oh_segment *segment = fht->base.segment;
	struct oh_fht_summary *summary = segment->data;
	uint32_t rank = oh_fht_overflow_rank(summary, bucket);
	struct oh_fht_overflow *entry = overflow_store(fht) + rank;
	unsigned had = rank < summary->overflows && entry->bucket == bucket;
	unsigned has = count > OH_FHT_COUNTER_MAX;
	size_t later = had == has ? 0 : summary->overflows - rank - had;

	memmove(entry + has, entry + had, later * sizeof(*entry));
	if (has)
		*entry = (struct oh_fht_overflow){bucket, count};
	summary->overflows += has - had;
	oh_segment_touch(segment, entry, (has + later) * sizeof(*entry));
	oh_segment_touch(segment, summary, sizeof(*summary));
}

void oh_fht_set_count(struct oh_fht *fht, uint32_t bucket, uint32_t count)
{
	struct oh_fht_summary *summary = fht->base.segment->data;
	const uint8_t *written;

	if (count > OH_FHT_COUNTER_MAX || oh_fht_count(summary, bucket) > OH_FHT_COUNTER_MAX)
		update_overflow(fht, bucket, count);
	written = oh_bitfield_set(summary->counters, (uint64_t)bucket * OH_FHT_COUNTER_BITS,
				  OH_FHT_COUNTER_BITS, OH_MIN(count, OH_FHT_COUNTER_MAX));
	oh_segment_touch(fht->base.segment, written, 8);
}

void oh_fht_add_to_counts(struct oh_fht *fht, const struct oh_fht_buckets *buckets, int change)
{
	for (unsigned i = 0; i < buckets->count; i++)
		oh_fht_set_count(fht, buckets->at[i],
				 oh_fht_count(oh_fht_summary(fht), buckets->at[i]) + change);
}

void oh_fht_replace_copies(struct oh_engine_table *table, const void *key, uint32_t value)
{
	struct oh_fht *fht = (struct oh_fht *)table;
	struct oh_fht_buckets buckets = oh_fht_buckets(fht, key);

	for (unsigned i = 0; i < buckets.count; i++)
		oh_pool_set_value(&fht->pool, buckets.at[i], key, value);
}

int oh_fht_walk(const struct oh_engine_table *table, oh_table_visitor *visit, void *context)
{
	return oh_pool_walk(&((const struct oh_fht *)table)->pool, visit, context);
}

struct oh_table_stats oh_fht_stats(const struct oh_engine_table *table)
{
	struct oh_table_stats stats = oh_pool_stats(&((const struct oh_fht *)table)->pool);

	stats.summary_bytes = table->segment->size;
	stats.online_bytes += table->segment->size;
	return stats;
}

int oh_fht_check_overflow(const struct oh_fht *fht, struct oh_error *error)
{
	const struct oh_fht_summary *summary = oh_fht_summary(fht);
	const struct oh_fht_overflow *store = overflow_store(fht);

	for (uint32_t i = 0; i < summary->overflows; i++) {
		if (store[i].count <= OH_FHT_COUNTER_MAX ||
		    oh_fht_count(summary, store[i].bucket) != store[i].count ||
		    (i && store[i - 1].bucket >= store[i].bucket))
			return oh_fail(error, EFAULT, "overflow entry %u is stale or out of order",
				       i);
	}
	return 0;
}

/* Adds to `copies` the lists that the node's key belongs in. False if one lacks it. */
static bool has_all_copies(const struct oh_fht *fht, uint32_t number, uint64_t *copies)
{
	const struct oh_chain_node *node = oh_pool_node(&fht->pool, number);
	struct oh_fht_buckets buckets = oh_fht_buckets(fht, node->key);
	struct oh_table_reads reads = {0};

	for (unsigned i = 0; i < buckets.count; i++) {
		if (oh_chain_search(oh_pool_chains(&fht->pool), buckets.at[i],
				    oh_fht_count(oh_fht_summary(fht), buckets.at[i]), node->key,
				    &reads) != node->value)
			return false;
	}
	*copies += buckets.count;
	return true;
}

int oh_fht_check_copies(const struct oh_fht *fht, struct oh_error *error)
{
	const struct oh_fht_summary *summary = oh_fht_summary(fht);
	uint64_t copies = 0, counted = 0;

	for (uint32_t node = 1; node <= fht->pool.issued; node++) {
		if (fht->pool.roles[node] == OH_POOL_ORIGINAL &&
		    !has_all_copies(fht, node, &copies))
			return oh_fail(error, EFAULT, "a list lacks the key of node %u", node);
	}
	for (uint32_t bucket = 0; bucket < summary->buckets; bucket++)
		counted += oh_fht_count(summary, bucket);
	if (counted != copies)
		return oh_fail(error, EFAULT, "the counters sum to %ju, not %ju",
			       (uintmax_t)counted, (uintmax_t)copies);
	return oh_fht_check_overflow(fht, error);
}
