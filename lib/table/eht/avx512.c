/* SPDX-License-Identifier: BSD-3-Clause */
/* The summary stage of online.c, eight keys at a time. */
#include <immintrin.h>

#include "lib/base/cpu.h"
#include "lib/table/eht/burst.h"

#define LANES 8

/* The top word of the 128-bit product of `x` and a small number. */
OH_TARGET_AVX512 OH_INLINE __m512i lift(__m512i x, unsigned factor)
{
	__m512i by = _mm512_set1_epi64(factor);
	__m512i carry = _mm512_srli_epi64(_mm512_mul_epu32(x, by), 32);

	return _mm512_srli_epi64(_mm512_mul_epu32(_mm512_srli_epi64(x, 32), by) + carry, 32);
}

OH_TARGET_AVX512 OH_INLINE __m512i choice_by(const struct oh_eht_burst *burst, __m512i digest,
					     unsigned i)
{
	const struct oh_eht_header *header = burst->header;
	__m512i inverse =
		_mm512_set1_epi64((header->rate_inverse >> (64 - OH_EHT_INVERSE_BITS)) + 1);
	__m512i product = _mm512_mullo_epi64(digest, _mm512_set1_epi64(header->multipliers[i]));
	__m512i index = _mm512_srlv_epi64(product & _mm512_set1_epi64(burst->hasher->mask),
					  _mm512_set1_epi64(64 - header->index_bits));
	__m512i number = _mm512_srli_epi64(_mm512_mullo_epi64(index, inverse), OH_EHT_INVERSE_BITS);
	__m512i place = index - _mm512_mul_epu32(number, _mm512_set1_epi64(header->rate));
	__m512i word = _mm512_i64gather_epi64(number, oh_eht_part(header, header->summary_at), 8);
	/* The low halves of the 128-bit powers. */
	__m512i power =
		_mm512_i64gather_epi64(place + place, oh_eht_part(header, header->decoder_at), 8);
	__m512i counter = lift(_mm512_mullo_epi64(word, power), header->chi + 1U);

	return _mm512_slli_epi64(counter, OH_EHT_COUNTER_SHIFT) |
	       _mm512_slli_epi64(index, OH_EHT_BUCKET_SHIFT) | _mm512_set1_epi64(i);
}

OH_TARGET_AVX512 void oh_eht_read_summary_avx512(struct oh_eht_burst *burst)
{
	__m256i keys = _mm256_setr_epi32(0, 1, 2, 3, 4, 5, 6, 7);
	__m512i lowest_positive = _mm512_set1_epi64(oh_eht_choice_of(1, 0, 0));
	__m512i least[OH_BURST / LANES];
	unsigned kept = 0;

	for (unsigned i = 0; i < burst->count; i += LANES) {
		__m512i digest = _mm512_maskz_loadu_epi64(_bzhi_u32(UINT8_MAX, burst->count - i),
							  burst->digests + i);

		least[i / LANES] =
			_mm512_min_epu64(choice_by(burst, digest, 0), choice_by(burst, digest, 1));
	}
	for (unsigned i = 0; i < burst->count; i += LANES) {
		__mmask8 lanes = _mm512_mask_cmpge_epu64_mask(
			_bzhi_u32(UINT8_MAX, burst->count - i), least[i / LANES], lowest_positive);

		_mm512_storeu_si512(burst->choices + kept,
				    _mm512_maskz_compress_epi64(lanes, least[i / LANES]));
		_mm256_storeu_si256((void *)(burst->positives + kept),
				    _mm256_maskz_compress_epi32(lanes, keys));
		kept += __builtin_popcount(lanes);
		keys = _mm256_add_epi32(keys, _mm256_set1_epi32(LANES));
	}
	burst->positive_count = kept;
}
