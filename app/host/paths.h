/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * What a kernel route's paths mean here. The first of these that it has decides:
 *
 *   paths through our interfaces   they are used, whichever VRF they are in
 *   a VRF device                   the packet is looked up again
 *   only links that are passed     Linux forwards it, by any of them
 *   any other link                 it is dropped
 *
 * Whatever changes the answer sets `mirror.rebinding`, so that routes follow in the same publish.
 */
#pragma once

#include "app/host/mirror.h"
#include "app/router/nexthop.h"

struct hop_group paths_group(const struct kernel_target *target,
			     struct nexthop members[KERNEL_PATHS_MAX]);
/*
 * Whether it is the connected route of one of our interfaces, in another VRF's table. That is no
 * leak: without a VRF device, Linux has them all in its main table.
 */
bool paths_are_astray(const struct kernel_target *target);

/* Says which links are passed. Call it again whenever that changes. */
void paths_pass(bool (*passes)(int ifindex));

void paths_add_iface(const struct iface *iface);
void paths_follow_iface(const struct iface *iface);
/* A dump begins; its sweep has ended. */
void paths_mark(void);
void paths_swept(void);
