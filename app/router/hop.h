/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * Next-hop groups: what a hop number in the LPM stands for. Equal groups share a number. A number
 * is reclaimed once no route uses it and nobody holds it.
 */
#pragma once

#include <jansson.h>

#include "app/router/router.h"

#define NEXTHOP_WEIGHT_MAX 65535

enum route_type {
	ROUTE_UNICAST,
	ROUTE_BLACKHOLE,
	ROUTE_UNREACHABLE,
	ROUTE_PROHIBIT,
	ROUTE_FOREIGN, /* through a kernel interface that is not ours */
	ROUTE_TYPES,
};

extern const char *const route_type_names[ROUTE_TYPES];

/* Compared as bytes, so build it with an initialiser. */
struct nexthop {
	struct oh_addr via; /* all zeros, family too: on link */
	uint8_t zero;
	iface_id iface;	 /* IFACE_NONE: that of the gateway's subnet, whenever it has one */
	uint16_t weight; /* from 1 */
};

struct hop_group {
	enum route_type type;
	unsigned count; /* 1 to MULTIPATH_MEMBERS_MAX for unicast, else 0 */
	const struct nexthop *members;
};

static inline bool nexthop_has_gateway(const struct nexthop *nexthop)
{
	return !oh_addr_equal(&nexthop->via, &(struct oh_addr){0});
}

int hops_start(void);
void hops_stop(void);

/* Finds or makes the group's number, and holds it until hop_release(). Routes need no hold. */
int hop_acquire(const struct hop_group *group, oh_hop *hop, struct oh_error *error);
int hop_acquire_gateway(const struct oh_addr *gateway, oh_hop *hop, struct oh_error *error);
void hop_release(oh_hop hop);

/* A held number that is never shared, so that hop_update() can turn all of its routes at once. */
int hop_create_private(const struct hop_group *group, oh_hop *hop, struct oh_error *error);
int hop_update(oh_hop hop, const struct hop_group *group, struct oh_error *error);

/* NULL for a number that is free. */
const struct hop_group *hop_group(oh_hop hop);
/* The interface that a member leaves by at present, or IFACE_NONE. */
iface_id hop_member_egress(oh_hop hop, unsigned member);
bool hop_names_removed_iface(oh_hop hop);
/* Sets "type" and "nexthops" in a reply or a row. */
void hop_describe(oh_hop hop, json_t *object);
size_t hops_in_use(void);

/* Reclaims the numbers that nothing uses. */
void hops_sweep(void);
/* Has the next settle look again at which members of multipath groups are alive. */
void hops_health_changed(void);
void hops_settle(void);
