/* SPDX-License-Identifier: BSD-3-Clause */
#include "lib/papers/fht/online.h"

#include "lib/table/engine.h"

static const struct oh_fht_overflow *overflow_store(const struct oh_fht_summary *summary)
{
	return (const void *)((const char *)summary + summary->overflow_at);
}

uint32_t oh_fht_overflow_rank(const struct oh_fht_summary *summary, uint32_t bucket)
{
	uint32_t low = 0, high = summary->overflows;

	while (low < high) {
		uint32_t middle = (low + high) / 2;

		if (overflow_store(summary)[middle].bucket < bucket)
			low = middle + 1;
		else
			high = middle;
	}
	return low;
}

static OH_NOINLINE uint32_t saturated_count(const struct oh_fht_summary *summary, uint32_t bucket)
{
	const struct oh_fht_overflow *store = overflow_store(summary);
	uint32_t rank = oh_fht_overflow_rank(summary, bucket);

	if (rank < summary->overflows && store[rank].bucket == bucket)
		return store[rank].count;
	return OH_FHT_COUNTER_MAX;
}

OH_INLINE uint32_t read_count(const struct oh_fht_summary *summary, uint32_t bucket)
{
	uint32_t count = oh_bitfield_get(summary->counters, (uint64_t)bucket * OH_FHT_COUNTER_BITS,
					 OH_FHT_COUNTER_BITS);

	return OH_LIKELY(count < OH_FHT_COUNTER_MAX) ? count : saturated_count(summary, bucket);
}

uint32_t oh_fht_count(const struct oh_fht_summary *summary, uint32_t bucket)
{
	return read_count(summary, bucket);
}

struct oh_fht_choice oh_fht_choose(const struct oh_fht_summary *summary, uint64_t hash)
{
	uint64_t best = UINT64_MAX; /* the count, then the bucket: one comparison breaks ties too */
	unsigned reads = 0;

	while (reads < summary->hashes && best >> 32) {
		uint32_t bucket = oh_chain_bucket(hash, reads++, summary->buckets);
		uint64_t rank = (uint64_t)read_count(summary, bucket) << 32 | bucket;

		best = OH_MIN(best, rank);
	}
	return (struct oh_fht_choice){.bucket = best, .count = best >> 32, .reads = reads};
}

uint32_t oh_fht_find(const struct oh_image *image, const struct oh_table_root *root,
		     const void *key, struct oh_table_reads *reads)
{
	const struct oh_fht_summary *summary = oh_image_segment(image, root->segment);
	struct oh_fht_choice choice =
		oh_fht_choose(summary, oh_hash(&root->hasher, key, root->key_size));

	reads->summary += choice.reads;
	if (!choice.count)
		return OH_TABLE_MISS;
	return oh_chain_search(oh_image_segment(image, summary->chains), choice.bucket,
			       choice.count, key, reads);
}

void oh_fht_lookup(const struct oh_image *image, const struct oh_table_root *root, const void *keys,
		   unsigned count, uint32_t *values)
{
	const struct oh_fht_summary *summary = oh_image_segment(image, root->segment);
	uint32_t buckets[OH_BURST], limits[OH_BURST];
	const char *key = keys;

	for (unsigned i = 0; i < count; i++, key += root->key_size) {
		struct oh_fht_choice choice =
			oh_fht_choose(summary, oh_hash(&root->hasher, key, root->key_size));

		buckets[i] = choice.bucket;
		limits[i] = choice.count;
	}
	oh_chain_search_burst(oh_image_segment(image, summary->chains), buckets, limits, keys,
			      count, values);
}

uint32_t oh_fht_list_length(const struct oh_image *image, oh_segment_id table, const void *key)
{
	const struct oh_table_root *root = oh_image_segment(image, table);
	const struct oh_fht_summary *summary = oh_image_segment(image, root->segment);
	struct oh_fht_choice choice =
		oh_fht_choose(summary, oh_hash(&root->hasher, key, root->key_size));

	return oh_chain_length(oh_image_segment(image, summary->chains), choice.bucket,
			       choice.count);
}
