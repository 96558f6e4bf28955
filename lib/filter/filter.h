/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * The offline half of the membership interface: building and changing filters. The split Bloom,
 * two-table cuckoo and three-table xor filters follow Kurka's thesis on packet filtering in FPGAs.
 *
 *	kind     bits a key at 0.01%   lines a query   insert   delete
 *	blocked  23                    1               yes      no
 *	bloom    19                    up to 13        yes      no
 *	cuckoo   18                    2               yes      yes
 *	xor      17                    3               no       no
 *	fuse     16                    3               no       no
 */
#pragma once

#include "lib/base/error.h"
#include "lib/filter/query.h"

#define OH_FILTER_KEY_MAX 64
#define OH_FILTER_KEYS_MAX 100000000
#define OH_FILTER_DEFAULT_RATE 1e-4
#define OH_FILTER_LEAST_RATE 1e-8

/* Only `key_size` is needed. What is left 0 is derived from the rate. */
struct oh_filter_params {
	enum oh_filter_kind kind;
	unsigned key_size; /* 1 to OH_FILTER_KEY_MAX bytes; 4 is the fastest */
	double rate;	   /* the most false positives wanted, as a fraction */
	size_t capacity;   /* keys to make room for, if more than are given now */
	uint64_t seed;	   /* 0 takes one from the system's entropy */

	double bits_per_key;	   /* Bloom kinds: 1 to 256 */
	unsigned hashes;	   /* bloom: 1 to OH_FILTER_HASHES_MAX */
	unsigned fingerprint_bits; /* xor and fuse: 1 to 32; cuckoo: 4 to 32 */
	unsigned bucket_size;	   /* cuckoo: 1, 2, 4 (the default), 8 or 16 */
	double load;		   /* cuckoo: the share of cells to fill, 0.1 to 1 */
};

const char *oh_filter_kind_name(enum oh_filter_kind kind);
/* Takes those names, and "segmented" for "bloom". */
int oh_filter_kind_parse(const char *name, enum oh_filter_kind *kind, struct oh_error *error);

/* Refuses a parameter that is out of range, or that the kind does not have. */
int oh_filter_check_params(const struct oh_filter_params *params, struct oh_error *error);

/*
 * Builds a filter of `count` keys, packed end to end. A repeated key counts once. A construction
 * that fails is tried again with a new seed, and then with more room.
 */
int oh_filter_build(const struct oh_filter_params *params, const void *keys, size_t count,
		    struct oh_filter **filter, struct oh_error *error);
/* For a filter that was built here, not for a copy. Accepts NULL. */
void oh_filter_free(struct oh_filter *filter);

/* The same in steps of about a millisecond. The keys must stay in place until the end. */
struct oh_filter_builder;

int oh_filter_build_begin(const struct oh_filter_params *params, const void *keys, size_t count,
			  struct oh_filter_builder **builder, struct oh_error *error);
/* 1: call again; 0: `*filter` is the caller's; or a negative errno. */
int oh_filter_build_step(struct oh_filter_builder *builder, struct oh_filter **filter,
			 struct oh_error *error);
/* At any point. Accepts NULL. */
void oh_filter_build_end(struct oh_filter_builder *builder);

/*
 * Returns 0, -ENOTSUP for a static filter, or -ENOSPC for a full cuckoo filter, which is then
 * unchanged. A cuckoo filter stores a key once for each time that it is inserted.
 */
int oh_filter_insert(struct oh_filter *filter, const void *key);
/*
 * Returns 0, -ENOTSUP or -ENOENT. Delete only keys that are in the filter: any other may take away
 * the equal fingerprint of one that is.
 */
int oh_filter_delete(struct oh_filter *filter, const void *key);

/* The false-positive rate that theory gives for the keys now in the filter. */
double oh_filter_rate(const struct oh_filter *filter);
/* Header and padding included; 0 without keys. */
double oh_filter_bits_per_key(const struct oh_filter *filter);
