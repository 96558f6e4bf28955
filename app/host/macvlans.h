/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * Macvlan devices on our TAPs, as VRRP daemons make them. While one is *followed*, the interface
 * beneath takes frames for its MAC, and has its addresses and neighbors.
 *
 * It is followed while it is up. keepalived leaves a backup's device up, though, and only takes its
 * addresses away; so one with a MAC of VRRP's must have a virtual address too (RFC 5798 6.4.2).
 */
#pragma once

#include "app/host/netdevs.h"

/* After any change to a link or its addresses. */
void macvlan_review(struct netdev *netdev);
/* For a link that goes. */
void macvlan_leave(struct netdev *netdev);

/* The mirrored twin whose TAP this is, or that follows this macvlan; or NULL. */
struct twin *macvlan_follower(int ifindex);
/* The link on which Linux can reach a neighbor: the TAP, unless only a macvlan has the subnet. */
int macvlan_link_to(const struct twin *twin, const struct oh_addr *neighbor);
