/* SPDX-License-Identifier: BSD-3-Clause */
/* Feeds the kernel's routes to the shadow, and the shadow's winners to their VRFs' RIBs. */
#include <limits.h>
#include <linux/rtnetlink.h>
#include <stdlib.h>

#include "app/host/exports.h"
#include "app/host/paths.h"
#include "app/host/routes.h"
#include "app/host/tables.h"
#include "app/log.h"
#include "app/router/publish.h"
#include "app/router/route.h"
#include "lib/base/number.h"

/* Linux doubles it, and charges an announcement about 1 KB: room for a second of a BGP feed. */
#define BUFFER_SIZE (128 << 20)
#define IPV4_PART 2

static struct watch_ops ops;
static struct oh_error cause; /* of the sink's last failure */
static uint64_t published_changes;

/* A table's owner is its VRF; but that of the local one is `&local_table`. */
static struct shadow_table *vrf_tables[VRF_IDS], *local_table;

/* Counts of the times that we may have missed a route. */
static struct {
	uint64_t own; /* not counting refusals and overruns */
	uint64_t at_mark, made_good;
} gaps;

static int create_hop(const struct kernel_target *target, uint32_t *hop)
{
	struct nexthop members[KERNEL_PATHS_MAX];
	struct hop_group group = paths_group(target, members);
	oh_hop number = OH_HOP_NONE;
	int status = hop_create_private(mirror.router, &group, &number, &cause);

	*hop = number;
	return status;
}

static bool same_group(const struct hop_group *a, const struct hop_group *b)
{
	return a->type == b->type && a->count == b->count && a->mtu == b->mtu &&
	       (a->type != ROUTE_VRF || a->vrf == b->vrf) &&
	       (!a->count || memcmp(a->members, b->members, a->count * sizeof(*a->members)) == 0);
}

static int update_hop(uint32_t hop, const struct kernel_target *target)
{
	struct nexthop members[KERNEL_PATHS_MAX];
	struct hop_group group = paths_group(target, members);

	if (same_group(&group, hop_as_given(mirror.router, hop)))
		return 0;
	publish_soon(mirror.router);
	return hop_update(mirror.router, hop, &group, &cause);
}

static void release_hop(uint32_t hop)
{
	hop_release(mirror.router, hop);
}

/* With OH_HOP_NONE, deletes it. */
static int set_route(void *owner, const struct oh_prefix *prefix, uint32_t metric, uint32_t hop)
{
	bool is_local = owner == &local_table;
	const struct vrf *vrf = is_local ? vrf_get(mirror.router, VRF_DEFAULT) : owner;
	const struct oh_route route = {*prefix, hop, metric,
				       is_local ? SOURCE_LOCAL : SOURCE_KERNEL};
	int status = hop ? oh_lpm_replace(vrf->rib, &route) : oh_lpm_delete(vrf->rib, &route);

	if (status == 0) {
		routes_count_updates(mirror.router, vrf->rib, 1);
		exports_discount_update(vrf);
	}
	return status < 0 && status != -ENOENT ? route_lpm_error(status, &cause) : 0;
}

static int unset_route(void *owner, const struct oh_prefix *prefix, uint32_t metric)
{
	return set_route(owner, prefix, metric, OH_HOP_NONE);
}

