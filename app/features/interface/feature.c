/* SPDX-License-Identifier: BSD-3-Clause */
/* Interfaces in the router's life: the keeper runs for as long as they may change. */
#include "app/control/workers.h"
#include "app/features/interface/counts.h"
#include "app/features/interface/port.h"
#include "app/features/interface/settings.h"
#include "app/features/interface/tunnel.h"
#include "app/features/interface/vlan.h"
#include "app/loop/loop.h"

static int start(struct router *router, struct oh_error *error)
{
	return router->checking ? 0 : keeper_start(loop_wake, error);
}

/* The last `stats` counts what was still in the ports' rings as dropped. */
static void quiesce(struct router *router)
{
	if (router->checking)
		return;
	keeper_stop();
	for (unsigned index = 0; index < PORTS_MAX; index++)
		if (port_get(router, index))
			workers_count_stranded(device_empty_ring(&port_get(router, index)->device));
}

static void stop(struct router *router)
{
	for (unsigned index = 0; index < PORTS_MAX; index++) {
		struct port *port = port_get(router, index);

		if (port && port->open)
			keeper_close(&port->device);
	}
}

const struct feature interface_feature = {
	.kinds = {&port_kind, &vlan_kind, &tunnel_kind, &settings_kind},
	.observer = {.iface_created = counts_start, .vrf_removed = settings_forget_vrf},
	.start = start,
	.tick = tunnels_hear_workers,
	.quiesce = quiesce,
	.stop = stop,
	.readings = counts_read,
	.clear = counts_clear,
	.metrics = counts_metrics,
};
