/* SPDX-License-Identifier: BSD-3-Clause */
/* What a route does with its packets, as a value. */
#pragma once

#include "app/datapath/state.h"

#define NEXTHOP_WEIGHT_MAX 65535

enum route_type {
	ROUTE_UNICAST,
	ROUTE_BLACKHOLE,
	ROUTE_UNREACHABLE,
	ROUTE_PROHIBIT,
	ROUTE_FOREIGN, /* through a kernel interface that is not ours */
	ROUTE_LOCAL,   /* for the router itself */
	ROUTE_PASS,    /* as ROUTE_FOREIGN, but Linux is given the packet to forward */
	ROUTE_VRF,     /* it is looked up again, in `vrf` */
	ROUTE_TYPES,
};

/* Compared as bytes, so build it with an initialiser. */
struct nexthop {
	struct oh_addr via; /* all zeros, family too: on link */
	bool recursive;	    /* it is reached by the route that covers it, and has no interface */
	iface_id iface;	    /* IFACE_NONE: that of the gateway's subnet, whenever it has one */
	uint16_t weight;    /* from 1 */
};

struct hop_group {
	enum route_type type;
	unsigned count; /* 1 to MULTIPATH_MEMBERS_MAX for unicast, else 0 */
	const struct nexthop *members;
	vrf_id vrf;	 /* where gateways without an interface are; or that of ROUTE_VRF */
	uint16_t mtu;	 /* 0, or a limit of its own */
	iface_id tunnel; /* whose remote end its one member is; or IFACE_NONE */
};

static inline bool nexthop_has_gateway(const struct nexthop *nexthop)
{
	return !oh_addr_equal(&nexthop->via, &(struct oh_addr){0});
}
