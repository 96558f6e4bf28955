/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * Keeps each host interface and its TAP in step. Carrier goes from the port to the TAP. Up and
 * down, the MAC, the MTU and the VRF may change on either side.
 *
 * Any request about a link waits for a lock that Linux may hold for seconds, as when it drops a
 * full table. So the clerk makes them, in a *visit*: it gives the TAP what has changed here, and
 * reads the link back. The loop then adopts what has changed there. A twin has one visit at a
 * time, and whatever happens meanwhile calls for one more.
 */
#pragma once

#include "app/host/mirror.h"

/* The mirror as an observer of the router. */
void twin_serve(struct router *router, struct iface *iface);
void twin_follow(struct router *router, struct iface *iface);
void twin_retire(struct router *router, struct iface *iface);

void links_handle(const struct kernel_link *link, bool deleted);
/* Linux has put the link in another VRF. */
void links_handle_move(const struct kernel_link *link);
void links_check_all(void);
