/* SPDX-License-Identifier: BSD-3-Clause */
/* What kernel_vector.h needs, in AVX-512: sixteen addresses at a time. */
#include "lpm/kernel_x86.h"

#define TARGET OH_TARGET_AVX512
#define STEP TARGET OH_INLINE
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

STEP mask is_equal(lanes a, lanes b)
{
	return _mm512_cmpeq_epi32_mask((__m512i)a, (__m512i)b);
}

STEP mask is_above(lanes a, lanes b)
{
	return _mm512_cmpgt_epi32_mask((__m512i)a, (__m512i)b);
}

STEP lanes pick(mask condition, lanes a, lanes b)
{
	return (lanes)_mm512_mask_mov_epi32((__m512i)b, condition, (__m512i)a);
}

STEP lanes greater(lanes a, lanes b)
{
	return (lanes)_mm512_max_epu32((__m512i)a, (__m512i)b);
}

STEP lanes one_bit(lanes n)
{
	return 1 << n;
}

STEP lanes swap_bytes(lanes a)
{
	return (lanes)_mm512_shuffle_epi8(
		(__m512i)a, _mm512_set4_epi32(0x0c0d0e0f, 0x08090a0b, 0x04050607, 0x00010203));
}

STEP unsigned mask_bits(mask condition)
{
	return condition;
}

STEP lanes popcount(lanes a)
{
	return (lanes)_mm512_popcnt_epi32((__m512i)a);
}

STEP lanes nibble_bits(lanes nibbles)
{
	return (lanes)_mm512_shuffle_epi8(
		_mm512_broadcast_i32x4(_mm_loadu_si128((const void *)oh_nibble_bits)),
		(__m512i)nibbles);
}

STEP lanes reduce(lanes x, uint32_t n)
{
	__m512i even = _mm512_mul_epu32((__m512i)x, _mm512_set1_epi32(n));
	__m512i odd = _mm512_mul_epu32(_mm512_srli_epi64((__m512i)x, 32), _mm512_set1_epi32(n));

	return (lanes)_mm512_mask_shuffle_epi32(odd, 0x5555, even, _MM_PERM_DDBB);
}

STEP lanes reduce_halves(lanes x, uint16_t n)
{
	return (lanes)_mm512_mulhi_epu16((__m512i)x, _mm512_set1_epi16(n));
}

STEP mask live_lanes(unsigned left)
{
	return _bzhi_u32(UINT32_MAX, OH_MIN(left, LANES));
}

STEP lanes load_lanes(const void *from, int left)
{
	if (OH_LIKELY(left >= LANES))
		return (lanes)_mm512_loadu_si512(from);
	return (lanes)_mm512_maskz_loadu_epi32(live_lanes(OH_MAX(left, 0)), from);
}

/* Both words of that half, from each of eight addresses. */
STEP __m512i load_eight_ipv6(const uint8_t (*addrs)[16], int left, unsigned half)
{
	const lanes order = {0, 4, 8, 12, 16, 20, 24, 28, 1, 5, 9, 13, 17, 21, 25, 29};

	return _mm512_permutex2var_epi32((__m512i)load_lanes(addrs, 4 * left),
					 (__m512i)(order + 2 * half),
					 (__m512i)load_lanes(addrs + 4, 4 * left - LANES));
}

STEP words load_first_ipv6(const uint8_t (*addrs)[16], int count, unsigned half)
{
	__m512i a = load_eight_ipv6(addrs, count, half),
		b = load_eight_ipv6(addrs + 8, count - 8, half);

	return (words){(lanes)_mm512_shuffle_i64x2(a, b, 0x44),
		       (lanes)_mm512_shuffle_i64x2(a, b, 0xee)};
}

/* With a constant count, no mask is left. */
STEP words load_ipv6(const uint8_t (*addrs)[16], unsigned left, unsigned half)
{
	return OH_LIKELY(left >= LANES) ? load_first_ipv6(addrs, LANES, half)
					: load_first_ipv6(addrs, left, half);
}

STEP void store_hops(oh_hop *hops, unsigned left, lanes found)
{
	__m256i halves = _mm512_cvtepi32_epi16((__m512i)found);

	if (OH_LIKELY(left >= LANES))
		_mm256_storeu_si256((void *)hops, halves);
	else
		_mm256_mask_storeu_epi16(hops, live_lanes(left), halves);
}

STEP __m512i join(__m256i a, __m256i b)
{
	return _mm512_inserti64x4(_mm512_castsi256_si512(a), b, 1);
}

STEP lanes load_scattered(const void *base, const uint32_t *at)
{
	return (lanes)join(load_eight(base, at), load_eight(base, at + 8));
}

/* Of each four lanes, `a` has the words of the first two and `b` those of the others. */
STEP words split(__m512i a, __m512i b)
{
	return (words){(lanes)_mm512_shuffle_ps((__m512)a, (__m512)b, 0x88),
		       (lanes)_mm512_shuffle_ps((__m512)a, (__m512)b, 0xdd)};
}

