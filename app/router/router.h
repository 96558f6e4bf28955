/* SPDX-License-Identifier: BSD-3-Clause */
/* The model as a whole: its life, and the changes that cross all of its parts. */
#pragma once

#include "app/router/state.h"

/* NULL when out of memory. */
struct router *router_create(unsigned worker_count);
/* Tells no observer, and closes no device. Accepts NULL. */
void router_destroy(struct router *router);

void router_observe(struct router *router, const struct observer *observer);

/*
 * Removes an interface with its VLANs, addresses and neighbors. Routes that name it drop their
 * packets, until their owner deletes them.
 */
void router_remove_iface(struct router *router, struct iface *iface);

/*
 * Both move an interface to a VRF, with its addresses and neighbors. After the first, the static
 * routes that name it in the former VRF are leaks. The second takes those paths away, as Linux
 * does, and returns how many routes had one.
 */
void iface_set_vrf(struct router *router, struct iface *iface, struct vrf *vrf);
size_t router_move_iface(struct router *router, struct iface *iface, struct vrf *vrf);

/* Fails if an interface is in the VRF, or a static route or a rule leads to it; and says which. */
int router_check_vrf_is_free(struct router *router, const struct vrf *vrf, struct oh_error *error);
/* Linux no longer has it. It stays, as if configured, while it is in use or has static routes. */
void router_lose_kernel_vrf(struct router *router, struct vrf *vrf);

/*
 * Makes the local addresses and connected routes follow the addresses. Should memory run out, the
 * rest is made up for at each settle and tick.
 */
int router_follow_addresses(struct router *router, struct oh_error *error);

/* Brings staging up to date with the model. */
void router_settle(struct router *router);
/* Settles and publishes, if that is due. Returns when to call again, or UINT64_MAX. */
uint64_t router_publish(struct router *router);
/* Housekeeping, some times a second. */
void router_tick(struct router *router);
