/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * Single routes, as commands and the kernel give them. Loads use lpm.h directly, with hop.h.
 * A `rib` is a VRF's, or its draft.
 */
#pragma once

#include "app/router/hop.h"

/* The most routes of one prefix that are looked at together. */
#define ROUTES_OF_PREFIX_MAX 256

/* Where a route came from. The lower number wins between routes of one metric. */
enum route_source {
	SOURCE_CONNECTED, /* from `address add` */
	SOURCE_STATIC,	  /* from a command or a file */
	SOURCE_LOCAL,	  /* from the kernel's table of that name */
	SOURCE_KERNEL,
};

/* Adds or replaces; `route->hop` is ignored, and taken from `group`. */
int route_set(struct router *router, struct oh_lpm *rib, const struct oh_route *route,
	      const struct hop_group *group, struct oh_error *error);
int route_delete(struct router *router, struct oh_lpm *rib, const struct oh_route *route,
		 struct oh_error *error);
/* For those who change a RIB by other means: adds to `route_updates`, unless it is a draft. */
void routes_count_updates(struct router *router, const struct oh_lpm *rib, size_t count);
size_t routes_count(const struct oh_lpm *rib);

/* Gives each subnet that has a static address its connected route, and takes it from others. */
int routes_connect(struct router *router, struct oh_error *error);
/* Gives the default VRF's draft the connected route of an address, unless an earlier address has.
 */
int route_connect_draft(struct router *router, const struct oh_prefix *address, iface_id iface,
			struct oh_error *error);

/* Takes it away again, once the draft is the RIB. */
void route_disconnect(struct router *router, const struct oh_prefix *address, iface_id iface);

/*
 * A route that cannot deliver is inactive, and gives way to the next best. The first follows one
 * group, and the second all, for a new RIB. The third does a step of the work that this makes.
 */
void routes_follow_hop(struct router *router, oh_hop hop);
void routes_follow_hops(struct router *router);
void routes_review(struct router *router);
/* Why a member cannot deliver, in a word; or NULL if it can. */
const char *route_obstacle(const struct router *router, oh_hop hop, unsigned member);
/* The best route that holds `addr`, active or not. */
bool route_find_any(const struct oh_lpm *rib, const struct oh_addr *addr, struct oh_route *route);

/* The group that `hop` was given, less the members that name `leaving` or a removed interface. */
struct hop_group route_remaining_paths(const struct router *router, oh_hop hop, iface_id leaving,
				       struct nexthop members[MULTIPATH_MEMBERS_MAX]);
/*
 * A static route's path that names an interface goes with it, and the route with its last path.
 * This does so for some routes, and returns true if there may be more.
 */
bool routes_purge(struct router *router);
/*
 * The same at once, in a VRF that the interface has left, and whose connected routes have followed.
 * Returns how many routes had it.
 */
size_t routes_abandon(struct router *router, const struct vrf *vrf, const struct iface *iface);

/* Fails if a user's route to `family` could never work through this next hop. */
int route_check_nexthop(enum oh_family family, const struct nexthop *nexthop,
			struct oh_error *error);

/* Words the result of an oh_lpm_*() change, and returns it. */
int route_lpm_error(int rc, struct oh_error *error);

/* Stores up to `room` further routes, and returns their number; 0 at the end. */
unsigned route_walk_on(struct route_walk *walk, const struct oh_lpm *rib, struct oh_route *routes,
		       unsigned room);
/* The same through all VRFs. The routes are of `walk->vrf`. */
unsigned route_walk_all(struct route_walk *walk, const struct router *router,
			struct oh_route *routes, unsigned room);
