/* SPDX-License-Identifier: BSD-3-Clause */
#include "app/host/host.h"

#include <sys/resource.h>

#include "app/host/audit.h"
#include "app/host/exports.h"
#include "app/host/handover.h"
#include "app/host/leftovers.h"
#include "app/host/near.h"
#include "app/host/neighbors.h"
#include "app/host/netlink.h"
#include "app/host/routes.h"
#include "app/host/twins.h"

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
	if (handover_is_due()) /* traffic would wait while a full table is freed, route by route */
		watch_close(&mirror.far);
	else
		kernel_routes_stop();
	near_stop();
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
		status = near_start(error);
	if (status == 0)
		status = kernel_routes_start(error);
	if (status == 0)
		status = resolver_start(error);
	if (status == 0)
		status = exports_start(error);
	if (status < 0)
		stop_mirror();
	else /* a dump is in vain until the TAPs are known: see resume.h */
		watch_hold(&mirror.far, !mirror.router->running);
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
	near_tick();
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
