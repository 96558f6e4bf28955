/* SPDX-License-Identifier: BSD-3-Clause */
/* The bulk query on 8 lanes. */
#include "lib/base/cpu.h"

#define PROBE OH_INLINE OH_TARGET_AVX2

#include "lib/filter/x86.h"

typedef uint32_t lanes __attribute__((vector_size(32)));
typedef const uint8_t *probe_source;

PROBE lanes lanes_load(probe_source source, lanes at)
{
	return (lanes)_mm256_i32gather_epi32((const int *)source, (__m256i)at, 1);
}

PROBE lanes lanes_reduce(lanes x, uint32_t n)
{
	__m256i even = _mm256_mul_epu32((__m256i)x, _mm256_set1_epi32(n));
	__m256i odd = _mm256_mul_epu32(_mm256_srli_epi64((__m256i)x, 32), _mm256_set1_epi32(n));

	return (lanes)_mm256_blend_epi32(_mm256_srli_epi64(even, 32), odd, 0xaa);
}

PROBE unsigned lanes_zeros(lanes x)
{
	return _mm256_movemask_ps((__m256)(x == 0));
}

PROBE bool lanes_all(lanes x)
{
	return lanes_zeros(x) == 0;
}

#include "lib/filter/kernel.h"

OH_TARGET_AVX2 uint64_t oh_filter_query_avx2(const struct oh_filter *filter, const void *keys,
					     unsigned count)
{
	return query_burst(filter, keys, count);
}
