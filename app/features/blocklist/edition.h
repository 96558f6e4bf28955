/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * One edition of a list: what a load made, and the changes since. A load builds a new edition
 * aside, and the list then switches to it whole.
 */
#pragma once

#include <limits.h>

#include "app/features/blocklist/hosts.h"
#include "app/features/blocklist/journal.h"
#include "app/features/blocklist/xdp/mirror.h"
#include "lpm/lpm.h"

#define BLOCKLIST_ENTRIES_MAX 50000000

/* The options of `blocklist load`. */
struct list_spec {
	char path[PATH_MAX]; /* "" for a list that `blocklist add` made */
	struct oh_filter_params filter;
	bool destination, allow, filter_only;
};

struct edition {
	struct oh_store *store;
	uint64_t serial; /* no two editions share one */
	struct list_spec spec;
	bool needs_force; /* to load again: its file was empty, or had a stray /0 */
	struct hosts hosts[OH_FAMILIES];
	struct oh_lpm *ranges; /* NULL until there is one */
	size_t range_counts[OH_FAMILIES];
	uint64_t range_digest; /* the sum of their hashes */
	struct journal journal;
	struct xdp_mirror *mirror; /* NULL while XDP is not in use */
	bool folding;		   /* it is being copied, and must not change */
};

/* An empty one; NULL when out of memory. */
struct edition *edition_create(struct oh_store *store, const struct list_spec *spec);
/* Its mirror must not be installed. Accepts NULL. */
void edition_destroy(struct edition *edition);

size_t edition_entries(const struct edition *edition);
/* Whether both have the same entries, and put them to the same use. */
bool editions_are_alike(const struct edition *a, const struct edition *b);
/* Whether this very prefix is an entry. */
bool edition_has(const struct edition *edition, const struct oh_prefix *prefix);
/* The longest entry that holds the address. */
bool edition_cover(const struct edition *edition, const struct oh_addr *addr,
		   struct oh_prefix *entry);

/* Adds an absent entry, or removes a present one, everywhere or nowhere. */
int edition_toggle(struct edition *edition, const struct oh_prefix *prefix, struct oh_error *error);

/* For builders. The LPM needs edition_settle() before the control loop's next turn. */
int edition_add_range(struct edition *edition, const struct oh_prefix *prefix,
		      struct oh_error *error);
void edition_settle(struct edition *edition);

/* The chance that an absent address passes the filter, in the family where it is greater. */
double edition_filter_rate(const struct edition *edition);
struct dp_blocklist edition_online(const struct edition *edition, unsigned slot);

static inline bool prefix_is_host(const struct oh_prefix *prefix)
{
	return prefix->length == oh_family_bits(prefix->addr.family);
}
