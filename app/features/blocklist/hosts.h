/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * The single addresses of one family on a list. The filter and the exact table are built once and
 * never edited, whatever the kind of filter; later changes go to the delta.
 */
#pragma once

#include "app/features/blocklist/stage.h"
#include "app/features/blocklist/xdp/addrset.h"
#include "lib/filter/filter.h"
#include "lib/table/table.h"

/* Starts zeroed but for `store`, which is empty. */
struct hosts {
	struct oh_store *store;
	struct addrset built; /* what the filter was built from */
	struct oh_segment *filter;
	struct oh_table *exact; /* NULL for `filter-only` */
	struct oh_table *delta; /* NULL while it is empty */
	size_t count;		/* with the delta applied */
	uint64_t digest;	/* the sum of their hashes */
};

void hosts_free(struct hosts *hosts);

bool hosts_has(const struct hosts *hosts, const struct oh_addr *addr);
bool hosts_was_built_with(const struct hosts *hosts, const struct oh_addr *addr);
/* Adds an absent address, or removes a present one. Going back to how it was built cannot fail. */
int hosts_toggle(struct hosts *hosts, const struct oh_addr *addr, struct oh_error *error);

/* NULL if it was built without addresses. */
const struct oh_filter *hosts_filter(const struct hosts *hosts);
size_t hosts_delta_size(const struct hosts *hosts);
size_t hosts_lookup_bytes(const struct hosts *hosts);
struct dp_hosts hosts_online(const struct hosts *hosts);

struct oh_prefix hosts_prefix_of(enum oh_family family, const void *key);

/* Starts zeroed, but for the first two members. */
struct hosts_builder {
	struct oh_filter_params params;
	bool confirmed;

	unsigned phase;
	uint8_t *keys;
	size_t count, room, cursor;
	struct oh_filter_builder *filter_builder;
	struct oh_filter *filter;
};

/* Returns 0 or -ENOMEM. Repeats are welcome. */
int hosts_builder_add(struct hosts_builder *builder, const struct oh_addr *addr);
/* After the last address: does a little of the work. 1: call again; 0: `hosts` is ready. */
int hosts_builder_step(struct hosts_builder *builder, struct hosts *hosts, struct oh_error *error);
void hosts_builder_free(struct hosts_builder *builder);