STEP words load_words(const uint64_t *base, const uint32_t *at)
{
	return split(join(load_four_words(base, at), load_four_words(base, at + 8)),
		     join(load_four_words(base, at + 2), load_four_words(base, at + 10)));
}

/* Four words each of two lanes that are four apart. */
STEP __m512i load_apart(const uint64_t *base, const uint32_t *at)
{
	return join(_mm256_load_si256((const void *)(base + at[0])),
		    _mm256_load_si256((const void *)(base + at[4])));
}

/* For lanes 0, 1, 4 and 5: the greater of cells 0 and 1, and of 2 and 3, each XORed with `flip`. */
STEP __m512i narrow_halves(const uint64_t *buckets, const uint32_t *at, __m512i flip)
{
	__m512i a = load_apart(buckets, at), b = load_apart(buckets, at + 1);

	return _mm512_max_epu64(_mm512_unpacklo_epi64(a, b) ^ flip,
				_mm512_unpackhi_epi64(a, b) ^ flip);
}

/* The refs of two lanes that are four apart, with zeros for those of other keys. */
STEP __m512i wide_refs(const uint64_t *buckets, const uint32_t *at, __m512i keys)
{
	return _mm512_maskz_mov_epi64(_mm512_cmpeq_epi64_mask(load_apart(buckets, at), keys),
				      load_apart(buckets + OH_EMOMA_CELLS, at));
}

/* As narrow_halves(), of the refs whose keys match. */
STEP __m512i wide_halves(const uint64_t *buckets, const uint32_t *at, __m512i keys)
{
	__m512i a = wide_refs(buckets, at, _mm512_unpacklo_epi64(keys, keys));
	__m512i b = wide_refs(buckets, at + 1, _mm512_unpackhi_epi64(keys, keys));

	return _mm512_unpacklo_epi64(a, b) | _mm512_unpackhi_epi64(a, b);
}

/* The most that either function finds in a bucket, for the first two of each four lanes. */
STEP __m512i match_pairs(const uint64_t *buckets, const uint32_t *at, __m512i keys, bool wide)
{
	__m512i early = _mm512_shuffle_i64x2(keys, keys, 0x50);
	__m512i late = _mm512_shuffle_i64x2(keys, keys, 0xfa);
	__m512i a = wide ? wide_halves(buckets, at, early) : narrow_halves(buckets, at, early);
	__m512i b =
		wide ? wide_halves(buckets, at + 8, late) : narrow_halves(buckets, at + 8, late);

	return _mm512_max_epu64(_mm512_shuffle_i64x2(a, b, 0x88), _mm512_shuffle_i64x2(a, b, 0xdd));
}

STEP words match(const uint64_t *buckets, const uint32_t *at, words key, bool wide)
{
	__m512i low = (__m512i)key.low, high = (__m512i)key.high;

	return split(match_pairs(buckets, at, _mm512_unpacklo_epi32(low, high), wide),
		     match_pairs(buckets, at + 2, _mm512_unpackhi_epi32(low, high), wide));
}

STEP words narrow_match(const uint64_t *buckets, const uint32_t *at, lanes addr)
{
	const lanes none = {0}, key_bits = none + 0xffff0000;
	words most = match(buckets, at, (words){none, ~addr & key_bits}, false);

	return (words){pick(has_none(~most.high, key_bits), most.low, none), most.high};
}

STEP words wide_match(const uint64_t *buckets, const uint32_t *at, words key)
{
	return match(buckets, at, key, true);
}

STEP unsigned count_above_32(const uint32_t *line, uint32_t key)
{
	return __builtin_popcount(
		_mm512_cmplt_epu32_mask(_mm512_set1_epi32(key), _mm512_load_si512(line)));
}

STEP unsigned count_above_64(const uint64_t *line, uint64_t key)
{
	return __builtin_popcount(
		_mm512_cmplt_epu64_mask(_mm512_set1_epi64(key), _mm512_load_si512(line)));
}

#include "lpm/kernel_ipv4.h"
#include "lpm/kernel_ipv6.h"
#include "lpm/kernel_pool.h"

TARGET void oh_kernel4_avx512(const struct oh_tables *tables, const uint32_t *addrs, unsigned count,
			      oh_hop *hops)
{
	kernel4(tables, addrs, count, hops);
}

TARGET unsigned oh_kernel6_avx512(const struct oh_tables *tables, const uint8_t (*addrs)[16],
				  const uint32_t *limits, unsigned count, oh_hop *hops,
				  struct oh_left *left)
{
	return kernel6(tables, addrs, limits, count, hops, left);
}

TARGET void oh_pool_kernel_avx512(const struct oh_mixed *mixed, enum oh_family family)
{
	if (family == OH_IPV4)
		pool_kernel(mixed, OH_IPV4);
	else
		pool_kernel(mixed, OH_IPV6);
}
