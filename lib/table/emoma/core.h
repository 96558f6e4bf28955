/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * EMOMA's updates, for any layout of cells and any hash: the engine and the LPM's node tables share
 * them, and bring their own lookups (see layout.h). A core has a fixed size, owns one segment and
 * touches what it writes there. Only creating it allocates.
 */
#pragma once

#include "lib/publish/store.h"
#include "lib/table/emoma/layout.h"

#define OH_EMOMA_CELL_MAX 48 /* bytes of a key and its value together */

/* The key of cell i is `key_at + i * key_step` bytes into its bucket; the value likewise. */
struct oh_emoma_layout {
	unsigned key_size, key_at, key_step;
	unsigned value_size, value_at, value_step;
	unsigned bucket_size;
	unsigned word_size; /* of the summary: 2, 4 or 8 bytes */
	/*
	 * Every byte of a free cell. The core knows which cells are free without it, so a key may
	 * look like one: it is for lookups to tell them apart, by the value.
	 */
	uint8_t blank;
	/*
	 * Where a value's last byte is also its key's first: the bits of it that are the value's.
	 * The hash must ignore them, and values must carry the key's bits in the rest of that byte.
	 */
	uint8_t shared_bits;
	/* Words hold tags. The hash must then end in oh_emoma_tagged(). */
	bool tagged;
};

struct oh_emoma_tuning {
	unsigned iterations; /* the paper's t: the most placements for one insert */
	double greed;  /* its P: the chance of evicting the key that harms the fewest others */
	double escape; /* the chance of leaving case 4 by the second bucket */
};

#define OH_EMOMA_TUNING ((struct oh_emoma_tuning){100, 0.99, 0.01})

/*
 * No bit of a word may serve both `choice` and `members`. A key with no `choice` bits may be in
 * either bucket, which makes a plain cuckoo table.
 */
typedef struct oh_emoma_hash oh_emoma_hash_fn(const void *context, const void *key);

struct oh_emoma_params {
	struct oh_emoma_layout layout;
	struct oh_emoma_tuning tuning;
	uint32_t buckets;
	uint32_t words; /* every `first` is below it: `buckets`, or half of that for two tables */
	unsigned stash; /* cells; at least 8 */
	unsigned
		word_bits; /* the low bits of a word that hashes use; each has an offline counter */
	oh_emoma_hash_fn *hash;
	const void *context; /* must outlive the core */
	uint64_t seed;	     /* of the random choices */
};

struct oh_emoma_stats {
	size_t keys;
	size_t at_second;
	unsigned stashed;
	unsigned most_stashed; /* at any moment, counting the key that is being placed */
	uint64_t iterations;   /* of all inserts so far */
	size_t offline_bytes;
};

struct oh_emoma;

/* NULL when memory runs out. */
struct oh_emoma *oh_emoma_create(struct oh_store *store, const struct oh_emoma_params *params);
void oh_emoma_destroy(struct oh_emoma *core);

/* Whether all its memory is resident. See oh_segment_warm(). */
bool oh_emoma_warm(struct oh_emoma *core);

/* It starts with a struct oh_emoma_header. */
struct oh_segment *oh_emoma_segment(const struct oh_emoma *core);

/* The key must be absent. -ENOSPC, with the same keys as before, if the stash stays full. */
int oh_emoma_insert(struct oh_emoma *core, const void *key, const void *value);
/* The same, but -EEXIST if the key is present. `hash` must be the key's. */
int oh_emoma_add(struct oh_emoma *core, const struct oh_emoma_hash *hash, const void *key,
		 const void *value);
/* Starts to fetch the lines that an insert of the key is likely to need. */
void oh_emoma_expect(const struct oh_emoma *core, const void *key);
/* These three return false if the key is absent. */
bool oh_emoma_get(const struct oh_emoma *core, const void *key, void *value);
bool oh_emoma_update(struct oh_emoma *core, const void *key, const void *value);
bool oh_emoma_remove(struct oh_emoma *core, const void *key);

/* Visits keys until `visit`, which must not change the core, returns non-zero; returns that. */
typedef int oh_emoma_visitor(void *context, const void *key, const void *value);
int oh_emoma_walk(const struct oh_emoma *core, oh_emoma_visitor *visit, void *context);

struct oh_emoma_stats oh_emoma_stats(const struct oh_emoma *core);
/* Starts `most_stashed` and `iterations` afresh. */
void oh_emoma_reset_stats(struct oh_emoma *core);
int oh_emoma_check(const struct oh_emoma *core, struct oh_error *error);