static void report_flaw(void *owner, const struct oh_prefix *prefix, enum kernel_flaw flaw)
{
	static bool reported[FLAW_COUNT];
	const struct vrf *vrf = owner == &local_table ? NULL : owner;

	if (!reported[flaw])
		log_warning("the kernel's route to %s%s %s; `route verify` lists any others",
			    oh_prefix_text(prefix).s, table_whereabouts(vrf).s,
			    kernel_flaw_text(flaw));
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

const struct shadow_table *kernel_routes_of(const struct vrf *vrf)
{
	return vrf_tables[vrf->id];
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
	struct vrf *vrf;

	if (route->exported) {
		exports_handle(route, message->deleted);
		return 0;
	}
	if (route->table == RT_TABLE_LOCAL)
		return shadow_apply_route(local_table, message, dumped);
	vrf = table_follower(route->table);
	if (!vrf || (!message->deleted && paths_are_astray(&route->target)))
		return 0;
	if (!vrf_tables[vrf->id])
		vrf_tables[vrf->id] = shadow_add_table(mirror.shadow, vrf);
	return vrf_tables[vrf->id] ? shadow_apply_route(vrf_tables[vrf->id], message, dumped)
				   : -ENOMEM;
}

static void handle(const struct message *message, bool dumped)
{
	uint64_t before = changes();
	int status;

	/* With no host interface left, the next sweep takes everything. */
	if (!mirror.twins_in_service) {
		gaps.own++;
		return;
	}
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
		watch_want_dump_in_lull(&mirror.far);
}

static bool has_other_tables(void)
{
	VRF_FOREACH(vrf, mirror.router)
		if (vrf->id != VRF_DEFAULT && vrf->table)
			return true;
	return shadow_table_routes(local_table);
}

/*
 * Until it has a rule, Linux keeps IPv4's local table in the main one's trie. Dumping it then walks
 * all of that in one call, some 50 ms for a million routes, and announcements wait. So it is left
 * out while it has nothing of ours to lose, and no announcement was missed.
 */
static void choose_tables(void)
{
	gaps.at_mark = gaps.own + mirror.refusals + mirror.far.stats.overruns;
	ops.dumps[IPV4_PART].table =
		gaps.at_mark == gaps.made_good && !has_other_tables() ? RT_TABLE_MAIN : 0;
}

static void mark(void)
{
	choose_tables();
	shadow_mark(mirror.shadow);
	paths_mark();
}

static bool sweep(void)
{
	uint64_t before = changes();
	int status = shadow_sweep(mirror.shadow);

	mirror.repairs += changes() - before;
	if (status < 0)
		refuse(status);
	if (status == 0) {
		gaps.made_good = gaps.at_mark;
		paths_swept();
	}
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

void kernel_routes_dump_all(void)
{
	gaps.own++;
	watch_want_dump(&mirror.far, 0);
}

void kernel_routes_settle(void)
{
	if (mirror.shadow && mirror.rebinding)
		settle();
}

/* A VRF that takes another table forwards by the old routes until the sweep. */
void kernel_routes_follow_vrf(struct router *router OH_UNUSED, struct vrf *vrf)
{
	if (!vrf_is_in_service(vrf) && vrf_tables[vrf->id]) {
		shadow_abandon_table(vrf_tables[vrf->id]);
		vrf_tables[vrf->id] = NULL;
	}
	if (!tables_follow(vrf))
		return;
	gaps.own++;
	mirror_rebind_routes();
	exports_follow_vrf(vrf);
}

int kernel_routes_start(struct oh_error *error)
{
	const char *text = getenv("ONEHOP_NETLINK_BUFFER");
	uint64_t size = BUFFER_SIZE;

	if (text && !oh_parse_uint(text, INT_MAX / 2, &size))
		return oh_fail(error, EINVAL,
			       "ONEHOP_NETLINK_BUFFER must be a number of bytes, "
			       "below a gigabyte");
	ops = (struct watch_ops){
		.name = "routes",
		.groups = {RTNLGRP_IPV4_ROUTE, RTNLGRP_IPV6_ROUTE, RTNLGRP_NEXTHOP},
		/*
		 * Linux announces a dead link before it drops the link's routes, and dumps routes
		 * without a lock. It dumps objects under the lock that it holds meanwhile, so they
		 * must come first. IPv6 is slower to take than to dump, and IPv4 the reverse: so
		 * they overlap.
		 */
		.dumps = {{RTM_GETNEXTHOP},
			  {RTM_GETROUTE, AF_INET6},
			  [IPV4_PART] = {RTM_GETROUTE, AF_INET}},
		.buffer_size = size,
		.urgent = true,
		.handle = handle,
		.mark = mark,
		.sweep = sweep,
		.settle = settle,
	};
	gaps.own++;
	mirror.shadow = shadow_create(&sink);
	if (!mirror.shadow || !(local_table = shadow_add_table(mirror.shadow, &local_table)))
		return oh_fail_memory(error);
	return watch_open(&mirror.far, &ops, error);
}

void kernel_routes_stop(void)
{
	watch_close(&mirror.far);
	shadow_destroy(mirror.shadow);
	mirror.shadow = NULL;
	memset(vrf_tables, 0, vrfs_end(mirror.router) * sizeof(*vrf_tables));
}
