/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * EMOMA's segment, as readers see it (Pontarelli, Reviriego and Mitzenmacher, "EMOMA: Exact Match
 * in One Memory Access"). It holds a header, the summary, the buckets and the stash, each on a
 * cache line's boundary. To look up a key:
 *
 *   1. Read summary word `first`. Unless it has all of the key's `members` bits, the key is absent.
 *   2. If it has all of the key's `choice` bits, read bucket `second`; else read bucket `first`.
 *   3. If the key is not there and `stashed` is not 0, scan that many cells of the stash.
 *
 * With *tags*, which are not in the paper, a word has 64 bits: 16 for the choice, then 12 bits of
 * the hash of each key in the bucket of the same number. A lookup reads only the cells that have
 * its key's tag, so a miss seldom reads any. The tag also gives the choice bits and the distance to
 * the second bucket, so an insert learns all about a bucket's keys from its word.
 */
#pragma once

#include "lib/base/random.h"

#define OH_EMOMA_CELLS 4 /* in a bucket */

/* What a key hashes to. The user of the core chooses the function, to suit its lookups. */
struct oh_emoma_hash {
	uint32_t first;	 /* a bucket, and the summary word of the same number */
	uint32_t second; /* a bucket, which may be the same */
	uint64_t choice; /* the key's bits in the word's Bloom filter of keys at `second` */
	uint64_t
		members; /* its bits in the word's Bloom filter of all keys; 0 for no such filter */
	uint32_t tag;
};

#define OH_EMOMA_TAGS_AT 16
#define OH_EMOMA_TAG_BITS 12
#define OH_EMOMA_HOP_1 0x9e3779b1U
#define OH_EMOMA_HOP_2 0x85ebca6bU

/* How far on a key's second bucket is from its first, round the end of the table. */
OH_INLINE uint32_t oh_emoma_hop(uint32_t tag, uint32_t buckets)
{
	uint32_t dice = tag * OH_EMOMA_HOP_1;

	return oh_reduce32((dice ^ dice >> 15) * OH_EMOMA_HOP_2, buckets);
}

OH_INLINE uint32_t oh_emoma_choice(uint32_t tag)
{
	return 1U << (tag & 15) | 1U << (tag >> 4 & 15) | 1U << (tag >> 8);
}

OH_INLINE struct oh_emoma_hash oh_emoma_tagged(uint32_t first, uint32_t tag, uint32_t buckets)
{
	uint32_t second = first + oh_emoma_hop(tag, buckets);

	return (struct oh_emoma_hash){
		.first = first,
		.second = second < buckets ? second : second - buckets,
		.choice = oh_emoma_choice(tag),
		.tag = tag,
	};
}

/* The top bit of each of a word's tags that equals `tag`; and perhaps of some that follow one. */
OH_INLINE uint64_t oh_emoma_tag_matches(uint64_t word, uint32_t tag)
{
	const uint64_t ones = UINT64_C(0x001001001001);
	uint64_t differences = word >> OH_EMOMA_TAGS_AT ^ tag * ones;

	return (differences - ones) & ~differences & ones << (OH_EMOMA_TAG_BITS - 1);
}

struct oh_emoma_header {
	uint64_t buckets_at; /* an offset from the header */
	uint32_t buckets;
	uint32_t words;
	uint32_t stashed;
	uint64_t user[5]; /* zero until the core's user writes and touches it */
};

_Static_assert(sizeof(struct oh_emoma_header) == OH_CACHE_LINE, "the summary follows the header");

static inline const void *oh_emoma_summary(const struct oh_emoma_header *header)
{
	return header + 1;
}

/* The stash is laid out as further buckets, from number `buckets` on, and fills from its start. */
static inline const uint8_t *oh_emoma_buckets(const struct oh_emoma_header *header)
{
	return (const uint8_t *)header + header->buckets_at;
}

OH_INLINE uint64_t oh_emoma_word(const void *summary, unsigned word_size, uint32_t index)
{
	if (word_size == 2)
		return ((const uint16_t *)summary)[index];
	if (word_size == 4)
		return ((const uint32_t *)summary)[index];
	return ((const uint64_t *)summary)[index];
}
