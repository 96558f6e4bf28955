/* SPDX-License-Identifier: BSD-3-Clause */
/* Our side of the route benchmarks: an LPM with a store of its own, shaped like fib.h. */
#pragma once

#include "lpm/lpm.h"
#include "tools/bench/workload.h"

struct ours {
	struct oh_store *store;
	struct oh_lpm *lpm;
};

/* Its hashes are seeded from the system's entropy, as a router's are. */
int ours_create(struct ours *ours, struct oh_error *error);
void ours_destroy(struct ours *ours);

/* Adds or replaces a route or, with a `hop` of 0, deletes it if it is there. */
int ours_change(struct ours *ours, const struct oh_prefix *prefix, oh_hop hop);
/* Settles, and waits until readers see the changes. */
void ours_publish(struct ours *ours);
/* One atomic load, published. */
int ours_load(struct ours *ours, const struct workload_route *routes, size_t count,
	      struct oh_error *error);

/* `addrs` are as in a trace. */
static inline void ours_lookup(const struct oh_image *image, oh_segment_id lpm,
			       enum oh_family family, const void *addrs, unsigned count,
			       oh_hop *hops)
{
	if (family == OH_IPV4)
		oh_lpm_lookup4(image, lpm, addrs, count, hops);
	else
		oh_lpm_lookup6(image, lpm, addrs, count, hops);
}

oh_hop ours_lookup_one(const struct ours *ours, const struct oh_addr *addr);
/* Looks up a whole trace in bursts, and keeps no answer. */
void ours_run(const struct ours *ours, enum oh_family family, const void *trace, size_t count,
	      unsigned burst);

/* This process's resident bytes, without what malloc holds but nobody uses. */
size_t ours_resident(void);
