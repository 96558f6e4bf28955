/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * The buckets of EMOMA's plain forms and of the cuckoo table: four values, then four keys. A free
 * cell is all ones, so its value is OH_TABLE_MISS, and the AND of the values whose keys match is
 * the answer, even for the key that is all ones.
 */
#pragma once

#include "lib/table/emoma/layout.h"
#include "lib/table/hash.h"
#include "lib/table/lookup.h"

#define OH_BUCKET_KEYS_AT (OH_EMOMA_CELLS * sizeof(uint32_t))

/* A bucket that fits a cache line never straddles two. */
OH_INLINE unsigned oh_bucket_size(unsigned key_size)
{
	unsigned used = OH_BUCKET_KEYS_AT + OH_EMOMA_CELLS * key_size;

	return used <= 32 ? 32 : used <= 64 ? 64 : oh_round_up(used, 16);
}

OH_INLINE const uint8_t *oh_bucket_at(const uint8_t *buckets, uint32_t index, unsigned key_size)
{
	return buckets + (size_t)index * oh_bucket_size(key_size);
}

OH_INLINE void oh_bucket_prefetch(const uint8_t *bucket, unsigned key_size)
{
	unsigned size = oh_bucket_size(key_size);

	oh_prefetch_far(bucket);
	if (key_size > 16)
		oh_prefetch_far(bucket + OH_CACHE_LINE);
	if (key_size > 32)
		oh_prefetch_far(bucket + 2 * OH_CACHE_LINE);
	if (key_size > 8)
		oh_prefetch_far(bucket + size - 1);
}

OH_INLINE uint32_t oh_bucket_match(const uint8_t *bucket, const void *key, unsigned key_size)
{
	const uint32_t *values = (const uint32_t *)bucket;
	uint32_t value = OH_TABLE_MISS;

#pragma GCC unroll 4
	for (unsigned slot = 0; slot < OH_EMOMA_CELLS; slot++) {
		bool same =
			oh_key_equal(bucket + OH_BUCKET_KEYS_AT + slot * key_size, key, key_size);

		value &= values[slot] | (same - 1U);
	}
	return value;
}

/* Gives the keys whose value is still OH_TABLE_MISS their values from the stash. */
void oh_bucket_search_stash(const struct oh_emoma_header *header, const uint8_t *keys,
			    unsigned key_size, unsigned count, uint32_t *values);
