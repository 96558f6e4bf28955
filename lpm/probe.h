/* SPDX-License-Identifier: BSD-3-Clause */
/* The index's keys and hashes, and one key's way through each kind of EMOMA table. */
#pragma once

#include "lib/base/random.h"
#include "lib/table/emoma/layout.h"
#include "lpm/layout.h"

/* A whole key, for a generic index: the node's bytes, then zeros, and the depth in the last. */
struct oh_whole_key {
	uint8_t bytes[8];
};

OH_INLINE unsigned oh_whole_key_size(enum oh_family family)
{
	return oh_last_near_depth(family) + 1;
}

OH_INLINE struct oh_whole_key oh_whole_key(const uint8_t *addr, unsigned depth, unsigned size)
{
	struct oh_whole_key key = {0};

	memcpy(key.bytes, addr, depth);
	key.bytes[size - 1] = depth;
	return key;
}

/*
 * A wide key is four bytes of prefix over a *tag*: the depth over the fifth byte. The tag's top 21
 * bits are free. `addr` must have five bytes, of which those from `depth` on are ignored.
 */
#define OH_TAG_DEPTH_SHIFT 8

OH_INLINE uint64_t oh_wide_key(const uint8_t *addr, unsigned depth)
{
	uint32_t prefix;

	memcpy(&prefix, addr, sizeof(prefix));
	prefix = le32toh(prefix) & (depth < 4 ? (UINT32_C(1) << 8 * depth) - 1 : UINT32_MAX);
	return (uint64_t)prefix << 32 | depth << OH_TAG_DEPTH_SHIFT | (depth > 4 ? addr[4] : 0);
}

OH_INLINE unsigned oh_wide_key_depth(uint64_t key)
{
	return (uint32_t)key >> OH_TAG_DEPTH_SHIFT;
}

/*
 * Hashes. They use only what vectors do cheaply in 32-bit lanes: multiplications by a table's four
 * random odd factors, and a byte shuffle that turns nibbles into the bits of a summary word. Bytes
 * 0 and 1 of a word hold EMOMA's choice bits; each of the other six holds one membership bit.
 */
#define OH_FACTORS 4
#define OH_CHOICE_MASK 0xffff

static const uint8_t oh_nibble_bits[16] = {1, 2,  4,  8,   16, 32, 64, 128,
					   3, 12, 48, 192, 17, 34, 68, 136};

OH_INLINE uint32_t oh_factor(const struct oh_emoma_header *table, unsigned i)
{
	return table->user[i];
}

OH_INLINE uint64_t oh_choice_bits(uint32_t x)
{
	return oh_nibble_bits[x & 15] | oh_nibble_bits[x >> 8 & 15] << 8;
}

OH_INLINE uint64_t oh_member_bits(uint32_t x)
{
	return UINT64_C(1) << (16 + (x >> 16 & 7)) | UINT64_C(1) << (24 + (x >> 24 & 7)) |
	       UINT64_C(1) << (32 + (x >> 4 & 7)) | UINT64_C(1) << (40 + (x >> 12 & 7)) |
	       UINT64_C(1) << (48 + (x >> 20 & 7)) | UINT64_C(1) << (56 + (x >> 28 & 7));
}

/* For a narrow table, which has fewer than 65,536 buckets and, with one depth, no members. */
OH_INLINE struct oh_emoma_hash oh_narrow_hash(const struct oh_emoma_header *table, uint32_t key)
{
	uint32_t x = key * oh_factor(table, 0), y;

	x ^= x >> 16;
	y = x * oh_factor(table, 1);
	return (struct oh_emoma_hash){(y >> 16) * table->buckets >> 16,
				      (y & 0xffff) * table->buckets >> 16, oh_choice_bits(x), 0};
}

OH_INLINE struct oh_emoma_hash oh_wide_hash(const struct oh_emoma_header *table, uint64_t key)
{
	uint32_t x =
		(uint32_t)(key >> 32) * oh_factor(table, 0) + (uint32_t)key * oh_factor(table, 1);

	x ^= x >> 16;
	return (struct oh_emoma_hash){oh_reduce32(x * oh_factor(table, 2), table->buckets),
				      oh_reduce32(x * oh_factor(table, 3), table->buckets),
				      oh_choice_bits(x), oh_member_bits(x)};
}

