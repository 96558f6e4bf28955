/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * Shares the buckets of the flow hash among weighted members, by rendezvous hashing: each member
 * draws a score for each bucket, and the best wins it. A score depends on that member alone, so
 * when one leaves only its buckets move, even if the route is replaced by a whole new group.
 */
#pragma once

#include "app/router/nexthop.h"

/* `usable` has a bit for each member that may win, and at least one. */
void multipath_share(const struct hop_group *group, uint64_t usable, uint8_t buckets[FLOW_BUCKETS]);
