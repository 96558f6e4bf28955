/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * The key table of the MBHT, HIHT and FPHT: a flat array of keys and values, which a tree of
 * filters indexes, and the stack of its free addresses.
 */
#pragma once

#include "lib/table/engine.h"

struct oh_record {
	uint32_t inverse; /* of the value, so that a zeroed record reads as OH_TABLE_MISS */
	uint8_t key[];
};

static inline size_t oh_record_size(unsigned key_size)
{
	return sizeof(struct oh_record) + oh_round_up(key_size, 4);
}

/* Online: one key's search through the addresses that the filters propose. */
struct oh_record_search {
	const char *records;
	const void *key;
	unsigned key_size;
	struct oh_table_reads *reads;
	uint32_t value;	  /* starts as OH_TABLE_MISS */
	uint32_t address; /* if `value` is not */
};

static inline void oh_record_try(struct oh_record_search *search, uint32_t address)
{
	const struct oh_record *record =
		(const void *)(search->records + address * oh_record_size(search->key_size));

	search->reads->buckets++;
	if (oh_key_equal(record->key, search->key, search->key_size)) {
		search->value = ~record->inverse;
		search->address = address;
	}
}

/* Offline: the first member of each of the three engines' tables. */
struct oh_records {
	struct oh_engine_table base; /* its segment is the engine's summary */
	struct oh_segment *segment;
	struct oh_hasher hasher;
	unsigned key_size;
	uint32_t addresses, keys;
	uint32_t *free;
	uint32_t free_count;
};

/* The bits of address that `keys` keys need, or -ENOSPC. */
int oh_records_address_bits(uint64_t keys, struct oh_error *error);

/* Returns 0 or -ENOMEM; either way, oh_records_destroy() may follow. */
int oh_records_create(struct oh_records *records, const struct oh_engine_config *config,
		      unsigned address_bits, size_t summary_bytes);

static inline struct oh_record *oh_records_at(const struct oh_records *records, uint32_t address)
{
	return (void *)((char *)records->segment->data +
			address * oh_record_size(records->key_size));
}

static inline uint64_t oh_records_hash(const struct oh_records *records, const void *key)
{
	return oh_hash(&records->hasher, key, records->key_size);
}

/* A search of staging. */
static inline struct oh_record_search
oh_records_search(const struct oh_records *records, const void *key, struct oh_table_reads *reads)
{
	return (struct oh_record_search){records->segment->data, key, records->key_size, reads,
					 OH_TABLE_MISS};
}

/* Stores the key at the address on top of the stack, and returns that. */
uint32_t oh_records_add(struct oh_records *records, const void *key, uint32_t value);
void oh_records_set_value(struct oh_records *records, uint32_t address, uint32_t value);
/* Empties a record. The engine says when its address is free again. */
void oh_records_erase(struct oh_records *records, uint32_t address);

static inline void oh_records_free_address(struct oh_records *records, uint32_t address)
{
	records->free[records->free_count++] = address;
}

/* Members of struct oh_engine. */
void oh_records_destroy(struct oh_engine_table *table);
int oh_records_walk(const struct oh_engine_table *table, oh_table_visitor *visit, void *context);
struct oh_table_stats oh_records_stats(const struct oh_engine_table *table);

/* Free addresses are empty, and all are accounted for, given that the engine withholds `spent`. */
int oh_records_check(const struct oh_records *records, uint32_t spent, struct oh_error *error);
