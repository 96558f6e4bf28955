/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * Tunnels. The remote end is a recursive gateway in the default VRF. Its paths say whether the
 * tunnel has carrier, and how large a packet fits.
 */
#pragma once

#include "app/router/iface.h"

int tunnels_create(struct router *router);
void tunnels_destroy(struct router *router);

/*
 * Makes one aside, for an interface. Unless `replaces_all`, fails if another in service has its
 * ends; and always, if another that is aside has.
 */
int tunnel_create(struct router *router, const struct iface *iface,
		  const struct tunnel_config *config, bool replaces_all, struct tunnel **created,
		  struct oh_error *error);
/* Gives it to its interface, in the place of any other. */
void tunnel_install(struct router *router, struct iface *iface, struct tunnel *tunnel);
/* Has workers take the packets of an interface that is in service. */
void tunnel_open(struct router *router, struct iface *iface);
/* Accepts NULL. */
void tunnel_destroy(struct router *router, struct tunnel *tunnel);

/* For router.c. */
void tunnel_follow_hop(struct router *router, oh_hop hop);
void tunnels_tick(struct router *router);

/* ICMP has said that the outer packets may have no more than this. */
void tunnel_learn_mtu(struct router *router, struct iface *iface, unsigned mtu);

/* "no_route" and the like; NULL for TUNNEL_WORKS. */
const char *tunnel_fault_name(enum tunnel_fault fault);
