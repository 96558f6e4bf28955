/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * What the parts of the mirror of Linux share. It runs on the control lcore, from the first
 * interface that is marked `host` on.
 *
 * It has two watches, so that a million routes never delay one ARP reply: `near` for links,
 * addresses and neighbors, and `far` for routes and next-hop objects.
 */
#pragma once

#include "app/host/shadow.h"
#include "app/host/tap.h"
#include "app/host/watch.h"
#include "app/router/iface.h"
#include "lib/base/clock.h"

#define LOOPBACK_IFINDEX 1
#define IPV6_MTU_LEAST 1280 /* RFC 8200 5. Below it, Linux takes IPv6 off a link */

/* The filter that keeps Linux from also answering on the interface beneath an af_packet port. */
struct muzzle {
	int ifindex; /* 0: there is none */
	bool made_qdisc;
};

/* A host interface's other half. It is mirrored while its interface is in service. */
struct twin {
	struct map_node by_ifindex;
	struct iface *iface;	   /* NULL once that is removed */
	struct tap tap;		   /* its fd is -1 if it was deleted and cannot be made again */
	struct kernel_link agreed; /* what both halves last had */
	struct muzzle muzzle;
	char former_alias[sizeof(((struct kernel_link *)0)->alias)];
};

struct mirror {
	struct router *router;
	struct twin *twins[IFACES_MAX];
	struct map twins_by_ifindex;
	unsigned twins_in_service;
	struct mnl_socket *socket; /* for requests */
	struct watch near, far;
	struct shadow *shadow;
	bool rebinding;	   /* see mirror_rebind_routes() */
	uint64_t refusals; /* changes that found no memory or no next-hop number */
	struct oh_error refusal;
	uint64_t repairs; /* changes of routes that only a dump revealed */
	uint64_t upsets;  /* changes that may have taken routes with them, unannounced */
};

extern struct mirror mirror;

/* NULL if there is none. The second finds only one that is mirrored. */
struct twin *twin_of_iface(iface_id iface);
struct twin *twin_of_ifindex(int ifindex);

/* Counts and logs a change that could not be mirrored, and has `watch` try again later. */
void mirror_refuse(struct watch *watch, const struct oh_error *error);
/* Linux may have dropped or revived routes without saying so. */
void mirror_doubt_routes(void);
/* A TAP came or went, so paths may have become ours or ceased to be. */
void mirror_rebind_routes(void);
