/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * The Fast Hash Table of Song, Dharmapurikar, Turner and Lockwood (SIGCOMM 2005).
 *
 * Each of a key's k hashes names a bucket, and a counter says how many keys name that bucket. A
 * lookup reads the k counters, and searches only the bucket with the smallest, the first on a tie.
 * The variants differ in how they fill the lists, and share this lookup.
 *
 * Counters have 3 bits. At the paper's load one in 700,000 passes 7; a sorted overflow store holds
 * those, in place of the paper's CAM.
 */
#pragma once

#include "lib/papers/bitfield.h"
#include "lib/papers/chain/online.h"

#define OH_FHT_HASHES_MAX 16
#define OH_FHT_COUNTER_BITS 3
#define OH_FHT_COUNTER_MAX 7

struct oh_fht_overflow {
	uint32_t bucket, count;
};

/* The overflow store follows the counters, so the segment can grow at its end. */
struct oh_fht_summary {
	uint32_t buckets;
	uint32_t overflow_at; /* bytes from the start of the segment */
	uint32_t overflows;
	uint16_t hashes;
	oh_segment_id chains;
	uint8_t counters[];
};

struct oh_fht_choice {
	uint32_t bucket;
	uint32_t count; /* 0 if the key is surely absent */
	unsigned reads;
};

struct oh_table_root;

/* The place in the overflow store of the first entry that is not below `bucket`. */
uint32_t oh_fht_overflow_rank(const struct oh_fht_summary *summary, uint32_t bucket);
uint32_t oh_fht_count(const struct oh_fht_summary *summary, uint32_t bucket);
struct oh_fht_choice oh_fht_choose(const struct oh_fht_summary *summary, uint64_t hash);

uint32_t oh_fht_find(const struct oh_image *image, const struct oh_table_root *root,
		     const void *key, struct oh_table_reads *reads);
void oh_fht_lookup(const struct oh_image *image, const struct oh_table_root *root, const void *keys,
		   unsigned count, uint32_t *values);

/* The length of the list that a lookup of `key` searches: what the paper's Table 1 tallies. */
uint32_t oh_fht_list_length(const struct oh_image *image, oh_segment_id table, const void *key);
/* The same for the naive table. */
uint32_t oh_nht_list_length(const struct oh_image *image, oh_segment_id table, const void *key);
