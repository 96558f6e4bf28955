/* SPDX-License-Identifier: BSD-3-Clause */
/* What kernel_vector.h needs, in AVX2: eight addresses at a time. */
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

STEP mask is_equal(lanes a, lanes b)
{
	return a == b;
}

STEP mask is_above(lanes a, lanes b)
{
	return (mask)a > (mask)b;
}

STEP lanes pick(mask condition, lanes a, lanes b)
{
	return (lanes)_mm256_blendv_ps((__m256)b, (__m256)a, (__m256)condition);
}

STEP lanes greater(lanes a, lanes b)
{
	return (lanes)_mm256_max_epu32((__m256i)a, (__m256i)b);
}

STEP lanes one_bit(lanes n)
{
	return 1 << n;
}

STEP lanes swap_bytes(lanes a)
{
	const __m128i order = _mm_setr_epi32(0x00010203, 0x04050607, 0x08090a0b, 0x0c0d0e0f);

	return (lanes)_mm256_shuffle_epi8((__m256i)a, _mm256_broadcastsi128_si256(order));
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
	__m256i bytes = look_up_bytes(counts, a & 0x0f0f) + look_up_bytes(counts, a >> 4 & 0x0f0f);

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
	if (OH_LIKELY(left >= LANES))
		return (lanes)_mm256_loadu_si256(from);
	return (lanes)_mm256_maskload_ps(from, (__m256i)live_lanes(left));
}

STEP words split(__m256i a, __m256i b)
{
	return (words){(lanes)_mm256_shuffle_ps((__m256)a, (__m256)b, 0x88),
		       (lanes)_mm256_shuffle_ps((__m256)a, (__m256)b, 0xdd)};
}

/* That half of addresses 0, 2, 1 and 3. */
STEP __m256i load_four_ipv6(const uint8_t (*addrs)[16], int left, unsigned half)
{
	__m256i a = (__m256i)load_lanes(addrs, 4 * left),
		b = (__m256i)load_lanes(addrs + 2, 4 * left - LANES);

	return half ? _mm256_unpackhi_epi64(a, b) : _mm256_unpacklo_epi64(a, b);
}

STEP words load_first_ipv6(const uint8_t (*addrs)[16], int count, unsigned half)
{
	words mixed = split(load_four_ipv6(addrs, count, half),
			    load_four_ipv6(addrs + 4, count - 4, half));
	const __m256i order = _mm256_setr_epi32(0, 4, 1, 5, 2, 6, 3, 7);

	return (words){(lanes)_mm256_permutevar8x32_epi32((__m256i)mixed.low, order),
		       (lanes)_mm256_permutevar8x32_epi32((__m256i)mixed.high, order)};
}

/* With a constant count, no mask is left. */
STEP words load_ipv6(const uint8_t (*addrs)[16], unsigned left, unsigned half)
{
	return OH_LIKELY(left >= LANES) ? load_first_ipv6(addrs, LANES, half)
					: load_first_ipv6(addrs, left, half);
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

/* A blend looks at the top bit alone, which the comparison of the top 16 gives. */
STEP __m256i if_narrow_key(__m256i cells, __m256i keys)
{
	return (__m256i)_mm256_blendv_pd(_mm256_setzero_pd(), (__m256d)cells,
					 (__m256d)_mm256_cmpeq_epi16(cells, keys));
}

/* Of two cells, for lanes 0, 1, 4 and 5: the ref whose key matches, or 0. */
STEP __m256i narrow_two(const uint64_t *cells, const uint32_t *at, __m256i keys)
{
	__m256i a = load_apart(cells, at), b = load_apart(cells, at + 1);

	return if_narrow_key(_mm256_unpacklo_epi64(a, b), keys) |
	       if_narrow_key(_mm256_unpackhi_epi64(a, b), keys);
}

STEP words narrow_match(const uint64_t *buckets, const uint32_t *at, lanes addr)
{
	__m256i early = _mm256_unpacklo_epi32((__m256i)addr, (__m256i)addr);
	__m256i late = _mm256_unpackhi_epi32((__m256i)addr, (__m256i)addr);

	return split(narrow_two(buckets, at, early) | narrow_two(buckets + 2, at, early),
		     narrow_two(buckets, at + 2, late) | narrow_two(buckets + 2, at + 2, late));
}

/* A bucket's refs, with zeros for those of other keys. */
STEP __m256i wide_refs(const uint64_t *bucket, __m256i key)
{
	const __m256i *halves = (const void *)bucket;

	return _mm256_cmpeq_epi64(halves[0], key) & halves[1];
}

/* For lanes 0, 1, 4 and 5, whose keys are in that order. */
STEP __m256i wide_four(const uint64_t *buckets, const uint32_t *at, __m256i keys)
{
	__m256i a = wide_refs(buckets + at[0], _mm256_permute4x64_epi64(keys, 0x00));
	__m256i b = wide_refs(buckets + at[1], _mm256_permute4x64_epi64(keys, 0x55));
	__m256i c = wide_refs(buckets + at[4], _mm256_permute4x64_epi64(keys, 0xaa));
	__m256i d = wide_refs(buckets + at[5], _mm256_permute4x64_epi64(keys, 0xff));
	__m256i ab = _mm256_unpacklo_epi64(a, b) | _mm256_unpackhi_epi64(a, b);
	__m256i cd = _mm256_unpacklo_epi64(c, d) | _mm256_unpackhi_epi64(c, d);

	return _mm256_blend_epi32(ab, cd, 0xf0) | _mm256_permute2x128_si256(ab, cd, 0x21);
}

STEP words wide_match(const uint64_t *buckets, const uint32_t *at, words key)
{
	__m256i low = (__m256i)key.low, high = (__m256i)key.high;

	return split(wide_four(buckets, at, _mm256_unpacklo_epi32(low, high)),
		     wide_four(buckets, at + 2, _mm256_unpackhi_epi32(low, high)));
}

STEP unsigned count_above_32(const uint32_t *line, uint32_t key)
{
	const lanes *rows = (const void *)line;
	__m256i rest = _mm256_packs_epi32((__m256i)(rows[0] <= key), (__m256i)(rows[1] <= key));

	return __builtin_popcount(~_mm256_movemask_epi8(rest)) / 2;
}

STEP unsigned count_above_64(const uint64_t *line, uint64_t key)
{
	typedef uint64_t four __attribute__((vector_size(sizeof(lanes))));
	const four *rows = (const void *)line;

	return __builtin_popcount(mask_bits(
		(mask)_mm256_packs_epi32((__m256i)(rows[0] > key), (__m256i)(rows[1] > key))));
}

#include "lpm/kernel_ipv4.h"
#include "lpm/kernel_ipv6.h"
#include "lpm/kernel_pool.h"

TARGET void oh_kernel4_avx2(const struct oh_tables *tables, const uint32_t *addrs, unsigned count,
			    oh_hop *hops)
{
	kernel4(tables, addrs, count, hops);
}

TARGET unsigned oh_kernel6_avx2(const struct oh_tables *tables, const uint8_t (*addrs)[16],
				const uint32_t *limits, unsigned count, oh_hop *hops,
				struct oh_left *left)
{
	return kernel6(tables, addrs, limits, count, hops, left);
}

TARGET void oh_pool_kernel_avx2(const struct oh_mixed *mixed, enum oh_family family)
{
	if (family == OH_IPV4)
		pool_kernel(mixed, OH_IPV4);
	else
		pool_kernel(mixed, OH_IPV6);
}
