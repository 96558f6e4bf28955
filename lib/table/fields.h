/* SPDX-License-Identifier: BSD-3-Clause */
/* Lookups of keys whose parts lie in separate arrays, as a vector of parsed packets has them. */
#pragma once

#include "lib/table/lookup.h"

/* The most keys in one call. */
#define OH_FIELDS_KEYS_MAX 256

/* One part of every key: `size` bytes for each, end to end. */
struct oh_field {
	const void *items;
	unsigned size;
};

/*
 * A key is its fields in order, and there are as many as make up the table's key size. All but the
 * last must be a multiple of 4 bytes. Returns false only if every value is OH_TABLE_MISS.
 */
bool oh_table_lookup_fields(const struct oh_image *image, oh_segment_id table,
			    const struct oh_field *fields, unsigned count, uint32_t *values);
