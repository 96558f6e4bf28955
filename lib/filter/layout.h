/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * A filter in memory: one line of header, then its bits, and no pointers. A copy made with memcpy()
 * works anywhere that is cache-aligned, in a segment or in a BPF map. The XDP program includes
 * this.
 */
#pragma once

#include "lib/base/util.h"

enum oh_filter_kind {
	OH_FILTER_BLOCKED, /* Bloom, with all of a key's bits in one cache line; the default */
	OH_FILTER_BLOOM,   /* Bloom, split or "segmented": one table for each hash */
	OH_FILTER_CUCKOO,  /* two tables of buckets of fingerprints */
	OH_FILTER_XOR,	   /* three tables, whose cells xor to the fingerprint */
	OH_FILTER_FUSE,	   /* binary fuse: as xor, in three neighbouring segments */
	OH_FILTER_KINDS,
};

#define OH_FILTER_HASHES_MAX 32
#define OH_FILTER_BUCKET_MAX 16

struct oh_filter {
	uint64_t seed;
	uint32_t size; /* in bytes, with this header; a multiple of the cache line */
	uint32_t keys;
	/* What a key's first hash chooses among: lines, or one table's bits, buckets or cells. */
	uint32_t places;
	uint32_t segment; /* fuse: the cells in a segment, a power of two */
	uint32_t ones;	  /* cuckoo: the lowest bit of each fingerprint in one load */
	uint8_t kind;
	uint8_t key_size;
	uint8_t hashes;		  /* Bloom */
	uint8_t fingerprint_bits; /* cuckoo, xor and fuse */
	uint8_t bucket_size;	  /* cuckoo */
	uint8_t load_bits;	  /* cuckoo: how much of a bucket one load compares */
	uint8_t bits[] OH_ALIGNED;
};

_Static_assert(sizeof(struct oh_filter) == OH_CACHE_LINE, "the header is one line");
_Static_assert(__BYTE_ORDER__ == __ORDER_LITTLE_ENDIAN__, "bits are packed from the low end");
