/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * Keeps each host interface and its TAP in step. Carrier goes from the port to the TAP, and
 * `ip link set up|down` the other way. MAC and MTU may change on either side.
 */
#pragma once

#include "app/host/mirror.h"

/* Fails if Linux would refuse a TAP of this name. */
int twin_check_name(const char *name, struct oh_error *error);
/* Makes the TAP, or takes over one that an earlier run left. */
int twin_create(struct iface *iface, struct oh_error *error);
/* For one whose interface is aside or removed, or when the router stops. */
void twin_destroy(struct twin *twin, bool remove_tap);

/* The mirror as an observer of the router. */
void twin_serve(struct router *router, struct iface *iface);
void twin_follow(struct router *router, struct iface *iface);
void twin_retire(struct router *router, struct iface *iface);

void links_handle(const struct kernel_link *link, bool deleted);
void links_check_all(void);
