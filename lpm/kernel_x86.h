/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * The scattered loads of both vector kernels, 256 bits at a time. A broadcast from memory is only
 * a load, and any vector unit can blend: that beats both inserts and gather instructions.
 */
#pragma once

#include <immintrin.h>

#include "lpm/kernel.h"

OH_TARGET_AVX2 OH_INLINE __m256i spread_32(const void *base, uint32_t at)
{
	int value;

	memcpy(&value, (const char *)base + at, sizeof(value));
	return _mm256_set1_epi32(value);
}

/* The 32 bits at each of eight offsets in bytes. */
OH_TARGET_AVX2 OH_INLINE __m256i load_eight(const void *base, const uint32_t *at)
{
	__m256i a = _mm256_blend_epi32(spread_32(base, at[0]), spread_32(base, at[1]), 0x02);
	__m256i b = _mm256_blend_epi32(spread_32(base, at[2]), spread_32(base, at[3]), 0x08);
	__m256i c = _mm256_blend_epi32(spread_32(base, at[4]), spread_32(base, at[5]), 0x20);
	__m256i d = _mm256_blend_epi32(spread_32(base, at[6]), spread_32(base, at[7]), 0x80);

	return _mm256_blend_epi32(_mm256_blend_epi32(a, b, 0x0c), _mm256_blend_epi32(c, d, 0xc0),
				  0xf0);
}

/* The words of lanes 0, 1, 4 and 5. Two of these are one shuffle away from eight lanes. */
OH_TARGET_AVX2 OH_INLINE __m256i load_four_words(const uint64_t *words, const uint32_t *at)
{
	__m256i a = _mm256_blend_epi32(_mm256_set1_epi64x(words[at[0]]),
				       _mm256_set1_epi64x(words[at[1]]), 0x0c);
	__m256i b = _mm256_blend_epi32(_mm256_set1_epi64x(words[at[4]]),
				       _mm256_set1_epi64x(words[at[5]]), 0xc0);

	return _mm256_blend_epi32(a, b, 0xf0);
}
