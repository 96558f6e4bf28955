/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * Next-hop groups: what a hop number in the LPM stands for. Equal groups share a number. A number
 * is reclaimed once no route uses it and nobody holds it.
 *
 * A recursive gateway stands for the paths of the route that covers it. When those change, the
 * number is bound again: one write, however many routes have it.
 */
#pragma once

#include "app/router/neighbor.h"
#include "app/router/nexthop.h"
#include "app/router/state.h"

int hops_create(struct router *router);
void hops_destroy(struct router *router);

/* Finds or makes the group's number, and holds it until hop_release(). Routes need no hold. */
int hop_acquire(struct router *router, const struct hop_group *group, oh_hop *hop,
		struct oh_error *error);
int hop_acquire_gateway(struct router *router, const struct oh_addr *gateway, oh_hop *hop,
			struct oh_error *error);
/* A second lookup, in this VRF. */
int hop_acquire_vrf(struct router *router, vrf_id vrf, oh_hop *hop, struct oh_error *error);
void hop_release(struct router *router, oh_hop hop);

/* A held number that is never shared, so that hop_update() can turn all of its routes at once. */
int hop_create_private(struct router *router, const struct hop_group *group, oh_hop *hop,
		       struct oh_error *error);
int hop_update(struct router *router, oh_hop hop, const struct hop_group *group,
	       struct oh_error *error);

/*
 * Both are NULL for a number that is free. The second has paths in the place of recursive gateways,
 * and perhaps none; the functions below number its members.
 */
const struct hop_group *hop_as_given(const struct router *router, oh_hop hop);
const struct hop_group *hop_group(const struct router *router, oh_hop hop);
/* The interface that a member leaves by at present, or IFACE_NONE. */
iface_id hop_member_egress(const struct router *router, oh_hop hop, unsigned member);
enum health hop_member_health(const struct router *router, oh_hop hop, unsigned member);
/* False if it is unicast, and has no member that is alive. */
bool hop_delivers(const struct router *router, oh_hop hop);
size_t hops_in_use(const struct router *router);
/* The next number that is shared, as those of static routes and of rules are; or OH_HOP_NONE. */
oh_hop hop_next_shared(const struct router *router, oh_hop after);
bool hop_is_held(const struct router *router, oh_hop hop);

/* Reclaims the numbers that nothing uses. */
void hops_sweep(struct router *router);
/* A step of following the health of members, after `stale.health`; and of `stale.recursion`. */
void hops_refresh(struct router *router);
bool hops_are_refreshed(const struct router *router);
