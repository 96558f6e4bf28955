/* SPDX-License-Identifier: BSD-3-Clause */
/* What the AVX2 and AVX-512 kernels share. */
#pragma once

#include <immintrin.h>

#include "lib/classify/vector/classify.h"

STEP unsigned passed_slots(const struct oh_group_bucket *bucket, uint32_t sketch)
{
	__m256i seen = _mm256_or_si256(_mm256_set1_epi32(sketch),
				       _mm256_load_si256((const void *)bucket->ignored));

	return _mm256_movemask_ps((__m256)_mm256_cmpeq_epi32(
		seen, _mm256_load_si256((const void *)bucket->sketches)));
}

STEP bool is_in_box(const struct oh_box *box, quad key)
{
	__m128i excess = _mm_subs_epu16((__m128i)(key - *(const quad *)box->first),
					_mm_load_si128((const void *)box->span));

	return _mm_testz_si128(excess, excess);
}
