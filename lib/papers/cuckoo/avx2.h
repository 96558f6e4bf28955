/* SPDX-License-Identifier: BSD-3-Clause */
/* The AVX2 forms of oh_hash() and oh_bucket_match(). */
#pragma once

#include <immintrin.h>

#include "lib/base/cpu.h"
#include "lib/table/emoma/bucket.h"
#include "lib/table/emoma/emoma.h"

#define KERNEL OH_TARGET_AVX2 OH_INLINE
#define LANES 8

typedef uint32_t lanes __attribute__((vector_size(4 * LANES)));
typedef uint64_t quad __attribute__((vector_size(4 * LANES)));

/* A number for each key of a burst. */
typedef union {
	lanes group[OH_BURST / LANES];
	uint32_t of[OH_BURST];
} column;

/* Eight 64-bit numbers. */
struct wide {
	quad part[2];
};

/* oh_hash() of four keys of one word. */
KERNEL quad mix(quad x, const struct oh_hasher *hasher)
{
	x ^= hasher->secret[0];
	x = (x ^ x >> 30) * UINT64_C(0xbf58476d1ce4e5b9);
	x = (x ^ x >> 27) * UINT64_C(0x94d049bb133111eb);
	return (x ^ x >> 31) & hasher->mask;
}

/* `left` is how many keys the burst still has. Lanes past its end repeat the first. */
KERNEL struct wide hash_group(const struct oh_hasher *hasher, const uint8_t *keys, unsigned size,
			      unsigned left)
{
	uint64_t hash[LANES];

	if (size == 8 && OH_LIKELY(left >= LANES))
		return (struct wide){
			{mix((quad)_mm256_loadu_si256((const void *)keys), hasher),
			 mix((quad)_mm256_loadu_si256((const void *)(keys + 32)), hasher)}};
#pragma GCC unroll 8
	for (unsigned i = 0; i < LANES; i++)
		hash[i] = oh_hash(hasher, keys + (i < left ? i * size : 0), size);
	return (struct wide){
		{{hash[0], hash[1], hash[2], hash[3]}, {hash[4], hash[5], hash[6], hash[7]}}};
}

KERNEL lanes high_halves(quad a, quad b)
{
	return (lanes)_mm256_permute4x64_pd((__m256d)_mm256_shuffle_ps((__m256)a, (__m256)b, 0xdd),
					    0xd8);
}

/* oh_reduce32() of one half of each of eight hashes. */
KERNEL lanes reduce(struct wide hash, bool high, uint32_t range)
{
	__m256i by = _mm256_set1_epi32(range);

	return high_halves((quad)_mm256_mul_epu32((__m256i)(hash.part[0] >> 32 * high), by),
			   (quad)_mm256_mul_epu32((__m256i)(hash.part[1] >> 32 * high), by));
}

/* In the low half of each word: the inverse of the cell's value if it holds the key, else 0. */
KERNEL __m256 match_word(const uint8_t *bucket, const uint8_t *key)
{
	__m256i same =
		_mm256_cmpeq_epi64(_mm256_set1_epi64x(oh_key_word(key, 8, 0)),
				   _mm256_loadu_si256((const void *)(bucket + OH_BUCKET_KEYS_AT)));

	return (__m256)_mm256_andnot_si256(
		_mm256_cvtepu32_epi64(_mm_load_si128((const void *)bucket)), same);
}

/* oh_bucket_match() of four keys of one word, each in the bucket that `chosen` names. */
KERNEL __m128i match_four(const uint8_t *buckets, const uint32_t *chosen, const uint8_t *keys)
{
	__m256 found[4], ab, cd;
	__m256i any;

#pragma GCC unroll 4
	for (unsigned i = 0; i < 4; i++)
		found[i] = match_word(oh_bucket_at(buckets, chosen[i], 8), keys + 8 * i);
	ab = _mm256_shuffle_ps(found[0], found[1], 0x88);
	cd = _mm256_shuffle_ps(found[2], found[3], 0x88);
	any = (__m256i)_mm256_shuffle_ps(ab, cd, 0x88) | (__m256i)_mm256_shuffle_ps(ab, cd, 0xdd);
	return ~(_mm256_castsi256_si128(any) | _mm256_extracti128_si256(any, 1));
}

/* A key of 9 to 32 bytes as its first and last 8 or 16, which may overlap. */
KERNEL __m256i key_ends(const uint8_t *key, unsigned size)
{
	if (size <= 16)
		return _mm256_zextsi128_si256(
			_mm_set_epi64x(oh_key_word(key, size, 8), oh_key_word(key, size, 0)));
	return _mm256_loadu2_m128i((const void *)(key + size - 16), (const void *)key);
}

/* All ones in each 32 bits in which two keys of over 8 bytes agree; up to 16, in the low half. */
KERNEL __m256i agreement(const uint8_t *a, const uint8_t *b, unsigned size)
{
	if (size <= 32)
		return _mm256_cmpeq_epi32(key_ends(a, size), key_ends(b, size));
	return _mm256_cmpeq_epi32(_mm256_loadu_si256((const void *)a),
				  _mm256_loadu_si256((const void *)b)) &
	       _mm256_cmpeq_epi32(_mm256_loadu_si256((const void *)(a + size - 32)),
				  _mm256_loadu_si256((const void *)(b + size - 32)));
}

/* oh_bucket_match() */
KERNEL uint32_t match(const uint8_t *bucket, const uint8_t *key, unsigned size)
{
	const uint8_t *cells = bucket + OH_BUCKET_KEYS_AT;
	__m256i packed;
	__m128i same, inverse;

	if (size <= 8)
		return oh_bucket_match(bucket, key, size);

	/* Each half of `packed` has 32 bits for each cell. */
	packed = _mm256_packs_epi16(
		_mm256_packs_epi32(agreement(cells, key, size), agreement(cells + size, key, size)),
		_mm256_packs_epi32(agreement(cells + 2 * size, key, size),
				   agreement(cells + 3 * size, key, size)));
	same = _mm256_castsi256_si128(packed);
	if (size > 16)
		same &= _mm256_extracti128_si256(packed, 1);
	inverse = _mm_andnot_si128(_mm_load_si128((const void *)bucket),
				   _mm_cmpeq_epi32(same, _mm_set1_epi32(-1)));
	inverse |= _mm_shuffle_epi32(inverse, _MM_SHUFFLE(1, 0, 3, 2));
	inverse |= _mm_shuffle_epi32(inverse, _MM_SHUFFLE(2, 3, 0, 1));
	return ~_mm_cvtsi128_si32(inverse);
}
