/* SPDX-License-Identifier: BSD-3-Clause */
/* The further MACs that an interface takes frames for, such as VRRP's. Each counts its callers. */
#pragma once

#include "app/router/iface.h"

int iface_add_mac(struct router *router, struct iface *iface, const struct oh_mac *mac,
		  struct oh_error *error);
/* Ignores one that it does not have. */
void iface_remove_mac(struct router *router, struct iface *iface, const struct oh_mac *mac);
void iface_drop_macs(struct router *router, struct iface *iface);
