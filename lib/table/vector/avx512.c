/* SPDX-License-Identifier: BSD-3-Clause */
/* The tables' kernels in AVX-512. A wide number has the even lanes in one part, and the odd. */
#include <immintrin.h>

#define LANES 16
#define TARGET OH_TARGET_AVX512
#include "lib/table/vector/eht.h"
#include "lib/table/vector/emoma.h"
#include "lib/table/vector/split.h"

#define ODD_LANES 0xaaaa

STEP struct wide product(lanes a, lanes b)
{
	return (struct wide){
		{(pairs)_mm512_mul_epu32((__m512i)a, (__m512i)b),
		 (pairs)_mm512_mul_epu32((__m512i)((pairs)a >> 32), (__m512i)((pairs)b >> 32))}};
}

STEP lanes low_halves(struct wide x)
{
	return (lanes)_mm512_mask_shuffle_epi32((__m512i)x.part[0], ODD_LANES, (__m512i)x.part[1],
						_MM_PERM_CDAB);
}

STEP lanes high_halves(struct wide x)
{
	return (lanes)_mm512_mask_shuffle_epi32((__m512i)x.part[1], (__mmask16)~ODD_LANES,
						(__m512i)x.part[0], _MM_PERM_CDAB);
}

STEP struct wide widen(lanes low, lanes high)
{
	struct wide both = {{(pairs)low, (pairs)high}};

	return (struct wide){{(pairs)low_halves(both), (pairs)high_halves(both)}};
}

STEP unsigned zeros_of(lanes x)
{
	return _mm512_testn_epi32_mask((__m512i)x, (__m512i)x);
}

STEP lanes load_bytes(const uint8_t *bytes)
{
	return (lanes)_mm512_cvtepu8_epi32(_mm_loadu_si128((const void *)bytes));
}

STEP lanes load_halves(const void *items, unsigned half)
{
	lanes order = {0, 2, 4, 6, 8, 10, 12, 14, 16, 18, 20, 22, 24, 26, 28, 30};

	return (lanes)_mm512_permutex2var_epi32(_mm512_loadu_si512(items), (__m512i)(order + half),
						_mm512_loadu_si512((const char *)items + 64));
}

STEP lanes load_quads(const uint8_t *const *rows, ptrdiff_t offset)
{
	__m256i low = _mm256_loadu2_m128i((const void *)(rows[4] + offset),
					  (const void *)(rows[0] + offset));
	__m256i high = _mm256_loadu2_m128i((const void *)(rows[12] + offset),
					   (const void *)(rows[8] + offset));

	return (lanes)_mm512_inserti64x4(_mm512_castsi256_si512(low), high, 1);
}

STEP lanes evens(lanes a, lanes b)
{
	return (lanes)_mm512_shuffle_ps((__m512)a, (__m512)b, _MM_SHUFFLE(2, 0, 2, 0));
}

STEP lanes odds(lanes a, lanes b)
{
	return (lanes)_mm512_shuffle_ps((__m512)a, (__m512)b, _MM_SHUFFLE(3, 1, 3, 1));
}

const struct oh_table_kernels oh_table_avx512 = {split, emoma_lookup, eht_lookup};
