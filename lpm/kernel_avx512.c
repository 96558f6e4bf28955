/* SPDX-License-Identifier: BSD-3-Clause */
/* What kernel_vector.h needs, in AVX-512: sixteen addresses at a time. */
#include "lpm/kernel_sse.h"

#define STEP OH_TARGET_AVX512 OH_INLINE
#define LANES 16

typedef uint32_t lanes __attribute__((vector_size(4 * LANES)));
typedef __mmask16 mask;
typedef struct {
	lanes low, high;
} words;

STEP mask has_none(lanes a, lanes bits)
{
	return _mm512_testn_epi32_mask((__m512i)a, (__m512i)bits);
}

STEP lanes pick(mask condition, lanes a, lanes b)
{
	return (lanes)_mm512_mask_mov_epi32((__m512i)b, condition, (__m512i)a);
}

STEP unsigned mask_bits(mask condition)
{
	return condition;
}

STEP lanes popcount(lanes a)
{
	return (lanes)_mm512_popcnt_epi32((__m512i)a);
}

/* Replaces each byte, which is below 16, with its entry of oh_nibble_bits. */
STEP lanes nibble_bits(lanes nibbles)
{
	return (lanes)_mm512_shuffle_epi8(
		_mm512_broadcast_i32x4(_mm_loadu_si128((const void *)oh_nibble_bits)),
		(__m512i)nibbles);
}

/* oh_reduce32() */
STEP lanes reduce(lanes x, uint32_t n)
{
	__m512i even = _mm512_mul_epu32((__m512i)x, _mm512_set1_epi32(n));
	__m512i odd = _mm512_mul_epu32(_mm512_srli_epi64((__m512i)x, 32), _mm512_set1_epi32(n));

	return (lanes)_mm512_mask_shuffle_epi32(odd, 0x5555, even, _MM_PERM_DDBB);
}

/* The same, for each half of a lane. */
STEP lanes reduce_halves(lanes x, uint16_t n)
{
	return (lanes)_mm512_mulhi_epu16((__m512i)x, _mm512_set1_epi16(n));
}

/* oh_list_rank(), of the low byte of `slot`. */
STEP lanes list_rank(words list, lanes slot)
{
	const lanes low_bytes = {0x00000000, 0x04040404, 0x08080808, 0x0c0c0c0c};
	__m512i slots = _mm512_shuffle_epi8(
		(__m512i)slot, _mm512_shuffle_i32x4((__m512i)low_bytes, (__m512i)low_bytes, 0));
	__m512i low =
		_mm512_min_epu8(_mm512_subs_epu8(slots, (__m512i)list.low), _mm512_set1_epi8(1));
	__m512i high =
		_mm512_min_epu8(_mm512_subs_epu8(slots, (__m512i)list.high), _mm512_set1_epi8(1));

	return popcount((lanes)low | (lanes)high << 1);
}

/* `left` is how many the burst still has: it may be fewer than LANES, or more. */
STEP lanes load_ipv4(const uint32_t *addrs, unsigned left)
{
	return (lanes)_mm512_maskz_loadu_epi32(_bzhi_u32(UINT32_MAX, left), addrs);
}

/* The first eight bytes of each address. */
STEP words load_ipv6(const uint8_t (*addrs)[16], unsigned left)
{
	const __m512i order =
		(__m512i)(lanes){0, 4, 8, 12, 16, 20, 24, 28, 1, 5, 9, 13, 17, 21, 25, 29};
	uint32_t live = _bzhi_u32(UINT32_MAX, 2 * left);
	__m512i a = _mm512_permutex2var_epi32(_mm512_maskz_loadu_epi64(live, addrs), order,
					      _mm512_maskz_loadu_epi64(live >> 8, addrs + 4));
	__m512i b =
		_mm512_permutex2var_epi32(_mm512_maskz_loadu_epi64(live >> 16, addrs + 8), order,
					  _mm512_maskz_loadu_epi64(live >> 24, addrs + 12));

	return (words){(lanes)_mm512_shuffle_i64x2(a, b, 0x44),
		       (lanes)_mm512_shuffle_i64x2(a, b, 0xee)};
}

/* Stores the low half of each lane, and returns a bit for each that is a code. */
STEP unsigned store_hops(oh_hop *hops, unsigned left, lanes found)
{
	__m256i halves = _mm512_cvtepi32_epi16((__m512i)found);

	_mm256_mask_storeu_epi16(hops, _bzhi_u32(UINT32_MAX, left), halves);
	return _mm256_cmpgt_epu16_mask(halves, _mm256_set1_epi16((short)OH_HOP_MAX));
}

STEP __m512i join(__m128i a, __m128i b, __m128i c, __m128i d)
{
	__m512i ab = _mm512_inserti32x4(_mm512_castsi128_si512(a), b, 1);

	return _mm512_inserti32x4(_mm512_inserti32x4(ab, c, 2), d, 3);
}

STEP lanes load_halves(const uint16_t *halves, const uint32_t *at)
{
	return (lanes)join(load_four_halves(halves, at), load_four_halves(halves, at + 4),
			   load_four_halves(halves, at + 8), load_four_halves(halves, at + 12));
}

