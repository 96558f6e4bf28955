/* SPDX-License-Identifier: BSD-3-Clause */
/* What kernel_vector.h needs, in AVX2: eight addresses at a time. kernel_avx512.c explains each. */
#include "lpm/kernel_sse.h"

#define STEP OH_TARGET_AVX2 OH_INLINE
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

STEP lanes sum_bytes(__m256i bytes)
{
	return (lanes)_mm256_madd_epi16(_mm256_maddubs_epi16(bytes, _mm256_set1_epi8(1)),
					_mm256_set1_epi16(1));
}

STEP lanes popcount(lanes a)
{
	const __m128i counts = _mm_setr_epi8(0, 1, 1, 2, 1, 2, 2, 3, 1, 2, 2, 3, 2, 3, 3, 4);

	return sum_bytes(look_up_bytes(counts, a & 0x0f0f0f0f) +
			 look_up_bytes(counts, a >> 4 & 0x0f0f0f0f));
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

STEP lanes list_rank(words list, lanes slot)
{
	const lanes low_bytes = {0, 0x04040404, 0x08080808, 0x0c0c0c0c,
				 0, 0x04040404, 0x08080808, 0x0c0c0c0c};
	__m256i slots = _mm256_shuffle_epi8((__m256i)slot, (__m256i)low_bytes);
	__m256i low =
		_mm256_min_epu8(_mm256_subs_epu8(slots, (__m256i)list.low), _mm256_set1_epi8(1));
	__m256i high =
		_mm256_min_epu8(_mm256_subs_epu8(slots, (__m256i)list.high), _mm256_set1_epi8(1));

	return sum_bytes(low + high);
}

/* The first `left` lanes at `from`, and zeros. */
STEP __m256 load_lanes(const void *from, int left)
{
	return _mm256_maskload_ps(from, (__m256i)((mask){0, 1, 2, 3, 4, 5, 6, 7} < left));
}

STEP lanes load_ipv4(const uint32_t *addrs, unsigned left)
{
	return (lanes)load_lanes(addrs, left);
}

STEP words split(__m256i a, __m256i b)
{
	return (words){(lanes)_mm256_shuffle_ps((__m256)a, (__m256)b, 0x88),
		       (lanes)_mm256_shuffle_ps((__m256)a, (__m256)b, 0xdd)};
}

STEP words load_ipv6(const uint8_t (*addrs)[16], unsigned left)
{
	__m256 a = load_lanes(addrs, 4 * (int)left), b = load_lanes(addrs + 2, 4 * (int)left - 8);
	__m256 c = load_lanes(addrs + 4, 4 * (int)left - 16),
	       d = load_lanes(addrs + 6, 4 * (int)left - 24);
	words mixed = split((__m256i)_mm256_shuffle_ps(a, b, 0x44),
			    (__m256i)_mm256_shuffle_ps(c, d, 0x44));
	const __m256i order = _mm256_setr_epi32(0, 4, 1, 5, 2, 6, 3, 7);

	return (words){(lanes)_mm256_permutevar8x32_epi32((__m256i)mixed.low, order),
		       (lanes)_mm256_permutevar8x32_epi32((__m256i)mixed.high, order)};
}

STEP unsigned store_hops(oh_hop *hops, unsigned left, lanes found)
{
	__m256i low = (__m256i)(found & 0xffff);

	if (OH_LIKELY(left >= LANES))
		_mm_storeu_si128((void *)hops, _mm_packus_epi32(_mm256_castsi256_si128(low),
								_mm256_extracti128_si256(low, 1)));
	else
		for (unsigned i = 0; i < left; i++)
			hops[i] = found[i];
	return mask_bits((mask)low > OH_HOP_MAX);
}

STEP lanes load_halves(const uint16_t *halves, const uint32_t *at)
{
	return (lanes)_mm256_setr_m128i(load_four_halves(halves, at),
					load_four_halves(halves, at + 4));
}

STEP lanes load_top(const oh_hop *hops, lanes at)
{
	uint32_t places[LANES];

	memcpy(places, &at, sizeof(places));
	return load_halves(hops, places);
}

STEP words load_words(const uint64_t *base, const uint32_t *at)
{
	return split(_mm256_setr_m128i(load_two_words(base, at), load_two_words(base, at + 4)),
		     _mm256_setr_m128i(load_two_words(base, at + 2), load_two_words(base, at + 6)));
}

/* 128 bits each of two lanes that are four apart. */
STEP __m256i load_apart(const uint64_t *base, const uint32_t *at)
{
	return _mm256_setr_m128i(load_128(base, at[0]), load_128(base, at[4]));
}

/* The four 32-bit parts of each lane's 128 bits. */
STEP void transpose(const uint64_t *base, const uint32_t *at, lanes *parts)
{
	__m256i a = load_apart(base, at), b = load_apart(base, at + 1);
	__m256i c = load_apart(base, at + 2), d = load_apart(base, at + 3);
	__m256i ab0 = _mm256_unpacklo_epi32(a, b), ab1 = _mm256_unpackhi_epi32(a, b);
	__m256i cd0 = _mm256_unpacklo_epi32(c, d), cd1 = _mm256_unpackhi_epi32(c, d);

	parts[0] = (lanes)_mm256_unpacklo_epi64(ab0, cd0);
	parts[1] = (lanes)_mm256_unpackhi_epi64(ab0, cd0);
	parts[2] = (lanes)_mm256_unpacklo_epi64(ab1, cd1);
	parts[3] = (lanes)_mm256_unpackhi_epi64(ab1, cd1);
}

STEP lanes lesser(lanes a, lanes b)
{
	return (lanes)_mm256_min_epu32((__m256i)a, (__m256i)b);
}

STEP lanes narrow_least(const uint64_t *buckets, const uint32_t *at, lanes key)
{
	lanes cells[OH_EMOMA_CELLS];

	transpose(buckets, at, cells);
	return lesser(lesser(cells[0] ^ key, cells[1] ^ key),
		      lesser(cells[2] ^ key, cells[3] ^ key));
}

/* Of two cells. AVX2 has no 64-bit minimum, so a high half that differs saturates the low one. */
STEP lanes compact_lesser(const uint64_t *cells, const uint32_t *at, words key)
{
	lanes parts[4];

	transpose(cells, at, parts);
	return lesser((parts[0] ^ key.low) | (lanes)(parts[1] != key.high),
		      (parts[2] ^ key.low) | (lanes)(parts[3] != key.high));
}

STEP lanes compact_least(const uint64_t *buckets, const uint32_t *at, words key)
{
	return lesser(compact_lesser(buckets, at, key), compact_lesser(buckets + 2, at, key));
}

#include "lpm/kernel_vector.h"

OH_TARGET_AVX2 uint64_t oh_kernel4_avx2(const struct oh_near *near, const uint32_t *addrs,
					unsigned count, oh_hop *hops)
{
	return kernel4(near, addrs, count, hops);
}

OH_TARGET_AVX2 uint64_t oh_kernel6_avx2(const struct oh_near *near, const uint8_t (*addrs)[16],
					unsigned count, oh_hop *hops)
{
	return kernel6(near, addrs, count, hops);
}
