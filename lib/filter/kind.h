/* SPDX-License-Identifier: BSD-3-Clause */
/* What a kind of filter provides for building. Its query is in probe.h. */
#pragma once

#include "lib/filter/filter.h"
#include "lib/filter/scalar.h"

/* The optional parameters that a kind takes. */
enum {
	TAKES_BITS_PER_KEY = 1 << 0,
	TAKES_HASHES = 1 << 1,
	TAKES_FINGERPRINT = 1 << 2,
	TAKES_BUCKETS = 1 << 3, /* bucket_size and load */
};

struct filter_kind {
	const char *name;
	unsigned takes;
	/*
	 * Fills in the header's geometry for `keys` keys, at least 1, and returns the bits that
	 * follow it. The parameters are in range, and the rate is set.
	 */
	uint64_t (*plan)(struct oh_filter *header, const struct oh_filter_params *params,
			 size_t keys);
	double (*rate)(const struct oh_filter *filter);
	/* False if there is no room. NULL for a static filter, which is built by peeling. */
	bool (*insert)(struct oh_filter *filter, struct hash hash);
	/* False if the key is absent. NULL if keys cannot be deleted. */
	bool (*remove)(struct oh_filter *filter, struct hash hash);
};

extern const struct filter_kind *const oh_filter_kinds[OH_FILTER_KINDS];
extern const struct filter_kind oh_filter_blocked, oh_filter_bloom, oh_filter_cuckoo, oh_filter_xor,
	oh_filter_fuse;

/* Xors `value` into the bits from `bit` on. A filter ends with enough padding for this. */
static inline void flip_bits(struct oh_filter *filter, uint32_t bit, uint32_t value)
{
	uint64_t word;

	memcpy(&word, filter->bits + bit / 8, sizeof(word));
	word ^= (uint64_t)value << bit % 8;
	memcpy(filter->bits + bit / 8, &word, sizeof(word));
}
