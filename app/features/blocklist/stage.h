/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * Block lists as workers see them. An address is on a list if
 *
 *	it passes the filter, is in the exact table, and the delta has not removed it;
 *	or the delta has added it; or it lies in one of the ranges.
 *
 * Most addresses fail the filter, so the large exact table is rarely read.
 */
#pragma once

#include "app/datapath/bank.h"
#include "app/datapath/stage.h"

#define BLOCKLISTS_MAX 32
/* Counters are by slot. A configuration reload holds the old lists and the new at once. */
#define BLOCKLIST_SLOTS (2 * BLOCKLISTS_MAX)

/* The values of a delta. */
enum {
	DELTA_REMOVED,
	DELTA_ADDED,
};

/* Any of these may be OH_NO_SEGMENT. A filter without an exact table is taken at its word. */
struct dp_blocklist {
	struct dp_hosts {
		oh_segment_id filter, exact, delta;
	} hosts[OH_FAMILIES];
	oh_segment_id ranges[OH_FAMILIES]; /* one LPM, named for each family that it has */
	uint8_t slot;
	bool destination;
};

/* The lists that are enabled: those that block, then those that allow. */
struct dp_blocklists {
	unsigned blocking, count;
	struct dp_blocklist lists[BLOCKLISTS_MAX];
};

enum blocklist_counter {
	BLOCKLIST_MATCHED,
	BLOCKLIST_UNMATCHED,
	BLOCKLIST_FALSE_POSITIVES,
	BLOCKLIST_COUNTERS,
};

extern struct bank blocklist_bank;

struct blocklist_answers {
	uint64_t matches;
	uint64_t false_positives; /* they passed the filter, but are not in the exact table */
};

/* IPv4 keys are numbers in host order. */
static inline unsigned blocklist_key_size(enum oh_family family)
{
	return oh_family_bits(family) / 8;
}

union blocklist_key {
	uint32_t ipv4;
	uint8_t ipv6[16];
};

union blocklist_key blocklist_key_of(const struct oh_addr *addr);

/* Tests up to OH_BURST keys, packed end to end, and counts nothing. */
struct blocklist_answers blocklist_match(const struct oh_image *image,
					 const struct dp_blocklist *list, enum oh_family family,
					 const void *keys, unsigned count);

bool blocklist_holds(const struct oh_image *image, const struct dp_blocklist *list,
		     const struct oh_addr *addr);

/* Its state is a `struct dp_blocklists`. */
extern const struct stage blocklist_stage;
