/* SPDX-License-Identifier: BSD-3-Clause */
/* Feeds the kernel's routes to the shadow, and the shadow's winners to the RIB. */
#include <limits.h>
#include <linux/rtnetlink.h>
#include <stdlib.h>

#include "app/host/exports.h"
#include "app/host/routes.h"
#include "app/log.h"
#include "app/router/publish.h"
#include "app/router/route.h"
#include "lib/base/number.h"

/* Linux doubles it, and charges an announcement about 1 KB: room for a second of a BGP feed. */
#define BUFFER_SIZE (128 << 20)

_Static_assert(KERNEL_PATHS_MAX <= MULTIPATH_MEMBERS_MAX, "a target must fit a group");

static struct oh_error cause; /* of the sink's last failure */
static uint64_t published_changes;
static struct shadow_table *main_table, *local_table;

/* Paths through other interfaces are left out; a route that has no other is foreign. */
static struct hop_group group_of(const struct kernel_target *target, struct nexthop *members)
{
	static const enum route_type types[] = {
		[KERNEL_FORWARD] = ROUTE_FOREIGN,
		[KERNEL_BLACKHOLE] = ROUTE_BLACKHOLE,
		[KERNEL_UNREACHABLE] = ROUTE_UNREACHABLE,
		[KERNEL_PROHIBIT] = ROUTE_PROHIBIT,
		[KERNEL_LOCAL] = ROUTE_LOCAL,
	};
	struct hop_group group = {.type = types[target->action], .members = members};

	if (target->flaw && target->flaw != FLAW_PATHS)
		return (struct hop_group){.type = ROUTE_FOREIGN};
	for (unsigned i = 0; i < target->count; i++) {
		const struct kernel_path *path = &target->paths[i];
		const struct twin *twin = twin_of_ifindex(path->ifindex);

		if (!twin)
			continue;
		group.type = ROUTE_UNICAST;
		members[group.count] = (struct nexthop){
			.iface = twin->iface->id,
			.weight = OH_MIN(path->weight, NEXTHOP_WEIGHT_MAX),
		};
		if (path->has_gateway)
			members[group.count].via = path->gateway;
		group.count++;
	}
	return group;
}

static int create_hop(const struct kernel_target *target, uint32_t *hop)
{
	struct nexthop members[KERNEL_PATHS_MAX];
	struct hop_group group = group_of(target, members);
	oh_hop number = OH_HOP_NONE;
	int status = hop_create_private(mirror.router, &group, &number, &cause);

	*hop = number;
	return status;
}

static int update_hop(uint32_t hop, const struct kernel_target *target)
{
	struct nexthop members[KERNEL_PATHS_MAX];
	struct hop_group group = group_of(target, members);

	publish_soon(mirror.router);
	return hop_update(mirror.router, hop, &group, &cause);
}

static void release_hop(uint32_t hop)
{
	hop_release(mirror.router, hop);
}

static int counted(int status)
{
	routes_count_updates(mirror.router, mirror.router->rib, status == 0);
	mirror.route_updates += status == 0;
	return status < 0 ? route_lpm_error(status, &cause) : 0;
}

/* A table's owner is the source of its routes. */
static int set_route(void *owner, const struct oh_prefix *prefix, uint32_t metric, uint32_t hop)
{
	return counted(oh_lpm_replace(mirror.router->rib,
				      &(struct oh_route){*prefix, hop, metric, *(uint8_t *)owner}));
}

static int unset_route(void *owner, const struct oh_prefix *prefix, uint32_t metric)
{
	int status =
		oh_lpm_delete(mirror.router->rib,
			      &(struct oh_route){*prefix, OH_HOP_NONE, metric, *(uint8_t *)owner});

	return status == -ENOENT ? 0 : counted(status);
}

static void report_flaw(void *owner OH_UNUSED, const struct oh_prefix *prefix,
			enum kernel_flaw flaw)
{
	static bool reported[FLAW_COUNT];

	if (!reported[flaw])
		log_warning("the kernel's route to %s %s; `route verify` lists any others",
			    oh_prefix_text(prefix).s, kernel_flaw_text(flaw));
	reported[flaw] = true;
}

