/* SPDX-License-Identifier: BSD-3-Clause */
#pragma once

#include "app/features/interface/link.h"

extern const struct kind tunnel_kind;

/* Its MTU after this change, as far as that is known before its path is. */
unsigned tunnel_planned_mtu(const struct change *change, const struct iface *iface,
			    unsigned own_mtu);
/* Takes from the workers what ICMP has said of the tunnels' paths. */
void tunnels_hear_workers(struct router *router);
