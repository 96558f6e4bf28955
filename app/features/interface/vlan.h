/* SPDX-License-Identifier: BSD-3-Clause */
#pragma once

#include "app/features/interface/link.h"

extern const struct kind vlan_kind;

/* Has the request remove every VLAN that stands on an interface. */
int vlans_remove_above(struct request *request, const struct iface *iface);

/* As `vlan add` spells it. */
const char *vlan_protocol_name(struct vlan_tag tag);