OH_INLINE uint32_t oh_chosen_bucket(const struct oh_emoma_hash *hash, uint64_t word)
{
	return oh_pick(hash->choice & ~word, hash->first, hash->second);
}

/* Buckets, counted in 64-bit words. Free cells are zero, and so refer to no node. */
#define OH_NARROW_BUCKET OH_EMOMA_CELLS
#define OH_WIDE_BUCKET (2 * OH_EMOMA_CELLS)

OH_INLINE const uint64_t *oh_bucket_words(const struct oh_emoma_header *table)
{
	return (const void *)oh_emoma_buckets(table);
}

/* The number that follows the last bucket of the stash. */
OH_INLINE uint32_t oh_stash_end(const struct oh_emoma_header *table)
{
	return table->buckets + (table->stashed + OH_EMOMA_CELLS - 1) / OH_EMOMA_CELLS;
}

OH_INLINE uint32_t oh_narrow_bucket(const struct oh_emoma_header *table, uint32_t key)
{
	struct oh_emoma_hash hash = oh_narrow_hash(table, key);

	return oh_chosen_bucket(
		&hash, oh_emoma_word(oh_emoma_summary(table), sizeof(uint16_t), hash.first));
}

/* XOR with the key's complement fills the top of a cell that matches, so that one is the most. */
OH_INLINE oh_ref oh_narrow_match(const uint64_t *bucket, uint32_t key)
{
	uint64_t flip = (uint64_t)~key << OH_REF_BITS;
	uint64_t a = OH_MAX(bucket[0] ^ flip, bucket[1] ^ flip);
	uint64_t b = OH_MAX(bucket[2] ^ flip, bucket[3] ^ flip), most = OH_MAX(a, b);

	return oh_pick(most >= UINT64_MAX << OH_REF_BITS, most, 0);
}

OH_INLINE oh_ref oh_narrow_find(const struct oh_emoma_header *table, uint32_t bucket, uint32_t key)
{
	const uint64_t *words = oh_bucket_words(table);
	oh_ref ref = oh_narrow_match(words + (size_t)bucket * OH_NARROW_BUCKET, key);

	if (OH_UNLIKELY(table->stashed))
		for (size_t i = table->buckets; i < oh_stash_end(table); i++)
			ref |= oh_narrow_match(words + i * OH_NARROW_BUCKET, key);
	return ref;
}

/* What the summary says of a wide key. */
struct oh_verdict {
	uint64_t key;
	uint32_t bucket;
	bool absent;
};

OH_INLINE struct oh_verdict oh_wide_verdict(const struct oh_emoma_header *table, uint64_t key)
{
	struct oh_emoma_hash hash = oh_wide_hash(table, key);
	uint64_t word = oh_emoma_word(oh_emoma_summary(table), sizeof(uint64_t), hash.first);

	return (struct oh_verdict){key, oh_chosen_bucket(&hash, word), hash.members & ~word};
}

OH_INLINE oh_ref oh_wide_match(const uint64_t *bucket, uint64_t key)
{
	oh_ref ref = 0;

#pragma GCC unroll 4
	for (unsigned i = 0; i < OH_EMOMA_CELLS; i++)
		ref |= oh_pick(bucket[i] == key, bucket[OH_EMOMA_CELLS + i], 0);
	return ref;
}

OH_INLINE oh_ref oh_wide_find(const struct oh_emoma_header *table, uint32_t bucket, uint64_t key)
{
	const uint64_t *words = oh_bucket_words(table);
	oh_ref ref = oh_wide_match(words + (size_t)bucket * OH_WIDE_BUCKET, key);

	if (OH_UNLIKELY(table->stashed))
		for (size_t i = table->buckets; i < oh_stash_end(table); i++)
			ref |= oh_wide_match(words + i * OH_WIDE_BUCKET, key);
	return ref;
}