static const struct shadow_sink sink = {
	.hop_create = create_hop,
	.hop_update = update_hop,
	.hop_release = release_hop,
	.route_set = set_route,
	.route_unset = unset_route,
	.route_flawed = report_flaw,
};

static uint64_t changes(void)
{
	return shadow_changes(mirror.shadow);
}

struct shadow_table *kernel_main_table(void)
{
	return main_table;
}

size_t kernel_routes_count(void)
{
	return shadow_stats(mirror.shadow).routes - shadow_table_routes(local_table);
}

static void refuse(int status)
{
	if (status == -ENOMEM)
		oh_error_set(&cause, "out of memory");
	mirror_refuse(&mirror.far, &cause);
}

static int apply_route(const struct message *message, bool dumped)
{
	const struct kernel_route *route = &message->route;

	if (route->table != RT_TABLE_MAIN && route->table != RT_TABLE_LOCAL)
		return 0;
	if (route->exported) {
		exports_handle(&route->prefix, message->deleted);
		return 0;
	}
	return shadow_apply_route(route->table == RT_TABLE_MAIN ? main_table : local_table, message,
				  dumped);
}

static void handle(const struct message *message, bool dumped)
{
	uint64_t before = changes();
	int status;

	/* With no host interface left, the next sweep takes everything. */
	if (!mirror.twins_in_service)
		return;
	status = message->kind == MESSAGE_ROUTE ? apply_route(message, dumped)
						: shadow_apply_object(mirror.shadow, message);
	if (status == SHADOW_UNSURE)
		mirror_doubt_routes();
	else if (status < 0)
		refuse(status);
	if (!dumped || changes() == before)
		return;
	mirror.repairs += changes() - before;
	/* Linux announces a deletion just before it makes it, so a dump may have seen a ghost. */
	if (mirror.far.overtaken)
		watch_want_dump(&mirror.far, OH_SECOND);
}

static void mark(void)
{
	shadow_mark(mirror.shadow);
}

static bool sweep(void)
{
	uint64_t before = changes();
	int status = shadow_sweep(mirror.shadow);

	mirror.repairs += changes() - before;
	if (status < 0)
		refuse(status);
	return status > 0;
}

static void settle(void)
{
	int status = shadow_settle(mirror.shadow, mirror.rebinding);

	mirror.rebinding = false;
	if (status < 0)
		refuse(status);
	if (published_changes != changes())
		publish_soon(mirror.router);
	published_changes = changes();
}

int kernel_routes_start(struct oh_error *error)
{
	/*
	 * Linux announces a dead link before it drops the link's routes, and dumps routes without a
	 * lock. It dumps objects under the lock that it holds meanwhile, so they must come first.
	 */
	static struct watch_ops ops = {
		.name = "routes",
		.groups = {RTNLGRP_IPV4_ROUTE, RTNLGRP_IPV6_ROUTE, RTNLGRP_NEXTHOP},
		.dumps = {RTM_GETNEXTHOP, RTM_GETROUTE},
		.urgent = true,
		.handle = handle,
		.mark = mark,
		.sweep = sweep,
		.settle = settle,
	};
	static uint8_t sources[] = {SOURCE_KERNEL, SOURCE_LOCAL};
	const char *text = getenv("ONEHOP_NETLINK_BUFFER");
	uint64_t size = BUFFER_SIZE;

	if (text && !oh_parse_uint(text, INT_MAX / 2, &size))
		return oh_fail(error, EINVAL,
			       "ONEHOP_NETLINK_BUFFER must be a number of bytes, "
			       "below a gigabyte");
	ops.buffer_size = size;
	mirror.shadow = shadow_create(&sink);
	if (!mirror.shadow || !(main_table = shadow_add_table(mirror.shadow, &sources[0])) ||
	    !(local_table = shadow_add_table(mirror.shadow, &sources[1])))
		return oh_fail_memory(error);
	return watch_open(&mirror.far, &ops, error);
}

void kernel_routes_stop(void)
{
	watch_close(&mirror.far);
	shadow_destroy(mirror.shadow);
	mirror.shadow = NULL;
}
