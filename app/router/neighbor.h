/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * Neighbors: on-link hosts and gateways alike. An entry exists while its MAC is known or a next hop
 * names it, and owns one adjacency, so a new MAC is one write whatever the size of the table.
 *
 * Two kinds of entry serve next hops only. One without an interface is a gateway given without
 * `dev`: it follows the subnets of its VRF. One without an address stands for "on link".
 */
#pragma once

#include "app/router/address_table.h"
#include "app/router/iface.h"

#define NEIGHBORS_MAX 1000000

struct neighbor_key {
	iface_id iface;
	vrf_id vrf; /* only without an interface */
	struct oh_addr address;
	uint8_t zero;
};

struct neighbor {
	struct neighbor_key key;
	iface_id egress; /* key.iface, or else the interface of its subnet, or IFACE_NONE */
	uint8_t origins;
	struct oh_mac static_mac, kernel_mac; /* the static one wins */
	uint32_t adjacency;
	uint32_t users;	     /* next hops that name it: with any, it is a gateway */
	uint32_t next, prev; /* in a ring of those of its `key.iface`, gateways first */
};

int neighbors_create(struct router *router);
void neighbors_destroy(struct router *router);

/* Pointers to entries last until the next one is made. */
const struct neighbor *neighbor_find(const struct router *router, iface_id iface,
				     const struct oh_addr *addr);
/* NULL at the end. `*cursor` starts at 0, and survives changes. */
const struct neighbor *neighbor_next(const struct router *router, uint32_t *cursor);
const struct neighbor *neighbor_at(const struct router *router, uint32_t adjacency);
/* Its own MAC, or NULL. */
const struct oh_mac *neighbor_mac(const struct neighbor *neighbor);
bool neighbor_is_on_link(const struct neighbor *neighbor);

int neighbor_set(struct router *router, iface_id iface, const struct oh_addr *addr,
		 const struct oh_mac *mac, enum origin origin, struct oh_error *error);
/* Returns false if this origin did not have it. */
bool neighbor_clear(struct router *router, iface_id iface, const struct oh_addr *addr,
		    enum origin origin);
void neighbors_drop_iface(struct router *router, iface_id iface);

/* Keeps an entry alive, and gives its adjacency. neighbor_set() cannot fail meanwhile. */
int neighbor_acquire(struct router *router, iface_id iface, const struct oh_addr *addr,
		     uint32_t *adjacency, struct oh_error *error);
/* The same for a next hop, which is looked for in `vrf` if it has no interface. */
int neighbor_acquire_in(struct router *router, vrf_id vrf, iface_id iface,
			const struct oh_addr *addr, uint32_t *adjacency, struct oh_error *error);
void neighbor_release(struct router *router, uint32_t adjacency);

/* Whether a gateway would not be dead there, given a link. Zeros stand for "on link". */
bool gateway_is_on(const struct router *router, const struct iface *egress,
		   const struct oh_addr *addr);
enum health adjacency_health(const struct router *router, uint32_t adjacency);

/*
 * Rewrites the adjacencies of an interface's gateways, after any interface or subnet has changed;
 * with `hosts`, those of its other neighbors too.
 */
void neighbors_refresh(struct router *router, iface_id iface, bool hosts);

/* Those of staging. */
const struct dp_adjacency *neighbors_adjacencies(const struct router *router);
const struct address_table *neighbors_table(const struct router *router);
