/* SPDX-License-Identifier: BSD-3-Clause */
/* The tables' kernels in AVX2. A wide number has the even lanes in one part, and the odd. */
#include <immintrin.h>

#define LANES 8
#define TARGET OH_TARGET_AVX2
#include "lib/table/vector/eht.h"
#include "lib/table/vector/emoma.h"
#include "lib/table/vector/split.h"

#define ODD_LANES 0xaa

STEP struct wide product(lanes a, lanes b)
{
	return (struct wide){
		{(pairs)_mm256_mul_epu32((__m256i)a, (__m256i)b),
		 (pairs)_mm256_mul_epu32((__m256i)((pairs)a >> 32), (__m256i)((pairs)b >> 32))}};
}

STEP lanes low_halves(struct wide x)
{
	return (lanes)_mm256_blend_epi32((__m256i)x.part[0], (__m256i)(x.part[1] << 32), ODD_LANES);
}

STEP lanes high_halves(struct wide x)
{
	return (lanes)_mm256_blend_epi32((__m256i)(x.part[0] >> 32), (__m256i)x.part[1], ODD_LANES);
}

STEP struct wide widen(lanes low, lanes high)
{
	struct wide both = {{(pairs)low, (pairs)high}};

	return (struct wide){{(pairs)low_halves(both), (pairs)high_halves(both)}};
}

STEP unsigned zeros_of(lanes x)
{
	return _mm256_movemask_ps((__m256)(x == 0));
}

STEP lanes load_bytes(const uint8_t *bytes)
{
	return (lanes)_mm256_cvtepu8_epi32(_mm_loadl_epi64((const void *)bytes));
}

STEP lanes load_halves(const void *items, unsigned half)
{
	const __m128i *quads = items;
	lanes a = (lanes)_mm256_loadu2_m128i(quads + 2, quads);
	lanes b = (lanes)_mm256_loadu2_m128i(quads + 3, quads + 1);

	return half ? odds(a, b) : evens(a, b);
}

STEP lanes load_quads(const uint8_t *const *rows, ptrdiff_t offset)
{
	return (lanes)_mm256_loadu2_m128i((const void *)(rows[4] + offset),
					  (const void *)(rows[0] + offset));
}

STEP lanes evens(lanes a, lanes b)
{
	return (lanes)_mm256_shuffle_ps((__m256)a, (__m256)b, _MM_SHUFFLE(2, 0, 2, 0));
}

STEP lanes odds(lanes a, lanes b)
{
	return (lanes)_mm256_shuffle_ps((__m256)a, (__m256)b, _MM_SHUFFLE(3, 1, 3, 1));
}

const struct oh_table_kernels oh_table_avx2 = {split, emoma_lookup, eht_lookup};
