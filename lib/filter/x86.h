/* SPDX-License-Identifier: BSD-3-Clause */
/* What the AVX2 and AVX-512 kernels share. The includer defines PROBE. */
#pragma once

#include <immintrin.h>

#include "lib/filter/kernels.h"

PROBE __m256i shift_words(const uint64_t *words, const uint32_t *shifts)
{
	return _mm256_sllv_epi64(_mm256_load_si256((const __m256i *)words),
				 _mm256_cvtepu8_epi64(_mm_cvtsi32_si128(*shifts)));
}

PROBE bool line_test(const uint64_t *line, const uint32_t *low, const uint32_t *high)
{
	__m256i tops = _mm256_and_si256(shift_words(line, low), shift_words(line + 4, high));

	return (_mm256_movemask_pd(_mm256_castsi256_pd(tops)) + 1) >> 4;
}
