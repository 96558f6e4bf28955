/* SPDX-License-Identifier: BSD-3-Clause */
/* The bulk query on 16 lanes. */
#include "lib/base/cpu.h"

#define PROBE OH_INLINE OH_TARGET_AVX512

#include "lib/filter/x86.h"

typedef uint32_t lanes __attribute__((vector_size(64)));
typedef const uint8_t *probe_source;

PROBE lanes lanes_load(probe_source source, lanes at)
{
	return (lanes)_mm512_i32gather_epi32((__m512i)at, source, 1);
}

PROBE lanes lanes_reduce(lanes x, uint32_t n)
{
	__m512i even = _mm512_mul_epu32((__m512i)x, _mm512_set1_epi32(n));
	__m512i odd = _mm512_mul_epu32(_mm512_srli_epi64((__m512i)x, 32), _mm512_set1_epi32(n));

	return (lanes)_mm512_mask_shuffle_epi32(odd, 0x5555, even, _MM_PERM_DDBB);
}

PROBE unsigned lanes_zeros(lanes x)
{
	return _mm512_testn_epi32_mask((__m512i)x, (__m512i)x);
}

PROBE bool lanes_all(lanes x)
{
	return lanes_zeros(x) == 0;
}

#include "lib/filter/kernel.h"

OH_TARGET_AVX512 uint64_t oh_filter_query_avx512(const struct oh_filter *filter, const void *keys,
						 unsigned count)
{
	return query_burst(filter, keys, count);
}
