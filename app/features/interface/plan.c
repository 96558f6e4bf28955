/* SPDX-License-Identifier: BSD-3-Clause */
/* An interface's MTU after a change, from its own line, its settings and what lies beneath it. */
#include "app/features/interface/interface.h"
#include "app/features/interface/port.h"
#include "app/features/interface/settings.h"
#include "app/features/interface/tunnel.h"

unsigned interface_planned_mtu(const struct change *change, const struct iface *iface)
{
	unsigned own = settings_planned_mtu(change, iface), beneath;

	if (iface->kind == IFACE_PORT)
		return port_planned_mtu(change, iface->port, own);
	if (iface->kind == IFACE_TUNNEL)
		return tunnel_planned_mtu(change, iface, own);
	beneath = interface_planned_mtu(change, iface->parent);
	return own ? OH_MIN(own, beneath) : beneath;
}
