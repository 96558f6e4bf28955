/* SPDX-License-Identifier: BSD-3-Clause */
/* The scattered loads of both vector kernels, 128 bits at a time. */
#pragma once

#include <immintrin.h>

#include "lpm/kernel.h"

OH_INLINE int load_half(const uint16_t *halves, uint32_t at)
{
	int with_next;

	memcpy(&with_next, halves + at, sizeof(with_next));
	return with_next;
}

/* Four 16-bit values, each in the low half of a lane. The high half holds the value after it. */
OH_TARGET_AVX2 OH_INLINE __m128i load_four_halves(const uint16_t *halves, const uint32_t *at)
{
	__m128i four = _mm_cvtsi32_si128(load_half(halves, at[0]));

	four = _mm_insert_epi32(four, load_half(halves, at[1]), 1);
	four = _mm_insert_epi32(four, load_half(halves, at[2]), 2);
	return _mm_insert_epi32(four, load_half(halves, at[3]), 3);
}

OH_TARGET_AVX2 OH_INLINE __m128i load_two_words(const uint64_t *words, const uint32_t *at)
{
	return _mm_insert_epi64(_mm_cvtsi64_si128(words[at[0]]), words[at[1]], 1);
}

/* Places count 64-bit words, the largest unit that an x86 address can scale by. */
OH_TARGET_AVX2 OH_INLINE __m128i load_128(const uint64_t *words, uint32_t at)
{
	return _mm_load_si128((const void *)(words + at));
}
