/* SPDX-License-Identifier: BSD-3-Clause */
#include "app/host/visit.h"

#include "app/host/masters.h"

struct kernel_link twin_wanted_link(const struct twin *twin)
{
	const struct iface *iface = twin->iface;
	struct kernel_link link = {
		.ifindex = twin->tap.ifindex,
		.flags = (iface->admin_up ? IFF_UP : 0) | (iface->tunnel ? IFF_NOARP : 0),
		.mtu = iface->mtu,
		.mac = *iface_mac(iface),
		.vrf = master_of_table(iface->vrf->table),
	};

	link.table = link.vrf ? iface->vrf->table : 0;
	if (link.table == twin->agreed.table) /* a table may have several devices */
		link.vrf = twin->agreed.vrf;
	return link;
}

static bool has_carrier(const struct iface *iface)
{
	return iface_has_carrier(iface) && (!iface->parent || iface_is_up(iface->parent));
}

void twin_plan_visit(struct twin *twin, void (*run)(struct helper_task *task),
		     void (*done)(struct helper_task *task))
{
	twin->busy = true;
	twin->visit = (struct visit){
		.task = {run, done},
		.twin = twin,
		.carrier = has_carrier(twin->iface),
		.link = twin_wanted_link(twin),
	};
	memcpy(twin->visit.name, twin->iface->name, IF_NAMESIZE);
}
