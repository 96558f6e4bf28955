/* SPDX-License-Identifier: BSD-3-Clause */
/* The AVX-512 forms of oh_hash() and oh_bucket_match(). */
#pragma once

#include <immintrin.h>

#include "lib/base/cpu.h"
#include "lib/table/emoma/bucket.h"
#include "lib/table/emoma/emoma.h"

#define KERNEL OH_TARGET_AVX512 OH_INLINE
#define LANES 16

/* Sixteen 64-bit numbers. */
struct wide {
	__m512i part[2];
};

KERNEL __mmask16 lanes_below(unsigned count)
{
	return _bzhi_u32(UINT16_MAX, count);
}

KERNEL __m512i halves(struct wide wide, bool high)
{
	__m512i even = _mm512_setr_epi32(0, 2, 4, 6, 8, 10, 12, 14, 16, 18, 20, 22, 24, 26, 28, 30);

	return _mm512_permutex2var_epi32(wide.part[0], even | _mm512_set1_epi32(high),
					 wide.part[1]);
}

KERNEL __m512i times(__m512i x, uint64_t factor)
{
	return _mm512_mullo_epi64(x, _mm512_set1_epi64(factor));
}

/* oh_hash() of eight keys of one word. */
KERNEL __m512i mix(__m512i x, const struct oh_hasher *hasher)
{
	x ^= _mm512_set1_epi64(hasher->secret[0]);
	x = times(x ^ _mm512_srli_epi64(x, 30), UINT64_C(0xbf58476d1ce4e5b9));
	x = times(x ^ _mm512_srli_epi64(x, 27), UINT64_C(0x94d049bb133111eb));
	return (x ^ _mm512_srli_epi64(x, 31)) & _mm512_set1_epi64(hasher->mask);
}

KERNEL void hash_each(unsigned size, const struct oh_hasher *hasher, const uint8_t *keys,
		      unsigned count, uint64_t *restrict hashes)
{
	for (unsigned i = 0; i < count; i++, keys += size)
		hashes[i] = oh_hash(hasher, keys, size);
}

KERNEL void hash_burst(const struct oh_table_root *root, const uint8_t *keys, unsigned count,
		       uint64_t *restrict hashes)
{
	if (root->key_size != 8) {
		OH_BY_KEY_SIZE(root->key_size, hash_each, &root->hasher, keys, count, hashes);
		return;
	}
	for (unsigned i = 0; i < count; i += 8)
		_mm512_storeu_si512(hashes + i, mix(_mm512_maskz_loadu_epi64(lanes_below(count - i),
									     keys + i * 8),
						    &root->hasher));
}

KERNEL struct wide load_wide(const uint64_t *from, __mmask16 lanes)
{
	return (struct wide){{_mm512_maskz_loadu_epi64(lanes, from),
			      _mm512_maskz_loadu_epi64(lanes >> 8, from + 8)}};
}

/* oh_reduce32() of one half of each hash. */
KERNEL __m512i reduce(struct wide hash, bool high, uint32_t range)
{
	for (unsigned i = 0; i < 2; i++)
		hash.part[i] = _mm512_mul_epu32(_mm512_srli_epi64(hash.part[i], 32 * high),
						_mm512_set1_epi64(range));
	return halves(hash, true);
}

enum key_class {
	ONE_WORD,  /* exactly 8 bytes */
	SHORT_KEY, /* a bucket's four keys fit a vector */
	LONG_KEY,
};

/* What comparing keys of one size needs, worked out once for a burst. */
struct matcher {
	__m512i repeat; /* makes four copies of a short key, end to end */
	uint64_t key_bytes, all_bytes;
	uint64_t ends; /* a bit for the last byte of each of four short keys */
	unsigned size, bucket_size;
};

KERNEL struct matcher matcher_for(enum key_class class, unsigned size)
{
	struct matcher matcher = {.key_bytes = _bzhi_u64(UINT64_MAX, size),
				  .size = size,
				  .bucket_size = oh_bucket_size(size)};

	if (class != SHORT_KEY)
		return matcher;
	matcher.all_bytes = _bzhi_u64(UINT64_MAX, OH_EMOMA_CELLS * size);
	matcher.repeat = _mm512_set_epi64(
		0x3f3e3d3c3b3a3938, 0x3736353433323130, 0x2f2e2d2c2b2a2928, 0x2726252423222120,
		0x1f1e1d1c1b1a1918, 0x1716151413121110, 0x0f0e0d0c0b0a0908, 0x0706050403020100);
	for (unsigned slot = 1; slot <= OH_EMOMA_CELLS; slot++) {
		matcher.ends |= UINT64_C(1) << (slot * size - 1);
		matcher.repeat = _mm512_min_epu8(
			matcher.repeat, _mm512_sub_epi8(matcher.repeat, _mm512_set1_epi8(size)));
	}
	return matcher;
}

/* A bit for each of the four stored keys that equals `key`. */
KERNEL __mmask8 equal_keys(enum key_class class, const struct matcher *matcher,
			   const uint8_t *stored, const uint8_t *key)
{
	unsigned equal = 0;
	uint64_t same;
	__m512i own;

	if (class == ONE_WORD)
		return _mm256_cmpeq_epi64_mask(_mm256_set1_epi64x(oh_key_word(key, 8, 0)),
					       _mm256_loadu_si256((const void *)stored));
	if (class == SHORT_KEY) {
		own = _mm512_zextsi128_si512(_mm_maskz_loadu_epi8(matcher->key_bytes, key));
		same = _mm512_cmpeq_epi8_mask(_mm512_permutexvar_epi8(matcher->repeat, own),
					      _mm512_maskz_loadu_epi8(matcher->all_bytes, stored));
		/* A carry from a key's first byte reaches its last only through equal bytes. */
		return _pext_u64(((same & ~matcher->ends) + (matcher->ends << 1 | 1)) & same,
				 matcher->ends);
	}
	own = _mm512_maskz_loadu_epi8(matcher->key_bytes, key);
#pragma GCC unroll 4
	for (unsigned slot = 0; slot < OH_EMOMA_CELLS; slot++, stored += matcher->size)
		equal |= !_mm512_cmpneq_epi64_mask(
				 own, _mm512_maskz_loadu_epi8(matcher->key_bytes, stored))
			 << slot;
	return equal;
}

KERNEL uint32_t match(enum key_class class, const struct matcher *matcher, const uint8_t *bucket,
		      const uint8_t *key)
{
	__m128i values = _mm_load_si128((const void *)bucket), miss = _mm_set1_epi32(OH_TABLE_MISS);
	__mmask8 equal = equal_keys(class, matcher, bucket + OH_BUCKET_KEYS_AT, key);

	return _mm_cvtsi128_si32(_mm_mask_compress_epi32(
		miss, _mm_mask_cmpneq_epi32_mask(equal, values, miss), values));
}

/* Calls the inline `kernel(class, size, ...)`. */
#define BY_KEY_CLASS(size, kernel, ...)                       \
	do {                                                  \
		if ((size) == 8)                              \
			kernel(ONE_WORD, 8, __VA_ARGS__);     \
		else if ((size) <= 16)                        \
			kernel(SHORT_KEY, size, __VA_ARGS__); \
		else                                          \
			kernel(LONG_KEY, size, __VA_ARGS__);  \
	} while (0)
