/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * EMOMA's lookup in AVX-512. The arithmetic takes sixteen keys at a time. The summary is read by
 * plain loads, which overlap as well as a gather's and are cheaper on AMD's cores.
 */
#include "lib/table/emoma/avx512.h"

struct burst {
	uint32_t first[OH_BURST], second[OH_BURST], dice[OH_BURST], words[OH_BURST];
	/* The keys that need a bucket, and those buckets. */
	uint32_t keys[OH_BURST], buckets[OH_BURST];
	unsigned kept;
} OH_ALIGNED;

/* As oh_emoma_spread(), but for the bits, which wait in `dice`. Lanes past the end name word 0. */
KERNEL void spread(const uint64_t *hashes, unsigned count, uint32_t words, struct burst *burst)
{
	for (unsigned i = 0; i < count; i += LANES) {
		struct wide hash = load_wide(hashes + i, lanes_below(count - i));
		struct wide dice = {
			{times(hash.part[0], OH_EMOMA_DICE), times(hash.part[1], OH_EMOMA_DICE)}};

		_mm512_store_si512(burst->first + i, reduce(hash, true, words));
		_mm512_store_si512(burst->second + i, reduce(hash, false, words));
		_mm512_store_si512(burst->dice + i, halves(dice, true));
	}
}

KERNEL void read_words(const void *summary, unsigned word_size, unsigned count, struct burst *burst)
{
	for (size_t i = 0; i < count; i += 4)
#pragma GCC unroll 4
		for (size_t j = 0; j < 4; j++)
			burst->words[i + j] =
				oh_emoma_word(summary, word_size, burst->first[i + j]);
}

/* Bit 0 of each lane: the bit of `words` that the `n`th four bits of `dice` name. */
KERNEL __m512i bit_named(__m512i words, __m512i dice, unsigned n)
{
	return _mm512_srlv_epi32(words,
				 _mm512_srli_epi32(dice, 32 - 4 * n) & _mm512_set1_epi32(15));
}

KERNEL void choose_buckets(bool members, unsigned count, struct burst *burst)
{
	__m512i one = _mm512_set1_epi32(1);
	__m512i keys = _mm512_setr_epi32(0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15);
	unsigned kept = 0;

	for (unsigned i = 0; i < count; i += LANES) {
		__mmask16 lanes = lanes_below(count - i);
		__m512i words = _mm512_maskz_load_epi32(lanes, burst->words + i);
		__m512i dice = _mm512_load_si512(burst->dice + i),
			upper = _mm512_srli_epi32(words, 16);
		__mmask16 positive = _mm512_test_epi32_mask(bit_named(words, dice, 1) &
								    bit_named(words, dice, 2) &
								    bit_named(words, dice, 3),
							    one);
		__m512i buckets = _mm512_mask_load_epi32(_mm512_load_si512(burst->first + i),
							 positive, burst->second + i);

		if (members)
			lanes = _mm512_test_epi32_mask(
				bit_named(upper, dice, 4) & bit_named(upper, dice, 5), one);
		_mm512_storeu_si512(burst->buckets + kept,
				    _mm512_maskz_compress_epi32(lanes, buckets));
		_mm512_storeu_si512(burst->keys + kept, _mm512_maskz_compress_epi32(lanes, keys));
		kept += __builtin_popcount(lanes);
		keys = _mm512_add_epi32(keys, _mm512_set1_epi32(LANES));
	}
	burst->kept = kept;
}

KERNEL void read_buckets(enum key_class class, unsigned size, const uint8_t *buckets,
			 const uint8_t *keys, const struct burst *burst, uint32_t *restrict values)
{
	struct matcher matcher = matcher_for(class, size);

#pragma GCC unroll 4
	for (size_t i = 0; i < burst->kept; i++)
		oh_bucket_prefetch(buckets + (size_t)burst->buckets[i] * matcher.bucket_size, size);
	for (size_t i = 0; i < burst->kept; i++) {
		size_t key = burst->keys[i];

		values[key] = match(class, &matcher,
				    buckets + (size_t)burst->buckets[i] * matcher.bucket_size,
				    keys + key * size);
	}
}

OH_TARGET_AVX512 void oh_emoma_lookup_avx512(const struct oh_table_root *root,
					     const struct oh_emoma_header *header,
					     const uint8_t *keys, unsigned count, uint32_t *values)
{
	bool members = oh_emoma_form_of(header).members;
	uint64_t hashes[OH_BURST] OH_ALIGNED;
	struct burst burst;

	hash_burst(root, keys, count, hashes);
	spread(hashes, count, header->words, &burst);
	if (members)
		read_words(oh_emoma_summary(header), 4, count, &burst);
	else
		read_words(oh_emoma_summary(header), 2, count, &burst);
	choose_buckets(members, count, &burst);
	for (unsigned i = 0; burst.kept < count && i < count; i += LANES)
		_mm512_mask_storeu_epi32(values + i, lanes_below(count - i),
					 _mm512_set1_epi32(OH_TABLE_MISS));
	BY_KEY_CLASS(root->key_size, read_buckets, oh_emoma_buckets(header), keys, &burst, values);
}
