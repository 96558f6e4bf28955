/* SPDX-License-Identifier: BSD-3-Clause */
#include "app/host/host.h"

#include <linux/rtnetlink.h>
#include <sys/resource.h>

#include "app/host/addresses.h"
#include "app/host/audit.h"
#include "app/host/exports.h"
#include "app/host/leftovers.h"
#include "app/host/links.h"
#include "app/host/neighbors.h"
#include "app/host/netlink.h"
#include "app/host/routes.h"
#include "app/host/twins.h"
#include "app/router/publish.h"

static bool near_changed;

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

	if (overruns != mirror.near.stats.overruns) { /* a link may have flapped unseen */
		mirror_doubt_routes();
		links_check_all();
	}
	overruns = mirror.near.stats.overruns;
	addresses_mark();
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
		publish_soon(mirror.router);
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

static int open_socket(struct mnl_socket **socket, struct oh_error *error)
{
	*socket = netlink_open(0);
	return *socket ? 0
		       : oh_fail(error, errno, "host needs a netlink socket: %s", strerror(errno));
}

static int hire(struct aide *aide, const char *name, struct oh_error *error)
{
	int status = open_socket(&aide->socket, error);

	return status < 0 ? status : helper_create(name, &aide->helper, error);
}

static void dismiss(struct aide *aide)
{
	helper_destroy(aide->helper);
	netlink_close(aide->socket);
	*aide = (struct aide){0};
}

static void stop_mirror(void)
{
	dismiss(&mirror.clerk);
	dismiss(&mirror.scribe);
	dismiss(&mirror.mason);
	twins_destroy();
	audit_stop();
	exports_stop();
	resolver_stop();
	kernel_routes_stop();
	watch_close(&mirror.near);
	netlink_close(mirror.socket);
	mirror.socket = NULL;
}

/* Each TAP takes a descriptor, and the usual soft limit is 1,024. */
static void allow_many_files(void)
{
	struct rlimit limit;

	if (getrlimit(RLIMIT_NOFILE, &limit) == 0)
		setrlimit(RLIMIT_NOFILE, &(struct rlimit){limit.rlim_max, limit.rlim_max});
}

static int start_mirror(struct oh_error *error)
{
	int status = open_socket(&mirror.socket, error);

	allow_many_files();
	if (status == 0)
		status = hire(&mirror.clerk, "onehop-clerk", error);
	if (status == 0)
		status = hire(&mirror.scribe, "onehop-scribe", error);
	if (status == 0)
		status = hire(&mirror.mason, "onehop-mason", error);
	if (status == 0)
		status = watch_open(&mirror.near, &near_ops, error);
	if (status == 0)
		status = kernel_routes_start(error);
	if (status == 0)
		status = resolver_start(error);
	if (status == 0)
		status = exports_start(error);
	if (status < 0)
		stop_mirror();
	return status;
}

void host_create(struct router *router, const char *identity)
{
	mirror.router = router;
	leftovers_set_identity(identity);
}

void host_destroy(void)
{
	stop_mirror();
	mirror.twins_in_service = 0;
}

void host_tick(void)
{
	if (!mirror.twins_in_service)
		return;
	resolver_tick();
	audit_tick();
	exports_follow();
}

bool host_is_settled(void)
{
	return !mirror.socket || (helper_is_idle(mirror.clerk.helper) && twins_are_buried());
}

int host_add_twin(struct iface *iface, struct oh_error *error)
{
	int status = mirror.socket ? 0 : start_mirror(error);

	return status < 0 ? status : twin_create(iface, error);
}
