/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * What kernel_vector.h needs, in the compiler's own vectors: four addresses at a time. They become
 * NEON on Arm, and SSE on x86. The few operations that C cannot say name the instruction.
 */
#include "lpm/kernel.h"

#if defined(__aarch64__)
#include <arm_neon.h>
#elif defined(__SSE4_1__)
#include <smmintrin.h>
#endif

#define TARGET
#define STEP OH_INLINE
#define LANES 4

typedef uint32_t lanes __attribute__((vector_size(4 * LANES)));
typedef int32_t mask __attribute__((vector_size(4 * LANES)));
typedef uint8_t bytes __attribute__((vector_size(4 * LANES)));
typedef uint64_t pair __attribute__((vector_size(4 * LANES)));
typedef float reals __attribute__((vector_size(4 * LANES)));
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

/* For lanes below 2^31. */
STEP mask is_above(lanes a, lanes b)
{
	return (mask)a > (mask)b;
}

STEP lanes pick(mask condition, lanes a, lanes b)
{
#ifdef __SSE4_1__
	return (lanes)_mm_blendv_ps((__m128)b, (__m128)a, (__m128)condition);
#else
	return (a & (lanes)condition) | (b & ~(lanes)condition);
#endif
}

STEP lanes greater(lanes a, lanes b)
{
#ifdef __SSE4_1__
	return (lanes)_mm_max_epu32((__m128i)a, (__m128i)b);
#else
	return pick(a > b, a, b);
#endif
}

/* A bit for each lane. */
STEP unsigned mask_bits(mask condition)
{
#ifdef __SSE4_1__
	return _mm_movemask_ps((__m128)condition);
#else
	pair bits = (pair)(condition & (mask){1, 2, 4, 8});
	uint64_t both = bits[0] | bits[1];

	return both | both >> 32;
#endif
}

/* Replaces each byte, which is below 16, with that byte of `table`. */
STEP lanes look_up_bytes(bytes table, lanes nibbles)
{
#if defined(__aarch64__)
	return (lanes)vqtbl1q_u8((uint8x16_t)table, (uint8x16_t)nibbles);
#elif defined(__SSE4_1__)
	return (lanes)_mm_shuffle_epi8((__m128i)table, (__m128i)nibbles);
#else
	bytes found = (bytes)nibbles;

	for (unsigned i = 0; i < sizeof(found); i++)
		found[i] = table[found[i]];
	return (lanes)found;
#endif
}

STEP lanes swap_bytes(lanes a)
{
	return look_up_bytes((bytes)a, (lanes){0x00010203, 0x04050607, 0x08090a0b, 0x0c0d0e0f});
}

/* Replaces each byte, which is below 16, with its entry of oh_nibble_bits. */
STEP lanes nibble_bits(lanes nibbles)
{
	bytes table;

	memcpy(&table, oh_nibble_bits, sizeof(table));
	return look_up_bytes(table, nibbles);
}

/* 1 << n, for n below 16. SSE cannot shift each lane by its own count, but it can read a float. */
STEP lanes one_bit(lanes n)
{
	return (lanes) __builtin_convertvector((reals)((n + 127) << 23), mask);
}

/* For lanes below 2^16. */
STEP lanes popcount(lanes a)
{
	const bytes counts = {0, 1, 1, 2, 1, 2, 2, 3, 1, 2, 2, 3, 2, 3, 3, 4};
	lanes each = look_up_bytes(counts, a & 0x0f0f) + look_up_bytes(counts, a >> 4 & 0x0f0f);

	return (each + (each >> 8)) & 0xff;
}

/* Of the two words of `a` and then of `b`. */
STEP words split(pair a, pair b)
{
	return (words){(lanes)__builtin_shufflevector((reals)a, (reals)b, 0, 2, 4, 6),
		       (lanes)__builtin_shufflevector((reals)a, (reals)b, 1, 3, 5, 7)};
}

