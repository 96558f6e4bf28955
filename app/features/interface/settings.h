/* SPDX-License-Identifier: BSD-3-Clause */
#pragma once

#include "app/control/change.h"

extern const struct kind settings_kind;

/* Its `own_mtu` after this change. */
unsigned settings_planned_mtu(const struct change *change, const struct iface *iface);
/* For a command that adds this interface, and may have the word `vrf`. */
int settings_take_vrf(struct request *request, const struct iface *iface);
/* As an observer. */
void settings_forget_vrf(struct router *router, struct vrf *vrf);
