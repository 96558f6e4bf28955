/* SPDX-License-Identifier: BSD-3-Clause */
/* An LPM beside its model, and the comparisons of the two. */
#pragma once

#include "lib/base/random.h"
#include "lpm/pool.h"
#include "tests/unit/lpm/model.h"
#include "tests/unit/unit.h"

struct rig {
	struct oh_store *store;
	struct oh_lpm *lpm;
	struct model model;
	struct oh_rng rng;
	struct oh_lpm_pool *pool; /* if `lpm` is in one */
};

/* From now on, each rig starts as the first member of a pool. */
void rig_use_pools(void);
struct rig rig_start(uint64_t seed);
/* Also checks that the LPM leaves no segment behind. */
void rig_stop(struct rig *rig);

struct oh_route route_of(const char *prefix, oh_hop hop);

/* Each changes both sides, and checks the LPM's reply. */
void rig_replace(struct rig *rig, struct oh_route route);
void rig_append(struct rig *rig, struct oh_route route); /* a route that is known to be new */
void rig_delete(struct rig *rig, struct oh_route route);

struct oh_addr rig_random_addr(struct rig *rig, enum oh_family family);
/* Mostly a variation of a present route, so that prefixes nest and touch. */
struct oh_route rig_random_route(struct rig *rig);
struct oh_route rig_present_route(struct rig *rig);
/* In or beside a present route, if a few tries find one of the family. */
struct oh_addr rig_addr_near_route(struct rig *rig, enum oh_family family);
/* Deletes a present route with a chance of `percent`; else adds, replaces or deletes any. */
void rig_random_change(struct rig *rig, unsigned percent);

/* Settles and publishes, and runs the invariant checkers. */
void rig_publish(struct rig *rig);
/* Looks up addresses of one family in bursts of many sizes, with each ISA, and singly. */
void rig_expect(struct rig *rig, const struct oh_addr *addrs, const oh_hop *hops, size_t count);
/* One burst, in the members of the rig's pool that `numbers` name. */
void rig_expect_mixed(struct rig *rig, const uint32_t *numbers, const struct oh_addr *addrs,
		      const oh_hop *expected, unsigned count);
void rig_expect_one(struct rig *rig, const char *addr, oh_hop hop);
/* Publishes, then compares the listing, and lookups in and around `samples` routes. */
void rig_compare(struct rig *rig, unsigned samples);
