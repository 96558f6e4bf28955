/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * Linux's VRF devices. Each stands for the VRF that follows its table. Failing that, a VRF of its
 * name that follows none is given the table; and failing that, a VRF is made for it.
 *
 * Which VRF an interface is in is a part of its link, which links.c keeps in step. An interface
 * whose VRF has no device is *astray*: Linux has its TAP in the default VRF.
 */
#pragma once

#include "app/host/netdevs.h"

/* For a VRF device that is announced; and for one that has gone, and is no netdev any more. */
void master_add(const struct kernel_link *device);
void master_remove(const struct kernel_link *device);
/* Follows the router's own changes of VRFs, and tries again what has failed. */
void masters_review(void);
void masters_destroy(void);

/* The ifindex of a table's device, or 0. */
int master_of_table(uint32_t table);
/* The VRF that Linux has a link in, which may be aside; or NULL if there is none for it yet. */
struct vrf *master_vrf(const struct kernel_link *link);

/* Whether Linux and the router differ on the VRF of any link; if so, says how. */
bool masters_fall_short(struct oh_error *warning);
