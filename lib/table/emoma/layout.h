/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * EMOMA's segment, as readers see it (Pontarelli, Reviriego and Mitzenmacher, "EMOMA: Exact Match
 * in One Memory Access"). It holds a header, the summary, the buckets and the stash, each on a
 * cache line's boundary. To look up a key:
 *
 *   1. Read summary word `first`. Unless it has all of the key's `members` bits, the key is absent.
 *   2. If it has all of the key's `choice` bits, read bucket `second`; else read bucket `first`.
 *   3. If the key is not there and `stashed` is not 0, scan that many cells of the stash.
 */
#pragma once

#include "lib/base/util.h"

#define OH_EMOMA_CELLS 4 /* in a bucket */

/* What a key hashes to. The user of the core chooses the function, to suit its lookups. */
struct oh_emoma_hash {
	uint32_t first;	 /* a bucket, and the summary word of the same number */
	uint32_t second; /* a bucket, which may be the same */
	uint64_t choice; /* the key's bits in the word's Bloom filter of keys at `second` */
	uint64_t
		members; /* its bits in the word's Bloom filter of all keys; 0 for no such filter */
};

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
