/* SPDX-License-Identifier: BSD-3-Clause */
#pragma once

#include "app/control/change.h"

extern const struct kind settings_kind;

/* For a command that adds this interface, and has the word `vrf`. */
int settings_take_vrf(struct request *request, const struct iface *iface);
/* As an observer. */
void settings_forget_vrf(struct router *router, struct vrf *vrf);
