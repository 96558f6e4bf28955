/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * The offline half of the exact-match interface: a map from keys of one size to 32-bit values, with
 * a choice of engines behind it. Only the store's writer calls these. Changes go to staging, and
 * readers see them with the store's next publish. A call that fails has changed nothing.
 */
#pragma once

#include "lib/publish/store.h"
#include "lib/table/lookup.h"

#define OH_TABLE_KEYS_MAX ((size_t)1 << 28)

struct oh_table;

struct oh_table_params {
	unsigned key_size;  /* 1 to OH_KEY_MAX bytes, all of them significant */
	const char *engine; /* "NAME" or "NAME:OPTION=VALUE,..."; NULL is "emoma" */
	size_t capacity;    /* keys to make room for now; tables grow and shrink by themselves */
	uint64_t seed;	    /* 0 takes one from the system's entropy */
	uint64_t
		hash_loss; /* for tests: the bits to clear in every hash, which makes it terrible */
};

struct oh_table_stats {
	const char *engine; /* the name, without options */
	size_t keys;
	size_t cells;
	size_t overflow; /* keys in the stash or the overflow table */
	size_t summary_bytes;
	size_t online_bytes; /* one copy of all that lookups read, the summary included */
	size_t offline_bytes;
};

int oh_table_create(struct oh_store *store, const struct oh_table_params *params,
		    struct oh_table **table, struct oh_error *error);
void oh_table_destroy(struct oh_table *table);

/* What lookups name the table by. It survives growth and a change of engine. */
oh_segment_id oh_table_id(const struct oh_table *table);

/* Inserts the key, or replaces its value, which cannot fail. Returns 0, -ENOMEM or -ENOSPC. */
int oh_table_set(struct oh_table *table, const void *key, uint32_t value);
/* Grows now, so that it need not until it has so many keys. Returns as oh_table_set() does. */
int oh_table_reserve(struct oh_table *table, size_t keys);
/* Returns 0 or -ENOENT; never fails for want of memory. */
int oh_table_delete(struct oh_table *table, const void *key);
/* The value in staging, or OH_TABLE_MISS. */
uint32_t oh_table_get(const struct oh_table *table, const void *key);
size_t oh_table_count(const struct oh_table *table);

/* Visits keys until `visit`, which must not change the table, returns non-zero; returns that. */
typedef int oh_table_visitor(void *context, const void *key, uint32_t value);
int oh_table_walk(const struct oh_table *table, oh_table_visitor *visit, void *context);

/* Checks a name and its options, and creates nothing. */
int oh_table_engine_check(const char *engine, struct oh_error *error);
/* Moves all keys to another engine. */
int oh_table_set_engine(struct oh_table *table, const char *engine, struct oh_error *error);

struct oh_table_stats oh_table_stats(const struct oh_table *table);
/* Walks the whole structure and names the first broken invariant. */
int oh_table_check(const struct oh_table *table, struct oh_error *error);
