/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * One key's way through each kind of EMOMA index. Free cells are zero. No compact or wide key is,
 * and the narrow key 0 always has the value 0, whose node defers to the root while it is absent.
 */
#pragma once

#include "lib/table/lookup.h"
#include "lpm/layout.h"

#define OH_NARROW_VALUE_BITS 16

OH_INLINE uint32_t oh_chosen_bucket(const struct oh_emoma_hash *hash, uint64_t word)
{
	return oh_pick(hash->choice & ~word, hash->first, hash->second);
}

OH_INLINE uint64_t oh_summary_word(const struct oh_emoma_header *table, uint32_t index)
{
	return oh_emoma_word(oh_emoma_summary(table), sizeof(uint64_t), index);
}

/* XOR with the key leaves only the value of a cell that matches, so that one is the least. */
OH_INLINE uint32_t oh_narrow_least(const uint32_t *cells, unsigned count, uint32_t key)
{
	uint32_t least = UINT32_MAX;

#pragma GCC unroll 4
	for (unsigned i = 0; i < count; i++)
		least = OH_MIN(least, cells[i] ^ key << OH_NARROW_VALUE_BITS);
	return least;
}

OH_INLINE uint64_t oh_compact_least(const uint64_t *cells, unsigned count, uint64_t key)
{
	uint64_t least = UINT64_MAX;

#pragma GCC unroll 4
	for (unsigned i = 0; i < count; i++)
		least = OH_MIN(least, cells[i] ^ key);
	return least;
}

/* These return the value, or OH_TABLE_MISS. */
OH_INLINE uint32_t oh_narrow_find(const struct oh_emoma_header *table, uint32_t key)
{
	const uint32_t(*buckets)[OH_EMOMA_CELLS] = (const void *)oh_emoma_buckets(table);
	struct oh_emoma_hash hash = oh_narrow_hash(table, key);
	uint64_t word = oh_emoma_word(oh_emoma_summary(table), sizeof(uint16_t), hash.first);
	uint32_t least =
		oh_narrow_least(buckets[oh_chosen_bucket(&hash, word)], OH_EMOMA_CELLS, key);

	if (OH_UNLIKELY(table->stashed) && least >> OH_NARROW_VALUE_BITS)
		least = oh_narrow_least((const void *)(buckets + table->buckets), table->stashed,
					key);
	return least >> OH_NARROW_VALUE_BITS ? OH_TABLE_MISS : least;
}

OH_INLINE uint32_t oh_direct_find(const uint16_t *values, uint32_t key)
{
	return values[key] || !key ? values[key] : OH_TABLE_MISS;
}

OH_INLINE uint32_t oh_compact_find(const struct oh_emoma_header *table, uint32_t bucket,
				   uint64_t key)
{
	const uint64_t(*buckets)[OH_EMOMA_CELLS] = (const void *)oh_emoma_buckets(table);
	uint64_t least = oh_compact_least(buckets[bucket], OH_EMOMA_CELLS, key);

	if (OH_UNLIKELY(table->stashed) && least >> OH_COMPACT_VALUE_BITS)
		least = oh_compact_least((const void *)(buckets + table->buckets), table->stashed,
					 key);
	return least >> OH_COMPACT_VALUE_BITS ? OH_TABLE_MISS : least;
}

OH_INLINE uint32_t oh_wide_scan(const uint8_t *cells, unsigned count, const void *key,
				unsigned size)
{
	uint32_t value = OH_TABLE_MISS;

	for (unsigned i = 0; i < count; i++, cells += size + sizeof(value))
		if (memcmp(cells, key, size) == 0)
			memcpy(&value, cells + size, sizeof(value));
	return value;
}

OH_INLINE uint32_t oh_wide_find(const struct oh_emoma_header *table, uint32_t bucket,
				const void *key, unsigned size)
{
	const uint8_t *buckets = oh_emoma_buckets(table);
	size_t bucket_size = OH_EMOMA_CELLS * (size + sizeof(uint32_t));
	uint32_t value = oh_wide_scan(buckets + bucket * bucket_size, OH_EMOMA_CELLS, key, size);

	if (OH_UNLIKELY(table->stashed) && value == OH_TABLE_MISS)
		value = oh_wide_scan(buckets + table->buckets * bucket_size, table->stashed, key,
				     size);
	return value;
}
