/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * The offline half of the HCAM, a longest-prefix match for one family; lookup.h describes it. Only
 * the store's writer calls these. A call that fails has changed no answer.
 */
#pragma once

#include "lib/papers/hcam/lookup.h"
#include "lib/publish/store.h"

struct oh_hcam;

/* What is left 0 takes the value in brackets. */
struct oh_hcam_params {
	enum oh_family family;
	unsigned stride;    /* 1 to 5 [5] */
	unsigned blocks;    /* a power of two up to 64 [4] */
	unsigned tiers;	    /* of the distributor [2, or 1 for one block] */
	unsigned precision; /* a block is named for one stranger in 2^precision [10] */
	const char *engine; /* of the blocks: any that oh_table_create() takes */
	size_t capacity;    /* collapsed prefixes to make room for now; it grows by itself */
	uint64_t seed;	    /* [from the system's entropy] */
};

struct oh_hcam_stats {
	size_t routes;
	size_t collapsed;
	size_t online_bytes;
};

int oh_hcam_create(struct oh_store *store, const struct oh_hcam_params *params,
		   struct oh_hcam **hcam, struct oh_error *error);
void oh_hcam_destroy(struct oh_hcam *hcam);
oh_segment_id oh_hcam_id(const struct oh_hcam *hcam);

/*
 * Adds the route or replaces its next hop. Returns 0, -ENOMEM, -ENOSPC, or -EINVAL for
 * OH_HCAM_NONE, another family or host bits.
 */
int oh_hcam_set(struct oh_hcam *hcam, const struct oh_prefix *prefix, uint16_t hop);
/* Returns 0 or -ENOENT. */
int oh_hcam_delete(struct oh_hcam *hcam, const struct oh_prefix *prefix);

struct oh_hcam_stats oh_hcam_stats(const struct oh_hcam *hcam);
/* Walks the whole structure and names the first broken invariant. */
int oh_hcam_check(const struct oh_hcam *hcam, struct oh_error *error);
