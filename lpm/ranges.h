/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * The small form of a pool's member, offline. A change marks its prefix stale. Settling then sweeps
 * the routes that touch each stale prefix into ranges, and splices those in.
 */
#pragma once

#include "lpm/heap.h"
#include "lpm/pool_layout.h"

/* With more stale prefixes, all ranges are made anew. */
#define OH_STALE_MAX 8

/* A prefix has two ends, and those of a deleted one remain while it is stale. */
#define OH_RANGES_FOR(routes) (2 * ((routes) + OH_STALE_MAX) + 1)

struct oh_range {
	oh_point last;
	oh_hop hop;
};

struct oh_ranges {
	struct oh_piece piece; /* none while the FIB is empty or large */
	struct oh_member_view view;
	unsigned room; /* in routes */
	unsigned stale_count;
	struct oh_prefix stale[OH_STALE_MAX];
};

struct oh_fib;

/* Makes room for so many routes, or gives back what is far too much for them. */
int oh_ranges_fit(struct oh_fib *fib, size_t routes);
void oh_ranges_free(struct oh_fib *fib);

void oh_ranges_mark(struct oh_ranges *ranges, const struct oh_prefix *prefix);
void oh_ranges_settle(struct oh_fib *fib);

int oh_ranges_check(const struct oh_fib *fib, struct oh_error *error);
