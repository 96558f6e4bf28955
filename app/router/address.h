/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * The router's own addresses, and their subnets. An address is in force while it has an origin.
 * Holding one sets its memory aside, so that giving it an origin later cannot fail.
 *
 * A static address brings its connected route; the kernel announces its own.
 */
#pragma once

#include "app/router/iface.h"

#define ADDRESSES_MAX 30000 /* so that the counts in the locals table cannot overflow */

/* How Linux's check for duplicates stands (RFC 4862 5.4). */
enum address_check {
	CHECK_PASSED, /* or there is none */
	CHECK_PENDING,
	CHECK_FAILED,
};

struct address {
	struct map_node node;
	/* These three are its key. */
	iface_id iface; /* IFACE_NONE: on a kernel interface that is not ours, such as lo */
	vrf_id vrf;	/* only for IFACE_NONE: any other is in its interface's */
	struct oh_prefix prefix; /* with its host bits */
	uint8_t origins;
	enum address_check check;
	unsigned holds;
	bool stale; /* for whoever marks and sweeps an origin; claiming clears it */

	/* Among those in force: all, those of its interface, and those of its subnet. */
	struct address *next, *prev;
	struct address *next_on_iface, *prev_on_iface;
	struct address *next_in_subnet, *prev_in_subnet;
	struct subnet *subnet; /* NULL for IFACE_NONE, and unless it is `local` */
	uint32_t slot;	       /* see sources.h */
	bool local;	       /* it is in its subnet, and counted in the locals table */
};

int addresses_create(struct router *router);
void addresses_destroy(struct router *router);

/* One that is in force, or NULL. */
struct address *address_find(const struct router *router, iface_id iface,
			     const struct oh_prefix *prefix);
/* The same for one that is on no interface of ours, in any VRF. */
struct address *address_find_in(const struct router *router, vrf_id vrf,
				const struct oh_prefix *prefix);
/* Those in force, oldest first: all of them, or those of one interface. */
struct address *addresses_first(const struct router *router);
struct address *addresses_first_on(const struct router *router, iface_id iface);
size_t addresses_in_force(const struct router *router);

/* Fails unless a host on a link could have it. */
int address_check_host(const struct oh_addr *addr, struct oh_error *error);

/* Finds or makes the entry, and keeps it until address_release(). */
int address_hold(struct router *router, iface_id iface, const struct oh_prefix *prefix,
		 struct address **address, struct oh_error *error);
int address_hold_in(struct router *router, vrf_id vrf, const struct oh_prefix *prefix,
		    struct address **address, struct oh_error *error);
void address_release(struct router *router, struct address *address);

void address_claim(struct router *router, struct address *address, enum origin origin);
/* Takes these origins from it. That frees it, unless it has another or is held. */
void address_disown(struct router *router, struct address *address, unsigned origins);
/* Makes one that is in force the youngest. The oldest is the source of ICMP errors. */
void address_renew(struct router *router, struct address *address);
void addresses_drop_iface(struct router *router, iface_id iface);
/* Those that are on no interface. */
void addresses_drop_vrf(struct router *router, struct vrf *vrf);
/* Before its interface leaves a VRF. addresses_make_local() enters them in the next. */
void addresses_lift(struct router *router, iface_id iface);

/* The interface of the longest subnet that holds `addr`, or IFACE_NONE. One with a link wins. */
iface_id address_subnet_of(const struct router *router, vrf_id vrf, const struct oh_addr *addr);
/* Whether it is link-local, or in one of the interface's subnets. */
bool address_is_on_link(const struct router *router, iface_id iface, const struct oh_addr *addr);
/* A subnet that several interfaces share belongs to the first that has a link. */
void addresses_follow_link(struct router *router, struct iface *iface);

/* For router_follow_addresses(). The first counts those in force that memory was short for. */
int addresses_make_local(struct router *router);
/*
 * Names each subnet whose leading static address may have changed, with that address's interface
 * or IFACE_NONE. One for which `follow` fails is named again next time.
 */
typedef int subnet_follower(struct router *router, vrf_id vrf, const struct oh_prefix *subnet,
			    iface_id iface, struct oh_error *error);
int subnets_follow(struct router *router, subnet_follower *follow, struct oh_error *error);
bool addresses_are_followed(const struct router *router);
