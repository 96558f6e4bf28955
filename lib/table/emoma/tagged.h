/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * The engine's default form, which has tags (see layout.h). A cell is a value and then the key's
 * words. A free one is all ones, so its value is OH_TABLE_MISS.
 */
#pragma once

#include "lib/table/emoma/layout.h"
#include "lib/table/words.h"

#define OH_TAGGED_STIR_1 0x7feb352dU
#define OH_TAGGED_STIR_2 0x846ca68bU

/* A cell that fits 16 bytes never straddles two cache lines. */
OH_INLINE size_t oh_tagged_cell_size(unsigned words)
{
	return words == 2 ? 16 : sizeof(uint32_t) * (1 + words);
}

OH_INLINE const uint8_t *oh_tagged_cell(const struct oh_emoma_header *header, size_t cell,
					unsigned words)
{
	return oh_emoma_buckets(header) + cell * oh_tagged_cell_size(words);
}

OH_INLINE void oh_tagged_prefetch(const uint8_t *cell, unsigned words)
{
	oh_prefetch_far(cell);
	if (words > 3)
		oh_prefetch_far(cell + sizeof(uint32_t) * words);
}

OH_INLINE struct oh_emoma_hash oh_tagged_hash(unsigned words, const struct oh_hasher *hasher,
					      const uint32_t *key, uint32_t buckets)
{
	uint64_t sum = oh_words_sum(hasher, key, words);
	uint32_t place = sum ^ sum >> 32, dice;

	place = (place ^ place >> 16) * OH_TAGGED_STIR_1;
	place = (place ^ place >> 15) * OH_TAGGED_STIR_2;
	dice = (place + (uint32_t)sum) * OH_TAGGED_STIR_1 & hasher->mask;
	return oh_emoma_tagged(oh_reduce32(place & hasher->mask >> 32, buckets),
			       dice >> (32 - OH_EMOMA_TAG_BITS), buckets);
}

/* The cell that the first of a bucket's `matches` stands for. */
OH_INLINE size_t oh_tagged_first_match(uint32_t bucket, uint64_t matches)
{
	return (size_t)bucket * OH_EMOMA_CELLS +
	       (unsigned)__builtin_ctzll(matches) / OH_EMOMA_TAG_BITS;
}

/* The cell's value if it holds the key, else OH_TABLE_MISS. */
OH_INLINE uint32_t oh_tagged_value(const uint8_t *cell, const uint32_t *key, unsigned words)
{
	const uint32_t *stored = (const uint32_t *)cell;
	uint32_t difference = 0;

#pragma GCC unroll 10
	for (unsigned j = 0; j < words; j++)
		difference |= stored[1 + j] ^ key[j];
	return difference ? OH_TABLE_MISS : stored[0];
}

OH_INLINE uint32_t oh_tagged_search(const struct oh_emoma_header *header, uint32_t bucket,
				    uint64_t matches, const uint32_t *key, unsigned words)
{
	uint32_t value = OH_TABLE_MISS;

	for (; matches; matches &= matches - 1)
		value &= oh_tagged_value(
			oh_tagged_cell(header, oh_tagged_first_match(bucket, matches), words), key,
			words);
	return value;
}