/* oh_reduce32() */
STEP lanes reduce(lanes x, uint32_t n)
{
#if defined(__aarch64__)
	return split((pair)vmull_n_u32(vget_low_u32((uint32x4_t)x), n),
		     (pair)vmull_high_n_u32((uint32x4_t)x, n))
		.high;
#elif defined(__SSE4_1__)
	__m128i even = _mm_mul_epu32((__m128i)x, _mm_set1_epi32(n));
	__m128i odd = _mm_mul_epu32((__m128i)((pair)x >> 32), _mm_set1_epi32(n));

	return (lanes)_mm_blend_epi16(odd, (__m128i)((pair)even >> 32), 0x33);
#else
	return (lanes){oh_reduce32(x[0], n), oh_reduce32(x[1], n), oh_reduce32(x[2], n),
		       oh_reduce32(x[3], n)};
#endif
}

/* The same, for each half of a lane. */
STEP lanes reduce_halves(lanes x, uint16_t n)
{
#ifdef __SSE4_1__
	return (lanes)_mm_mulhi_epu16((__m128i)x, _mm_set1_epi16(n));
#else
	return ((x >> 16) * n & 0xffff0000) | (x & 0xffff) * n >> 16;
#endif
}

/* The first `left` lanes. There may be fewer than LANES left, or more. */
STEP mask live_lanes(int left)
{
	return (mask){0, 1, 2, 3} < left;
}

/* So many, and zeros. */
STEP lanes load_lanes(const uint32_t *from, unsigned left)
{
	lanes row;

	if (OH_UNLIKELY(left < LANES))
		return (lanes){from[0], left > 1 ? from[1] : 0, left > 2 ? from[2] : 0};
	memcpy(&row, from, sizeof(row));
	return row;
}

STEP uint64_t load_half(const uint8_t (*addrs)[16], unsigned i, unsigned left, unsigned half)
{
	uint64_t word = 0;

	if (OH_LIKELY(i < left))
		memcpy(&word, addrs[i] + half * sizeof(word), sizeof(word));
	return word;
}

/* The first or the second eight bytes of each address. */
STEP words load_ipv6(const uint8_t (*addrs)[16], unsigned left, unsigned half)
{
	return split((pair){load_half(addrs, 0, left, half), load_half(addrs, 1, left, half)},
		     (pair){load_half(addrs, 2, left, half), load_half(addrs, 3, left, half)});
}

STEP void store_hops(oh_hop *hops, unsigned left, lanes found)
{
	typedef oh_hop four_hops __attribute__((vector_size(sizeof(oh_hop) * LANES)));
	four_hops four = __builtin_convertvector(found, four_hops);

	if (OH_LIKELY(left >= LANES))
		memcpy(hops, &four, sizeof(four));
	else
		for (unsigned i = 0; i < left; i++)
			hops[i] = found[i];
}

STEP uint32_t load_32(const void *base, uint32_t at)
{
	uint32_t value;

	memcpy(&value, (const char *)base + at, sizeof(value));
	return value;
}

/* The 32 bits at each offset in bytes. */
STEP lanes load_scattered(const void *base, const uint32_t *at)
{
	return (lanes){load_32(base, at[0]), load_32(base, at[1]), load_32(base, at[2]),
		       load_32(base, at[3])};
}

STEP words load_words(const uint64_t *base, const uint32_t *at)
{
	return split((pair){base[at[0]], base[at[1]]}, (pair){base[at[2]], base[at[3]]});
}

STEP pair load_pair(const uint64_t *from)
{
	pair two;

	memcpy(&two, __builtin_assume_aligned(from, sizeof(two)), sizeof(two));
	return two;
}

/* Each of four lanes has one word that is not zero, at most, in its pair. */
STEP words fold(pair a, pair b, pair c, pair d)
{
	return split(__builtin_shufflevector(a, b, 0, 2) | __builtin_shufflevector(a, b, 1, 3),
		     __builtin_shufflevector(c, d, 0, 2) | __builtin_shufflevector(c, d, 1, 3));
}

