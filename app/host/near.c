/* SPDX-License-Identifier: BSD-3-Clause */
#include "app/host/near.h"

#include <linux/rtnetlink.h>

#include "app/host/addresses.h"
#include "app/host/links.h"
#include "app/host/neighbors.h"
#include "app/host/netdevs.h"
#include "app/host/netlink.h"
#include "app/router/publish.h"

static struct watch_ops ops;
static bool changed;
static uint64_t overruns;

static void follow_link(const struct kernel_link *link, bool deleted)
{
	struct netdev *netdev = netdev_find(link->ifindex);
	struct kernel_link former = netdev ? netdev->link : (struct kernel_link){0};
	struct oh_error error;

	if (deleted && netdev)
		netdev_remove(netdev);
	if (!deleted && netdev_store(link, &error) < 0) {
		mirror.doubts_links = true;
		mirror_refuse(&mirror.near, &error);
	}
	if (!deleted && mirror.shadow &&
	    (former.table != link->table || strcmp(former.name, link->name) != 0) &&
	    shadow_uses_link(mirror.shadow, link->ifindex))
		mirror_rebind_routes();
}

static void handle(const struct message *message, bool dumped)
{
	changed = true;
	if (message->kind == MESSAGE_LINK)
		follow_link(&message->link, message->deleted);
	if (message->kind == MESSAGE_LINK && !dumped)
		links_handle(&message->link, message->deleted);
	else if (message->kind == MESSAGE_ADDRESS)
		addresses_handle(&message->address, message->deleted);
	else if (message->kind == MESSAGE_NEIGHBOR)
		neighbors_handle(&message->neighbor, message->deleted);
}

/* Links are large, and Linux announces all that happens to them. So most dumps leave them out. */
static void choose_dumps(bool with_links)
{
	static const uint16_t all[] = {RTM_GETLINK, RTM_GETADDR, RTM_GETNEIGH, 0};

	memcpy(ops.dumps, all + !with_links, sizeof(all) - !with_links * sizeof(*all));
}

static void mark(void)
{
	if (overruns != mirror.near.stats.overruns) { /* a link may have flapped unseen */
		mirror.doubts_links = true;
		mirror_doubt_routes();
		links_check_all();
	}
	overruns = mirror.near.stats.overruns;
	if (mirror.doubts_links) {
		choose_dumps(true);
		netdevs_mark();
	}
	mirror.doubts_links = false;
	addresses_mark();
	neighbors_mark();
}

static bool sweep(void)
{
	changed = true;
	for (struct netdev *netdev = netdev_next(NULL), *next; netdev; netdev = next) {
		struct kernel_link link = netdev->link;

		next = netdev_next(netdev);
		if (netdev->stale)
			follow_link(&link, true);
	}
	choose_dumps(false);
	addresses_sweep();
	neighbors_sweep();
	return false;
}

static void settle(void)
{
	if (changed)
		publish_soon(mirror.router);
	changed = false;
}

static void take_link(void *context OH_UNUSED, const struct message *message)
{
	if (message->kind == MESSAGE_LINK)
		follow_link(&message->link, false);
}

int near_start(struct oh_error *error)
{
	int status;

	ops = (struct watch_ops){
		.name = "addresses and neighbors",
		.groups = {RTNLGRP_LINK, RTNLGRP_IPV4_IFADDR, RTNLGRP_IPV6_IFADDR, RTNLGRP_NEIGH},
		.buffer_size = 8 << 20,
		.handle = handle,
		.mark = mark,
		.sweep = sweep,
		.settle = settle,
	};
	choose_dumps(false);
	status = watch_open(&mirror.near, &ops, error);
	if (status < 0)
		return status;
	mirror.doubts_links = true; /* links that come and go may make the reading below miss one */
	status = netlink_dump(mirror.socket, RTM_GETLINK, take_link, NULL);
	return status < 0 ? oh_fail(error, -status, "cannot read the kernel's links: %s",
				    strerror(-status))
			  : 0;
}

void near_stop(void)
{
	watch_close(&mirror.near);
	netdevs_destroy();
	overruns = 0;
}

void near_tick(void)
{
	resolver_tick();
}
