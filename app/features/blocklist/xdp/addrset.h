/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * A set of addresses of one family, sized once. It is the control lcore's record of what a filter
 * was built from, and a plain copy of it confirms hits in XDP; layout.h has the format.
 */
#pragma once

#include "app/features/blocklist/xdp/layout.h"

struct addrset {
	struct addrset_shape shape;
	unsigned key_size; /* 4 or 16 */
	size_t count;
	uint8_t *cells;
};

/* Returns 0 or -ENOMEM. */
int addrset_init(struct addrset *set, unsigned key_size, size_t capacity);
/* Accepts a zeroed set, which is empty. */
void addrset_fini(struct addrset *set);

/* Returns 1 for a new key, 0 for a known one, or -ENOSPC well past the capacity. */
int addrset_add(struct addrset *set, const void *key);
bool addrset_has(const struct addrset *set, const void *key);
void addrset_prefetch(const struct addrset *set, const void *key);

/* The keys in no order, from a `cursor` of 0; NULL at the end. */
const void *addrset_next(const struct addrset *set, size_t *cursor);

static inline size_t addrset_bytes(const struct addrset *set)
{
	return (size_t)set->shape.lines * OH_CACHE_LINE;
}
