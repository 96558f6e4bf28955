/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * Next-hop groups: what a hop number in the LPM stands for. Equal groups share a number. A number
 * is reclaimed once no route uses it and nobody holds it.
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
void hop_release(struct router *router, oh_hop hop);

/* A held number that is never shared, so that hop_update() can turn all of its routes at once. */
int hop_create_private(struct router *router, const struct hop_group *group, oh_hop *hop,
		       struct oh_error *error);
int hop_update(struct router *router, oh_hop hop, const struct hop_group *group,
	       struct oh_error *error);

/* NULL for a number that is free. */
const struct hop_group *hop_group(const struct router *router, oh_hop hop);
/* The interface that a member leaves by at present, or IFACE_NONE. */
iface_id hop_member_egress(const struct router *router, oh_hop hop, unsigned member);
enum health hop_member_health(const struct router *router, oh_hop hop, unsigned member);
/* False if it has members, and all are dead. */
bool hop_delivers(const struct router *router, oh_hop hop);
bool hop_names_removed_iface(const struct router *router, oh_hop hop);
size_t hops_in_use(const struct router *router);

/* Reclaims the numbers that nothing uses. */
void hops_sweep(struct router *router);
/* A step of following the health of members, after `stale.health`. */
void hops_refresh(struct router *router);
bool hops_are_refreshed(const struct router *router);
