/* SPDX-License-Identifier: BSD-3-Clause */
#include "app/host/mirror.h"

#include "app/log.h"

#define REFUSAL_RETRY (10 * OH_SECOND)

struct mirror mirror;

struct twin *twin_of_iface(iface_id iface)
{
	return mirror.twins[iface];
}

struct twin *twin_of_ifindex(int ifindex)
{
	struct twin *twin = map_find(&mirror.twins_by_ifindex, &ifindex, sizeof(ifindex));

	return twin && iface_is_in_service(twin->iface) ? twin : NULL;
}

bool twin_is_behind(iface_id iface)
{
	return mirror.twins[iface] && mirror.twins[iface]->busy;
}

void mirror_refuse(struct watch *watch, const struct oh_error *error)
{
	static uint64_t quiet_until;

	mirror.refusals++;
	mirror.refusal = *error;
	watch_want_dump(watch, REFUSAL_RETRY);
	if (oh_now() < quiet_until)
		return;
	quiet_until = oh_now() + 60 * OH_SECOND;
	log_error("cannot mirror some of the kernel's %s: %s", watch->ops->name, error->message);
}

void mirror_doubt_routes(void)
{
	mirror.upsets++;
	watch_want_dump(&mirror.far, 0);
}

void mirror_doubt_routes_at_leisure(void)
{
	mirror.upsets++;
	watch_want_dump_when_rested(&mirror.far);
}

void mirror_rebind_routes(void)
{
	mirror.rebinding = true;
	mirror_doubt_routes();
}
