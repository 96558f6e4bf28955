/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * Finds the paths of recursive gateways. The answer depends on the routes and the links alone, and
 * never on an earlier answer, so routes that lead to each other settle and do not oscillate.
 */
#pragma once

#include "app/router/nexthop.h"
#include "app/router/state.h"

/* A gateway may be reached through so many routes, that are recursive or leaks themselves. */
#define RECURSION_DEPTH_MAX 8

struct paths {
	struct hop_group group;
	struct nexthop members[MULTIPATH_MEMBERS_MAX];
};

/* What a number stands for, as it was asked for. */
typedef const struct hop_group *hop_reader(const struct router *router, oh_hop hop);

/*
 * Each recursive member gives way to the live paths of the best route to it that has any, but for
 * routes of `hop` itself. If that route discards, and no other member has a path, so does the
 * group.
 */
void recursion_resolve(const struct router *router, hop_reader *given, oh_hop hop,
		       const struct hop_group *group, struct paths *paths);
