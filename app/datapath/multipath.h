/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * Shares the buckets of the flow hash among weighted members, by rendezvous hashing: each member
 * draws a score for each bucket, and the best wins it. A score depends on that member alone, so
 * when one leaves only its buckets move, even if the route is replaced by a whole new group.
 *
 * The control lcore writes the winners down, which takes microseconds for each group. Until it has
 * come round to a group, a worker that meets an ailing member holds that bucket's draw itself. So
 * a path's death is one write however many groups hold it, and its flows move only once.
 */
#pragma once

#include "app/datapath/state.h"

/* A bit for each of these members that is in the best health of any. */
uint64_t multipath_usable(const uint32_t *members, unsigned count,
			  const struct dp_adjacency *adjacencies);

/* Fills in all but `count`, `adjacencies` and `weights`. `usable` has at least one bit. */
void multipath_share(struct dp_multipath *paths, uint64_t usable,
		     const struct dp_adjacency *adjacencies);

/* As multipath_adjacency(), which is right too unless its answer has VERDICT_AILING. */
uint32_t multipath_choose(const struct dp_multipath *paths, unsigned bucket,
			  const struct dp_adjacency *adjacencies);

/* The `identity` of a next hop's adjacency: by its interface's name or "", as ids differ between
 * runs. */
uint32_t multipath_identity(const char *iface, const struct oh_addr *gateway);
