/* SPDX-License-Identifier: BSD-3-Clause */
/* The online half of the exact-match interface: lookups in an image, from any thread. */
#pragma once

#include "lib/publish/image.h"

#define OH_KEY_MAX 40
/* The value of a key that is absent. It cannot be stored. */
#define OH_TABLE_MISS UINT32_MAX

/* What lookups read, so that "one access" can be tested. */
struct oh_table_reads {
	uint64_t lookups;
	uint64_t summary;      /* words of the part that is meant to stay in cache */
	uint64_t buckets;      /* reads of the main table */
	uint32_t most_buckets; /* by any one lookup */
};

/* Looks up `count` keys, packed end to end, in the table whose oh_table_id() is `table`. */
void oh_table_lookup(const struct oh_image *image, oh_segment_id table, const void *keys,
		     unsigned count, uint32_t *values);

/* The same answers, slowly, adding to `reads`. */
void oh_table_lookup_counted(const struct oh_image *image, oh_segment_id table, const void *keys,
			     unsigned count, uint32_t *values, struct oh_table_reads *reads);
