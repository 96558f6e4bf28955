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
#include "app/loop/helper.h"
#include "app/router/iface.h"
#include "lib/base/clock.h"

#define LOOPBACK_IFINDEX 1
#define IPV6_MTU_LEAST 1280 /* RFC 8200 5. Below it, Linux takes IPv6 off a link */

/* The filter that keeps Linux from also answering on the interface beneath an af_packet port. */
struct muzzle {
	int ifindex; /* 0: there is none */
	bool made_qdisc;
};

/* What the configuration gives an interface, as words of its TAP's alias: see settings.h. */
struct settings_note {
	char state[8], mtu[8], mac[20], vrf[12];
};

/* A helper's work on one TAP. It has copies of what the loop may change meanwhile. */
struct visit {
	struct helper_task task;
	struct twin *twin;
	char name[IF_NAMESIZE];
	bool carrier;
	unsigned former_mtu; /* of a VLAN that only follows its parent's new one; else 0 */
	bool takes_over;     /* a TAP that exists is only read */
	struct settings_note note;
	struct kernel_link link;      /* as wanted, and then as found */
	unsigned news;		      /* the enum link_parts that Linux is given */
	bool regains_ipv6;	      /* its MTU was too small */
	const struct iface *newcomer; /* its interface, if that has just come into service */

	struct tap tap;	  /* the one that was opened */
	bool lost_master; /* the VRF device that the link was to have has been deleted */
	int status, refusal;
	struct oh_error error;
};

/* A host interface's other half. It is mirrored while its interface is in service. */
struct twin {
	struct map_node by_ifindex;
	struct iface *iface;	   /* NULL once that is removed */
	struct tap tap;		   /* its fd is -1 if it was deleted and cannot be made again */
	struct kernel_link agreed; /* what both halves last had */
	struct muzzle muzzle;
	char former_alias[sizeof(((struct kernel_link *)0)->alias)];
	unsigned announced_state; /* whether it was last up, and had carrier */
	struct netdev *macvlans;  /* those that it follows */

	struct visit visit;
	bool busy; /* a helper has the visit */
	bool wants_visit;
	bool was_down;	/* at the end of the last visit, or since */
	bool was_moved; /* to another VRF since then, for which Linux takes it down and up */

	/* Once it has no interface. */
	iface_id former_id;
	bool remove_tap;
	struct twin *next;
};

/* A helper, and the socket for its tasks' requests. */
struct aide {
	struct helper *helper;
	struct mnl_socket *socket;
};

struct mirror {
	struct router *router;
	struct twin *twins[IFACES_MAX];
	struct map twins_by_ifindex;
	unsigned twins_in_service, twins_retiring;
	struct mnl_socket *socket; /* for the loop's own requests */
	struct aide clerk;	   /* for requests that are quick once Linux gets to them */
	struct aide scribe;	   /* for exports and audits, which no change waits for */
	struct aide mason;	   /* makes and deletes TAPs */
	struct watch near, far;
	struct shadow *shadow;
	bool rebinding;	   /* see mirror_rebind_routes() */
	bool doubts_links; /* the next dump of `near` is to include them */
	uint64_t refusals; /* changes that found no memory or no next-hop number */
	struct oh_error refusal;
	uint64_t repairs; /* changes of routes that only a dump revealed */
	uint64_t upsets;  /* changes that may have taken routes with them, unannounced */
};

extern struct mirror mirror;

/* NULL if there is none. The second finds only one that is mirrored. */
struct twin *twin_of_iface(iface_id iface);
struct twin *twin_of_ifindex(int ifindex);
/* Whether its TAP has yet to follow it. A change waits for this before it is acknowledged. */
bool twin_is_behind(iface_id iface);

/* Counts and logs a change that could not be mirrored, and has `watch` try again later. */
void mirror_refuse(struct watch *watch, const struct oh_error *error);
/* Linux may have dropped or revived routes without saying so. */
void mirror_doubt_routes(void);
/* The same, where no failover can depend on it. */
void mirror_doubt_routes_at_leisure(void);
/* A TAP came or went, so paths may have become ours or ceased to be. */
void mirror_rebind_routes(void);