STEP pair narrow_pair(const uint64_t *bucket, uint32_t addr)
{
	pair key = (pair)((lanes){0} + addr), a = load_pair(bucket), b = load_pair(bucket + 2);

#ifdef __SSE4_1__
	/* A blend looks at the top bit alone, which the comparison of the top 16 gives. */
	return (pair)_mm_blendv_pd(_mm_setzero_pd(), (__m128d)a,
				   (__m128d)_mm_cmpeq_epi16((__m128i)a, (__m128i)key)) |
	       (pair)_mm_blendv_pd(_mm_setzero_pd(), (__m128d)b,
				   (__m128d)_mm_cmpeq_epi16((__m128i)b, (__m128i)key));
#else
	const pair key_bits = (pair){0} + (UINT64_MAX << OH_REF_BITS);

	return (a & (pair)(((a ^ key) & key_bits) == 0)) |
	       (b & (pair)(((b ^ key) & key_bits) == 0));
#endif
}

/* oh_narrow_match(), of each address's key. Where that is absent, at least the place is 0. */
STEP words narrow_match(const uint64_t *buckets, const uint32_t *at, lanes addr)
{
	return fold(narrow_pair(buckets + at[0], addr[0]), narrow_pair(buckets + at[1], addr[1]),
		    narrow_pair(buckets + at[2], addr[2]), narrow_pair(buckets + at[3], addr[3]));
}

STEP pair wide_pair(const uint64_t *bucket, lanes key)
{
	const uint64_t *refs = bucket + OH_EMOMA_CELLS;

	return (load_pair(refs) & (pair)(load_pair(bucket) == (pair)key)) |
	       (load_pair(refs + 2) & (pair)(load_pair(bucket + 2) == (pair)key));
}

/* oh_wide_match() */
STEP words wide_match(const uint64_t *buckets, const uint32_t *at, words key)
{
	return fold(
		wide_pair(buckets + at[0], __builtin_shufflevector(key.low, key.high, 0, 4, 0, 4)),
		wide_pair(buckets + at[1], __builtin_shufflevector(key.low, key.high, 1, 5, 1, 5)),
		wide_pair(buckets + at[2], __builtin_shufflevector(key.low, key.high, 2, 6, 2, 6)),
		wide_pair(buckets + at[3], __builtin_shufflevector(key.low, key.high, 3, 7, 3, 7)));
}

/* How many of a cache line's keys are above `key`. */
STEP unsigned count_above_32(const uint32_t *line, uint32_t key)
{
	const lanes *rows = (const void *)line;
	mask sum = (rows[0] > key) + (rows[1] > key) + (rows[2] > key) + (rows[3] > key);

	sum += __builtin_shufflevector(sum, sum, 2, 3, 0, 1);
	return -(sum[0] + sum[1]);
}

STEP unsigned count_above_64(const uint64_t *line, uint64_t key)
{
	unsigned count = 0;

#pragma GCC unroll 8
	for (unsigned i = 0; i < OH_CACHE_LINE / sizeof(key); i++)
		count += line[i] > key;
	return count;
}

#include "lpm/kernel_ipv4.h"
#include "lpm/kernel_ipv6.h"
#include "lpm/kernel_pool.h"

TARGET void oh_kernel4_portable(const struct oh_tables *tables, const uint32_t *addrs,
				unsigned count, oh_hop *hops)
{
	kernel4(tables, addrs, count, hops);
}

TARGET unsigned oh_kernel6_portable(const struct oh_tables *tables, const uint8_t (*addrs)[16],
				    const uint32_t *limits, unsigned count, oh_hop *hops,
				    struct oh_left *left)
{
	return kernel6(tables, addrs, limits, count, hops, left);
}

TARGET void oh_pool_kernel_portable(const struct oh_mixed *mixed, enum oh_family family)
{
	if (family == OH_IPV4)
		pool_kernel(mixed, OH_IPV4);
	else
		pool_kernel(mixed, OH_IPV6);
}
