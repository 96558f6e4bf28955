/* SPDX-License-Identifier: BSD-3-Clause */
#include "app/host/near.h"

#include <linux/rtnetlink.h>

#include "app/host/addresses.h"
#include "app/host/links.h"
#include "app/host/macvlans.h"
#include "app/host/masters.h"
#include "app/host/neighbors.h"
#include "app/host/netlink.h"
#include "app/log.h"
#include "app/router/publish.h"

static struct watch_ops ops;
static bool changed;
static uint64_t overruns;

static void remove_link(struct netdev *netdev)
{
	struct kernel_link link = netdev->link;

	macvlan_leave(netdev);
	netdev_remove(netdev);
	if (link_is_vrf(&link))
		master_remove(&link);
}

static void review_macvlans(void)
{
	for (struct netdev *each = netdev_next(NULL); each; each = netdev_next(each))
		macvlan_review(each);
}

/* What a link's routes mean depends on its name, its MTU, and whose it is. */
static void follow_routes(const struct kernel_link *former, const struct kernel_link *link)
{
	bool is_another = former->table != link->table || strcmp(former->name, link->name) != 0;
	bool has_moved_ours = former->table != link->table && twin_of_ifindex(link->ifindex);

	if (has_moved_ours || (is_another && shadow_uses_link(mirror.shadow, link->ifindex)))
		mirror_rebind_routes();
	else if (former->mtu != link->mtu && shadow_uses_link(mirror.shadow, link->ifindex))
		mirror_doubt_routes();
}

static void store_link(const struct kernel_link *link)
{
	const struct netdev *known = netdev_find(link->ifindex);
	struct kernel_link former = known ? known->link : (struct kernel_link){0};
	struct oh_error error;

	if (netdev_store(link, &error) < 0) {
		mirror.doubts_links = true;
		mirror_refuse(&mirror.near, &error);
		return;
	}
	if (link_is_vrf(&former) && former.table != link->table) /* its index was used again */
		master_remove(&former);
	if (link_is_vrf(link))
		master_add(link);
	macvlan_review(netdev_find(link->ifindex));
	if (former.table != link->table) {
		links_handle_move(link);
		watch_want_dump(&mirror.near, 0);
	}
	if (mirror.shadow)
		follow_routes(&former, link);
}

static void handle_link(const struct kernel_link *link, bool deleted, bool dumped)
{
	if (!deleted)
		store_link(link);
	else if (netdev_find(link->ifindex))
		remove_link(netdev_find(link->ifindex));
	if (!dumped)
		links_handle(link, deleted);
}

static void handle(const struct message *message, bool dumped)
{
	changed = true;
	if (message->kind == MESSAGE_LINK)
		handle_link(&message->link, message->deleted, dumped);
	else if (message->kind == MESSAGE_ADDRESS)
		addresses_handle(&message->address, message->deleted);
	else if (message->kind == MESSAGE_NEIGHBOR)
		neighbors_handle(&message->neighbor, message->deleted);
}

/* Links are large, and Linux announces all that happens to them. So most dumps leave them out. */
static void choose_dumps(bool with_links)
{
	static const struct dump_part all[] = {{RTM_GETLINK}, {RTM_GETADDR}, {RTM_GETNEIGH}, {0}};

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
	if (mirror.doubts_links)
		choose_dumps(true);
	netdevs_mark(mirror.doubts_links);
	mirror.doubts_links = false;
	addresses_mark();
	neighbors_mark();
}

static bool sweep(void)
{
	changed = true;
	for (struct netdev *netdev = netdev_next(NULL), *next; netdev; netdev = next) {
		next = netdev_next(netdev);
		netdev_sweep_addresses(netdev);
		if (netdev->stale)
			remove_link(netdev);
	}
	masters_review();
	review_macvlans();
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
		store_link(&message->link);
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
	masters_destroy();
	netdevs_destroy();
	overruns = 0;
}

/* A difference that is gone a second later was only a change under way. */
static void warn_of_differences(void)
{
	static struct oh_error last, logged;
	static uint64_t due;
	struct oh_error warning = {""};

	if (oh_now() < due)
		return;
	due = oh_now() + OH_SECOND;
	masters_fall_short(&warning);
	if (strcmp(warning.message, last.message) == 0) {
		if (*warning.message && strcmp(warning.message, logged.message) != 0)
			log_warning("%s", warning.message);
		logged = warning;
	}
	last = warning;
}

void near_tick(void)
{
	masters_review();
	warn_of_differences();
	resolver_tick();
}