STEP lanes look_up_64(const oh_hop *hops, lanes at)
{
	return (lanes)_mm512_permutex2var_epi16(_mm512_loadu_si512(hops), (__m512i)at,
						_mm512_loadu_si512(hops + 32));
}

/* load_halves() from a table of 256, which is small enough to permute. */
STEP lanes load_top(const oh_hop *hops, lanes at)
{
	mask even = has_none(at, (lanes){0} + 64);

	return pick(has_none(at, (lanes){0} + 128),
		    pick(even, look_up_64(hops, at), look_up_64(hops + 64, at)),
		    pick(even, look_up_64(hops + 128, at), look_up_64(hops + 192, at)));
}

/* Of each four lanes, `a` has the words of the first two and `b` those of the others. */
STEP words split(__m512i a, __m512i b)
{
	return (words){(lanes)_mm512_shuffle_ps((__m512)a, (__m512)b, 0x88),
		       (lanes)_mm512_shuffle_ps((__m512)a, (__m512)b, 0xdd)};
}

STEP __m512i load_word_pairs(const uint64_t *base, const uint32_t *at)
{
	return join(load_two_words(base, at), load_two_words(base, at + 4),
		    load_two_words(base, at + 8), load_two_words(base, at + 12));
}

STEP words load_words(const uint64_t *base, const uint32_t *at)
{
	return split(load_word_pairs(base, at), load_word_pairs(base, at + 2));
}

STEP __m512i load_narrow(const uint64_t *buckets, const uint32_t *at)
{
	return join(load_128(buckets, at[0]), load_128(buckets, at[4]), load_128(buckets, at[8]),
		    load_128(buckets, at[12]));
}

/* oh_narrow_least(): transposes the buckets, so that each vector holds one cell of every lane. */
STEP lanes narrow_least(const uint64_t *buckets, const uint32_t *at, lanes key)
{
	__m512i a = load_narrow(buckets, at), b = load_narrow(buckets, at + 1);
	__m512i c = load_narrow(buckets, at + 2), d = load_narrow(buckets, at + 3);
	__m512i ab0 = _mm512_unpacklo_epi32(a, b), ab1 = _mm512_unpackhi_epi32(a, b);
	__m512i cd0 = _mm512_unpacklo_epi32(c, d), cd1 = _mm512_unpackhi_epi32(c, d);
	__m512i k = (__m512i)key;

	return (lanes)_mm512_min_epu32(_mm512_min_epu32(_mm512_unpacklo_epi64(ab0, cd0) ^ k,
							_mm512_unpackhi_epi64(ab0, cd0) ^ k),
				       _mm512_min_epu32(_mm512_unpacklo_epi64(ab1, cd1) ^ k,
							_mm512_unpackhi_epi64(ab1, cd1) ^ k));
}

STEP __m512i load_compact(const uint64_t *buckets, const uint32_t *at)
{
	return _mm512_inserti64x4(
		_mm512_castsi256_si512(_mm256_load_si256((const void *)(buckets + at[0]))),
		_mm256_load_si256((const void *)(buckets + at[4])), 1);
}

/* The same for 64-bit cells, and the first two of each four lanes. */
STEP __m512i compact_pairs(const uint64_t *buckets, const uint32_t *at, __m512i key)
{
	__m512i a = load_compact(buckets, at), b = load_compact(buckets, at + 1);
	__m512i c = load_compact(buckets, at + 8), d = load_compact(buckets, at + 9);
	__m512i ab0 = _mm512_unpacklo_epi64(a, b), ab1 = _mm512_unpackhi_epi64(a, b);
	__m512i cd0 = _mm512_unpacklo_epi64(c, d), cd1 = _mm512_unpackhi_epi64(c, d);

	return _mm512_min_epu64(_mm512_min_epu64(_mm512_shuffle_i64x2(ab0, cd0, 0x88) ^ key,
						 _mm512_shuffle_i64x2(ab0, cd0, 0xdd) ^ key),
				_mm512_min_epu64(_mm512_shuffle_i64x2(ab1, cd1, 0x88) ^ key,
						 _mm512_shuffle_i64x2(ab1, cd1, 0xdd) ^ key));
}

/* oh_compact_least(), saturated to 32 bits. */
STEP lanes compact_least(const uint64_t *buckets, const uint32_t *at, words key)
{
	words least =
		split(compact_pairs(buckets, at,
				    _mm512_unpacklo_epi32((__m512i)key.low, (__m512i)key.high)),
		      compact_pairs(buckets, at + 2,
				    _mm512_unpackhi_epi32((__m512i)key.low, (__m512i)key.high)));

	return pick(has_none(least.high, least.high), least.low, ~(lanes){0});
}

#include "lpm/kernel_vector.h"

OH_TARGET_AVX512 uint64_t oh_kernel4_avx512(const struct oh_near *near, const uint32_t *addrs,
					    unsigned count, oh_hop *hops)
{
	return kernel4(near, addrs, count, hops);
}

OH_TARGET_AVX512 uint64_t oh_kernel6_avx512(const struct oh_near *near, const uint8_t (*addrs)[16],
					    unsigned count, oh_hop *hops)
{
	return kernel6(near, addrs, count, hops);
}
