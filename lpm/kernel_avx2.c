/* SPDX-License-Identifier: BSD-3-Clause */
/* What kernel_vector.h needs, in AVX2: eight addresses at a time. kernel_avx512.c explains each. */
#include "lpm/kernel_x86.h"

#define TARGET OH_TARGET_AVX2
#define STEP TARGET OH_INLINE
#define LANES 8

typedef uint32_t lanes __attribute__((vector_size(4 * LANES)));
typedef int32_t mask __attribute__((vector_size(4 * LANES)));
typedef struct {
	lanes low, high;
} words;

STEP mask has_none(lanes a, lanes bits)
{
	return (a & bits) == 0;
}

STEP mask is_above(lanes a, lanes b)
{
	return (mask)a > (mask)b;
}

STEP lanes pick(mask condition, lanes a, lanes b)
{
	return (lanes)_mm256_blendv_ps((__m256)b, (__m256)a, (__m256)condition);
}

STEP unsigned mask_bits(mask condition)
{
	return _mm256_movemask_ps((__m256)condition);
}

STEP __m256i look_up_bytes(__m128i table, lanes nibbles)
{
	return _mm256_shuffle_epi8(_mm256_broadcastsi128_si256(table), (__m256i)nibbles);
}

STEP lanes popcount(lanes a)
{
	const __m128i counts = _mm_setr_epi8(0, 1, 1, 2, 1, 2, 2, 3, 1, 2, 2, 3, 2, 3, 3, 4);
	__m256i bytes =
		look_up_bytes(counts, a >> 16 & 0x0f0f) + look_up_bytes(counts, a >> 20 & 0x0f0f);

	return (lanes)_mm256_maddubs_epi16(bytes, _mm256_set1_epi8(1));
}

STEP lanes nibble_bits(lanes nibbles)
{
	return (lanes)look_up_bytes(_mm_loadu_si128((const void *)oh_nibble_bits), nibbles);
}

STEP lanes reduce(lanes x, uint32_t n)
{
	__m256i even = _mm256_mul_epu32((__m256i)x, _mm256_set1_epi32(n));
	__m256i odd = _mm256_mul_epu32(_mm256_srli_epi64((__m256i)x, 32), _mm256_set1_epi32(n));

	return (lanes)_mm256_blend_epi32(odd, _mm256_srli_epi64(even, 32), 0x55);
}

STEP lanes reduce_halves(lanes x, uint16_t n)
{
	return (lanes)_mm256_mulhi_epu16((__m256i)x, _mm256_set1_epi16(n));
}

STEP mask live_lanes(int left)
{
	return (mask){0, 1, 2, 3, 4, 5, 6, 7} < left;
}

STEP lanes load_lanes(const void *from, int left)
{
	return (lanes)_mm256_maskload_ps(from, (__m256i)live_lanes(left));
}

STEP words split(__m256i a, __m256i b)
{
	return (words){(lanes)_mm256_shuffle_ps((__m256)a, (__m256)b, 0x88),
		       (lanes)_mm256_shuffle_ps((__m256)a, (__m256)b, 0xdd)};
}

STEP words load_ipv6(const uint8_t (*addrs)[16], unsigned left)
{
	int parts = 4 * (int)left;
	__m256 a = (__m256)load_lanes(addrs, parts), b = (__m256)load_lanes(addrs + 2, parts - 8);
	__m256 c = (__m256)load_lanes(addrs + 4, parts - 16);
	__m256 d = (__m256)load_lanes(addrs + 6, parts - 24);
	words mixed = split((__m256i)_mm256_shuffle_ps(a, b, 0x44),
			    (__m256i)_mm256_shuffle_ps(c, d, 0x44));
	const __m256i order = _mm256_setr_epi32(0, 4, 1, 5, 2, 6, 3, 7);

	return (words){(lanes)_mm256_permutevar8x32_epi32((__m256i)mixed.low, order),
		       (lanes)_mm256_permutevar8x32_epi32((__m256i)mixed.high, order)};
}

STEP void store_hops(oh_hop *hops, unsigned left, lanes found)
{
	if (OH_LIKELY(left >= LANES))
		_mm_storeu_si128((void *)hops,
				 _mm_packus_epi32(_mm256_castsi256_si128((__m256i)found),
						  _mm256_extracti128_si256((__m256i)found, 1)));
	else
		for (unsigned i = 0; i < left; i++)
			hops[i] = found[i];
}

STEP lanes load_scattered(const void *base, const uint32_t *at)
{
	return (lanes)load_eight(base, at);
}

STEP words load_words(const uint64_t *base, const uint32_t *at)
{
	return split(load_four_words(base, at), load_four_words(base, at + 2));
}

/* Two words each of two lanes that are four apart. */
STEP __m256i load_apart(const uint64_t *base, const uint32_t *at)
{
	return _mm256_setr_m128i(_mm_load_si128((const void *)(base + at[0])),
				 _mm_load_si128((const void *)(base + at[4])));
}

/* What a cell gives if it matches: itself if it is narrow, else the word of its ref. */
STEP __m256i if_match(__m256i cells, __m256i keys, unsigned cell, bool wide)
{
	if (wide)
		return _mm256_cmpeq_epi64(cells, keys) & (OH_EMOMA_CELLS + cell);
	/* A blend looks at the top bit alone, which the comparison of the top 16 gives. */
	return (__m256i)_mm256_blendv_pd(_mm256_setzero_pd(), (__m256d)cells,
					 (__m256d)_mm256_cmpeq_epi16(cells, keys));
}

/* Two cells, from `cell` on, of lanes 0, 1, 4 and 5. */
STEP __m256i match_two(const uint64_t *buckets, const uint32_t *at, __m256i keys, unsigned cell,
		       bool wide)
{
	__m256i a = load_apart(buckets + cell, at), b = load_apart(buckets + cell, at + 1);

	return if_match(_mm256_unpacklo_epi64(a, b), keys, cell, wide) |
	       if_match(_mm256_unpackhi_epi64(a, b), keys, cell + 1, wide);
}

STEP words match(const uint64_t *buckets, const uint32_t *at, words key, bool wide)
{
	__m256i early = _mm256_unpacklo_epi32((__m256i)key.low, (__m256i)key.high);
	__m256i late = _mm256_unpackhi_epi32((__m256i)key.low, (__m256i)key.high);

	return split(match_two(buckets, at, early, 0, wide) |
			     match_two(buckets, at, early, 2, wide),
		     match_two(buckets, at + 2, late, 0, wide) |
			     match_two(buckets, at + 2, late, 2, wide));
}

STEP words narrow_match(const uint64_t *buckets, const uint32_t *at, lanes addr)
{
	return match(buckets, at, (words){addr, addr}, false);
}

STEP lanes wide_match(const uint64_t *buckets, const uint32_t *at, words key)
{
	return match(buckets, at, key, true).low;
}

#include "lpm/kernel_vector.h"

TARGET void oh_kernel4_avx2(const struct oh_tables *tables, const uint32_t *addrs, unsigned count,
			    oh_hop *hops)
{
	kernel4(tables, addrs, count, hops);
}

TARGET bool oh_kernel6_avx2(const struct oh_tables *tables, const uint8_t (*addrs)[16],
			    const uint32_t *limits, unsigned count, oh_hop *hops,
			    struct oh_trail *trail)
{
	return kernel6(tables, addrs, limits, count, hops, trail);
}
