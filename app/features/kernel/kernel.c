/* SPDX-License-Identifier: BSD-3-Clause */
/* The mirror's place in the control loop. It starts with the first host interface. */
#include "app/control/feature.h"

#include <linux/rtnetlink.h>

#include "app/exception/thread.h"
#include "app/host/host.h"
#include "app/host/netlink.h"
#include "app/log.h"
#include "app/router/publish.h"

#define REFUSAL_RETRY (10 * OH_SECOND)

struct host host;

static bool near_changed;

void host_refuse(struct watch *watch, const struct oh_error *error)
{
	static uint64_t quiet_until;

	host.refusals++;
	host.refusal = *error;
	watch_want_dump(watch, REFUSAL_RETRY);
	if (oh_now() < quiet_until)
		return;
	quiet_until = oh_now() + 60 * OH_SECOND;
	log_error("cannot mirror some of the kernel's %s: %s", watch->ops->name, error->message);
}

static void near_handle(const struct message *message, bool dumped OH_UNUSED)
{
	near_changed = true;
	if (message->kind == MESSAGE_LINK)
		links_handle(&message->link, message->deleted);
	else if (message->kind == MESSAGE_ADDRESS)
		addresses_handle(&message->address, message->deleted);
	else if (message->kind == MESSAGE_NEIGHBOR)
		neighbors_handle(&message->neighbor, message->deleted);
}

static void near_mark(void)
{
	static uint64_t overruns;

	if (overruns != host.near.stats.overruns) /* a link may have flapped unseen */
		kernel_routes_doubt();
	overruns = host.near.stats.overruns;
	links_check_all();
	addresses_forget();
	neighbors_mark();
}

static bool near_sweep(void)
{
	near_changed = true;
	addresses_sweep();
	neighbors_sweep();
	return false;
}

static void near_settle(void)
{
	if (near_changed)
		publish_soon();
	near_changed = false;
}

static const struct watch_ops near_ops = {
	.name = "addresses and neighbors",
	.groups = {RTNLGRP_LINK, RTNLGRP_IPV4_IFADDR, RTNLGRP_IPV6_IFADDR, RTNLGRP_NEIGH},
	.dumps = {RTM_GETADDR, RTM_GETNEIGH},
	.buffer_size = 8 << 20,
	.handle = near_handle,
	.mark = near_mark,
	.sweep = near_sweep,
	.settle = near_settle,
};

static void stop(void)
{
	resolver_stop();
	addresses_forget();
	kernel_routes_stop();
	watch_close(&host.near);
	netlink_close(host.socket);
	host.socket = NULL;
}

static int start_mirror(struct oh_error *error)
{
	int status;

	host.socket = netlink_open(0);
	if (!host.socket)
		return oh_fail(error, errno, "host needs a netlink socket: %s", strerror(errno));
	status = watch_open(&host.near, &near_ops, router.events, error);
	if (status == 0)
		status = kernel_routes_start(error);
	if (status == 0)
		status = resolver_start(error);
	if (status < 0)
		stop();
	return status;
}

static void twins_changed(void)
{
	watch_want_dump(&host.near, 0);
	kernel_routes_rebind();
}

static int iface_added(struct iface *iface, struct oh_error *error)
{
	int status;

	if (!iface->host || router.checking)
		return 0;
	status = host.socket ? 0 : start_mirror(error);
	if (status == 0)
		status = twin_create(iface, error);
	if (status == 0)
		twins_changed();
	return status;
}

static void iface_changed(struct iface *iface)
{
	struct twin *twin;

	LIST_FOREACH(twin, &host.twins, link)
		if (twin->iface == iface || twin->iface->port->iface == iface)
			twin_follow_iface(twin);
	resolver_hurry();
}

static void iface_removed(struct iface *iface, bool for_good)
{
	struct twin *twin = twin_of_iface(iface->id);

	if (!twin)
		return;
	/* A start that fails leaves no new TAP behind, and takes none that an earlier run left. */
	twin_destroy(twin, router.running ? for_good : twin->tap.created);
	twins_changed();
}

static void gateway_changed(const struct neighbor *neighbor OH_UNUSED)
{
	resolver_hurry();
}

static void tick(void)
{
	if (!LIST_EMPTY(&host.twins))
		resolver_tick();
}

static void stats(json_t *reply)
{
	const struct watch_stats *near = &host.near.stats, *far = &host.far.stats;
	struct shadow_stats shadow;
	json_t *kernel;

	if (!host.shadow)
		return;
	shadow = shadow_stats(host.shadow);
	kernel = json_object();
	const struct {
		const char *key;
		uint64_t value;
	} counts[] = {
		{"routes", shadow.routes},
		{"nexthop_objects", shadow.objects},
		{"unsupported_routes", shadow.flawed},
		{"neighbors_awaited", exception_waiting()},
		{"messages", near->announcements + far->announcements},
		{"unknown_messages", near->unknown + far->unknown},
		{"malformed_messages", near->malformed + far->malformed},
		{"refused_messages", host.refusals},
		{"overruns", near->overruns + far->overruns},
		{"route_dumps", far->dumps},
	};

	for (size_t i = 0; i < OH_COUNT(counts); i++)
		json_object_set_new(kernel, counts[i].key, json_integer(counts[i].value));
	json_object_set_new(reply, "kernel", kernel);
}

const struct module host_module = {
	.stop = stop,
	.tick = tick,
	.iface_added = iface_added,
	.iface_changed = iface_changed,
	.iface_removed = iface_removed,
	.address_added = addresses_push,
	.address_removed = addresses_withdraw,
	.gateway_changed = gateway_changed,
	.stats = stats,
	.verify = host_verify,
};
