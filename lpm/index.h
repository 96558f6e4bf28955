/* SPDX-License-Identifier: BSD-3-Clause */
/* The index, offline: a map from a near node's key to its oh_ref, of any oh_index_kind. */
#pragma once

#include "lib/table/table.h"
#include "lpm/probe.h"

struct oh_index_params {
	struct oh_store *store;
	enum oh_index_kind kind;
	unsigned key_size;  /* of whole keys */
	const char *engine; /* of a generic index */
	size_t capacity;
	uint64_t seed;
	uint32_t factor_mask; /* all ones, except in tests of terrible hashes */
};

struct oh_index;

int oh_index_create(const struct oh_index_params *params, struct oh_index **result,
		    struct oh_error *error);
void oh_index_destroy(struct oh_index *index);

enum oh_index_kind oh_index_kind(const struct oh_index *index);
oh_segment_id oh_index_id(const struct oh_index *index);

/* A node is named by the `depth` bytes at `key`. -ENOSPC means that no hash would do. */
int oh_index_insert(struct oh_index *index, const uint8_t *key, unsigned depth, oh_ref ref);
void oh_index_update(struct oh_index *index, const uint8_t *key, unsigned depth, oh_ref ref);
void oh_index_remove(struct oh_index *index, const uint8_t *key, unsigned depth);
/* Whether the key is there with `ref`, or with as much of it as this kind keeps. */
bool oh_index_has(const struct oh_index *index, const uint8_t *key, unsigned depth, oh_ref ref);

/*
 * Shrinks a table that is mostly empty or, if `snug`, that has more room than suits lookups; and
 * tries other hashes for a narrow one that uses its stash, which costs every lookup a read. Its
 * segment number may change.
 */
void oh_index_trim(struct oh_index *index, bool snug);

/* Whether all of a new table is resident. See oh_segment_warm(). */
bool oh_index_warm(struct oh_index *index);

struct oh_table_stats oh_index_stats(const struct oh_index *index);
int oh_index_check(const struct oh_index *index, struct oh_error *error);
