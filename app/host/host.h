/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * The mirror of Linux, which runs on the control lcore while any interface is marked `host`.
 *
 * It has two watches, so that a million routes never delay one ARP reply: `near` for links,
 * addresses and neighbors, and `far` for routes and next-hop objects.
 */
#pragma once

#include <sys/queue.h>

#include "app/control/request.h"
#include "app/host/shadow.h"
#include "app/host/tap.h"
#include "app/host/watch.h"
#include "app/router/address.h"
#include "app/router/neighbor.h"
#include "lib/base/clock.h"

#define LOOPBACK_IFINDEX 1

/* The filter that keeps Linux from also answering on the interface beneath an af_packet port. */
struct muzzle {
	int ifindex; /* 0: there is none */
	bool made_qdisc;
};

/* A host interface's other half. */
struct twin {
	LIST_ENTRY(twin) link;
	struct iface *iface;
	struct tap tap;		   /* its fd is -1 if it was deleted and cannot be made again */
	struct kernel_link agreed; /* what both halves last had */
	struct muzzle muzzle;
};

struct host {
	LIST_HEAD(, twin) twins;
	struct mnl_socket *socket; /* for requests */
	struct watch near, far;
	struct shadow *shadow;
	uint64_t refusals; /* changes that found no memory or no next-hop number */
	struct oh_error refusal;
	uint64_t repairs; /* changes of routes that only a dump revealed */
	uint64_t upsets;  /* changes that may have taken routes with them, unannounced */
};

extern struct host host;

/* Counts and logs a change that could not be mirrored, and has `watch` try again later. */
void host_refuse(struct watch *watch, const struct oh_error *error);

/* links.c. The first two may return NULL. */
struct twin *twin_of_iface(iface_id iface);
struct twin *twin_of_ifindex(int ifindex);
int twin_create(struct iface *iface, struct oh_error *error);
void twin_destroy(struct twin *twin, bool remove_tap);
/* Gives the TAP its interface's carrier, MAC and MTU. */
void twin_follow_iface(struct twin *twin);
void links_handle(const struct kernel_link *link, bool deleted);
void links_check_all(void);

/* muzzle.c. Where it is needed but cannot be had, the first only warns. */
struct muzzle muzzle_put_on(const struct iface *iface);
void muzzle_take_off(const struct muzzle *muzzle);

/* addresses.c */
int addresses_push(const struct address *address, struct oh_error *error);
void addresses_withdraw(const struct address *address);
void addresses_handle(const struct kernel_address *address, bool deleted);
void addresses_sweep(void);
/* Forgets which addresses Linux has shown, which marks them all as stale. */
void addresses_forget(void);

/* neighbors.c */
int resolver_start(struct oh_error *error);
void resolver_stop(void);
void resolver_tick(void);
/* Has the next tick look for gateways without a MAC. */
void resolver_hurry(void);
void neighbors_handle(const struct kernel_neighbor *neighbor, bool deleted);
void neighbors_mark(void);
void neighbors_sweep(void);

/* routes.c */
int kernel_routes_start(struct oh_error *error);
void kernel_routes_stop(void);
/* Linux may have dropped or revived routes without saying so. */
void kernel_routes_doubt(void);
/* An interface came or went, so paths may have become ours or ceased to be. */
void kernel_routes_rebind(void);

/* verify.c: as module.verify. */
int host_verify(struct request *request, uint64_t scratch[8]);
