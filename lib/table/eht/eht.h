/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * The offline half of the engine "eht": the counting Bloom filter, and the basic table, in which
 * each key is listed under all of its buckets. They say which keys to move when a counter changes.
 *
 *   c        buckets for a key; their number is rounded up to a power of two
 *   chi      the limit of a counter
 *   k        hashes; 0 is the Bloom filter's optimum, rounded up
 *   slots    keys to a bucket
 *   summary  packed, huffman or adaptive
 *   word     bits in a word of the summary: 64 or 128
 *   rate     counters to a word, for huffman; 0 lets about one word in a hundred overflow
 *   members  1 doubles the summary, with a filter that answers most misses in one word
 */
#pragma once

#include "lib/table/eht/probe.h"

struct oh_eht_codebook {
	uint8_t bits[OH_EHT_CHI_MAX + 1];
	uint8_t length[OH_EHT_CHI_MAX + 1];
};

/* A key in the basic table. Entries are numbered from 1. */
struct oh_eht_entry {
	uint64_t digest;
	uint32_t value; /* OH_TABLE_MISS if the entry is free */
	uint32_t home;	/* a bucket or one of the following; if free, the next free entry */
	uint8_t key[];
};

#define OH_EHT_IN_CAM UINT32_MAX
#define OH_EHT_NOWHERE (UINT32_MAX - 1)

struct oh_eht {
	struct oh_engine_table base;
	struct oh_eht_header *header;
	struct oh_cam *cam, *spill;
	struct oh_hasher hasher;
	unsigned key_size;
	struct oh_eht_codebook codebook;

	/* One block holds these four. Node `entry * k + i` lists the entry under its bucket i. */
	uint8_t *entries;
	uint32_t *heads, *next; /* nodes; 0 ends a list */
	uint8_t *counters;	/* as in the summary */
	size_t block_size, entry_size;
	uint32_t entries_made, free_entry;
};

static inline size_t oh_eht_buckets(const struct oh_eht_header *header)
{
	return (size_t)1 << header->index_bits;
}

static inline size_t oh_eht_members_bytes(const struct oh_eht_header *header)
{
	return header->members_at ? oh_eht_buckets(header) / OH_EHT_GROUP * sizeof(uint32_t) : 0;
}

static inline struct oh_eht_entry *oh_eht_entry(const struct oh_eht *table, uint32_t number)
{
	return (struct oh_eht_entry *)(table->entries + number * table->entry_size);
}

/* The summary (summary.c) */

/* The room that a summary needs. */
struct oh_eht_summary_plan {
	size_t decoder_bytes, word_bytes, spill_limit;
};

/*
 * From the chance of each counter's value, sets the codebook and `header->rate`: to `rate`, unless
 * that is 0.
 */
int oh_eht_summary_plan(struct oh_eht_header *header, const double *chances, unsigned rate,
			struct oh_eht_codebook *codebook, struct oh_eht_summary_plan *plan,
			struct oh_error *error);
/* Writes the decoder. A zeroed word holds zero counters in every coding. */
void oh_eht_summary_init(struct oh_eht *table);
/* Whether that many counters can be set. */
bool oh_eht_summary_has_room(const struct oh_eht *table, unsigned changes);
void oh_eht_summary_set(struct oh_eht *table, uint32_t index, unsigned counter);
size_t oh_eht_summary_bytes(const struct oh_eht *table);

/* Updates (offline.c) */

int oh_eht_insert(struct oh_engine_table *base, const void *key, uint32_t value);
void oh_eht_expect(const struct oh_engine_table *base, const void *key);
void oh_eht_replace(struct oh_engine_table *base, const void *key, uint32_t value);
void oh_eht_remove(struct oh_engine_table *base, const void *key);
int oh_eht_walk(const struct oh_engine_table *base, oh_table_visitor *visit, void *context);
int oh_eht_check(const struct oh_engine_table *base, struct oh_error *error);
/* The keys in a bucket of the online table. */
unsigned oh_eht_bucket_load(const struct oh_eht *table, uint32_t bucket);
