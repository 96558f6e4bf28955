/* SPDX-License-Identifier: BSD-3-Clause */
#pragma once

#include "app/host/mirror.h"

int kernel_routes_start(struct oh_error *error);
void kernel_routes_stop(void);

/* The mirror as an observer of the router. The first is for a VRF that came, went or changed. */
void kernel_routes_follow_vrf(struct router *router, struct vrf *vrf);
void kernel_routes_settle(void);

/* NULL if Linux has never had a route for it. */
const struct shadow_table *kernel_routes_of(const struct vrf *vrf);
/* Of all VRFs, less those of the local table. */
size_t kernel_routes_count(void);
/* Asks for a dump that leaves out no table. */
void kernel_routes_dump_all(void);
