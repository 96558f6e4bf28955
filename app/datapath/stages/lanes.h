/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * A 32-bit number for each of LANES packets. These are the compiler's own vectors, so C's operators
 * work on them, and a comparison gives all ones in the lanes where it holds.
 */
#pragma once

#include <string.h>

#ifdef __x86_64__
#include <immintrin.h>
#endif

#include "lib/base/util.h"

_Static_assert(__BYTE_ORDER__ == __ORDER_LITTLE_ENDIAN__, "fields are found by their shifts");

typedef uint32_t lanes __attribute__((vector_size(4 * LANES)));
typedef int32_t truths __attribute__((vector_size(4 * LANES)));
typedef uint8_t lane_bytes __attribute__((vector_size(4 * LANES)));

/* Lists `pattern(n)` for the first lane n of each 16 bytes. */
#if LANES == 4
#define EACH_QUARTET(pattern) pattern(0)
#elif LANES == 8
#define EACH_QUARTET(pattern) pattern(0), pattern(4)
#else
#define EACH_QUARTET(pattern) pattern(0), pattern(4), pattern(8), pattern(12)
#endif

#define COUNTING(n) (n), (n) + 1, (n) + 2, (n) + 3
#define LANE_NUMBERS ((lanes){EACH_QUARTET(COUNTING)})

OH_INLINE lanes load(const uint32_t *from)
{
	lanes value;

	memcpy(&value, from, sizeof(value));
	return value;
}

OH_INLINE void store(uint32_t *to, lanes value)
{
	memcpy(to, &value, sizeof(value));
}

/* `condition ? yes : no` in each lane. Either may be a plain number. */
#define PICK(condition, yes, no)            \
	pick(condition, (lanes){0} + (yes), \
	     (lanes){0} + (no)) /* NOLINT(misc-redundant-expression) */
/* `condition ? value : 0`. */
#define WHERE(condition, value) ((lanes)(condition) & (value))

OH_INLINE lanes pick(truths condition, lanes yes, lanes no)
{
	return ((lanes)condition & yes) | (~(lanes)condition & no);
}

OH_INLINE truths has(lanes word, uint32_t bits)
{
	return (word & bits) != 0;
}

/* Both ends included. */
OH_INLINE truths within(lanes value, uint32_t low, uint32_t high)
{
	return value - low <= high - low;
}

/* A bit for each lane. */
OH_INLINE uint64_t bits_of(truths condition)
{
#if LANES == 16
	return _mm512_movepi32_mask((__m512i)condition);
#elif LANES == 8
	return (unsigned)_mm256_movemask_ps((__m256)condition);
#elif defined(__x86_64__)
	return (unsigned)_mm_movemask_ps((__m128)condition);
#else
	truths bits = condition & (truths){1, 2, 4, 8};

	return bits[0] | bits[1] | bits[2] | bits[3];
#endif
}

OH_INLINE uint32_t sum_of(lanes value)
{
#if LANES == 16
	return _mm512_reduce_add_epi32((__m512i)value);
#else
	uint32_t sum = 0;

#pragma GCC unroll 8
	for (unsigned i = 0; i < LANES; i++)
		sum += value[i];
	return sum;
#endif
}

#define REVERSED(n) 4 * (n) + 3, 4 * (n) + 2, 4 * (n) + 1, 4 * (n)
#define EACH_REVERSED(n) REVERSED(n), REVERSED((n) + 1), REVERSED((n) + 2), REVERSED((n) + 3)

/* Between the order of memory and that of the network. */
OH_INLINE lanes swap_bytes(lanes word)
{
	return (lanes)__builtin_shufflevector((lane_bytes)word, (lane_bytes)word,
					      EACH_QUARTET(EACH_REVERSED));
}

/* Adds to each of LANES pointers. */
OH_INLINE void advance(uint8_t **pointers, lanes by)
{
	typedef uintptr_t addresses
		__attribute__((vector_size(sizeof(uintptr_t) * LANES), aligned(8), may_alias));

	*(addresses *)pointers += __builtin_convertvector(by, addresses);
}

/* 16 bytes from every fourth pointer. */
OH_INLINE lanes load_quartets(uint8_t *const *from, int offset)
{
#if LANES == 16
	__m512i row = _mm512_castsi128_si512(_mm_loadu_si128((const void *)(from[0] + offset)));

	row = _mm512_inserti32x4(row, _mm_loadu_si128((const void *)(from[4] + offset)), 1);
	row = _mm512_inserti32x4(row, _mm_loadu_si128((const void *)(from[8] + offset)), 2);
	return (lanes)_mm512_inserti32x4(row, _mm_loadu_si128((const void *)(from[12] + offset)),
					 3);
#elif LANES == 8
	return (lanes)_mm256_loadu2_m128i((const void *)(from[4] + offset),
					  (const void *)(from[0] + offset));
#else
	lanes row;

	memcpy(&row, from[0] + offset, sizeof(row));
	return row;
#endif
}

#define LOW_WORDS(n) (n), LANES + (n), (n) + 1, LANES + (n) + 1
#define HIGH_WORDS(n) LOW_WORDS((n) + 2)
#define LOW_PAIRS(n) (n), (n) + 1, LANES + (n), LANES + (n) + 1
#define HIGH_PAIRS(n) LOW_PAIRS((n) + 2)

/*
 * Reads four words at `offset` from each of LANES pointers, in the order of memory, and turns them
 * so that each vector holds one word of all.
 */
OH_INLINE void transpose(uint8_t *const *from, int offset, lanes words[4])
{
	lanes a = load_quartets(from, offset), b = load_quartets(from + 1, offset);
	lanes c = load_quartets(from + 2, offset), d = load_quartets(from + 3, offset);
	lanes ab_low = __builtin_shufflevector(a, b, EACH_QUARTET(LOW_WORDS));
	lanes cd_low = __builtin_shufflevector(c, d, EACH_QUARTET(LOW_WORDS));
	lanes ab_high = __builtin_shufflevector(a, b, EACH_QUARTET(HIGH_WORDS));
	lanes cd_high = __builtin_shufflevector(c, d, EACH_QUARTET(HIGH_WORDS));

	words[0] = __builtin_shufflevector(ab_low, cd_low, EACH_QUARTET(LOW_PAIRS));
	words[1] = __builtin_shufflevector(ab_low, cd_low, EACH_QUARTET(HIGH_PAIRS));
	words[2] = __builtin_shufflevector(ab_high, cd_high, EACH_QUARTET(LOW_PAIRS));
	words[3] = __builtin_shufflevector(ab_high, cd_high, EACH_QUARTET(HIGH_PAIRS));
}
