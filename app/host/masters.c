/* SPDX-License-Identifier: BSD-3-Clause */
#include "app/host/masters.h"

#include <linux/rtnetlink.h>
#include <stdio.h>
#include <stdlib.h>

#include "app/log.h"
#include "app/router/address.h"
#include "app/router/router.h"
#include "lib/base/mem.h"

/* A table that has a device. Linux lets it have several, of which this names one. */
struct master {
	struct map_node node;
	uint32_t table;
	int ifindex;
	struct vrf *vrf;	 /* held, and of the kernel's origin; or NULL */
	struct oh_error failure; /* why it has none */
};

static struct map masters;

static struct master *find(uint32_t table)
{
	return map_find(&masters, &table, sizeof(table));
}

int master_of_table(uint32_t table)
{
	const struct master *master = find(table);

	return master ? master->ifindex : 0;
}

/* One that is aside or in service. */
static struct vrf *existing_vrf(const struct master *master)
{
	struct vrf *vrf;

	for (vrf_id id = 0; id < vrfs_end(mirror.router); id++) {
		vrf = vrf_get(mirror.router, id);
		if (vrf && vrf->state != VRF_REMOVED && vrf->table == master->table)
			return vrf;
	}
	vrf = vrf_find(mirror.router, netdev_name(master->ifindex));
	return vrf && !vrf->table ? vrf : NULL;
}

struct vrf *master_vrf(const struct kernel_link *link)
{
	const struct master *master = find(link->table);

	if (!link->table)
		return vrf_get(mirror.router, VRF_DEFAULT);
	if (!master)
		return NULL;
	return master->vrf ? master->vrf : existing_vrf(master);
}

static bool is_taken(const char *name)
{
	return vrf_find(mirror.router, name) || iface_find(mirror.router, name);
}

static int create_vrf(const struct master *master, struct vrf **vrf, struct oh_error *error)
{
	const char *name = netdev_name(master->ifindex);
	char other[IF_NAMESIZE];

	if (master->table == RT_TABLE_LOCAL)
		return oh_fail(error, EINVAL, "its table is Linux's local one");
	if (vrfs_count(mirror.router) > VRFS_MAX)
		return oh_fail(error, ENOSPC, "there are %d VRFs already", VRFS_MAX);
	if (!is_taken(name))
		return vrf_create(mirror.router, name, vrf, error);
	snprintf(other, sizeof(other), "table%u", master->table);
	if (is_taken(other))
		return oh_fail(error, EEXIST, "the names %s and %s are in use", name, other);
	log_warning("Linux's VRF %s is named %s here, since its own name is in use", name, other);
	return vrf_create(mirror.router, other, vrf, error);
}

/* Their TAPs may have a master to get or to lose, and addresses may have become local. */
static void announce(uint32_t table, const struct vrf *vrf)
{
	IFACE_FOREACH(iface, mirror.router) {
		const struct twin *twin = twin_of_iface(iface->id);
		const struct netdev *tap = twin ? netdev_find(twin->tap.ifindex) : NULL;

		if (twin && (iface->vrf == vrf || (tap && tap->link.table == table)))
			iface_announce(mirror.router, iface);
	}
	watch_want_dump(&mirror.near, 0);
}

static void bind_vrf(struct master *master)
{
	struct vrf *vrf = existing_vrf(master);

	if (vrf && !vrf_is_in_service(vrf)) /* its change has yet to succeed */
		return;
	if (vrf)
		vrf_hold(vrf);
	else if (create_vrf(master, &vrf, &master->failure) < 0)
		return;
	master->vrf = vrf;
	master->failure = (struct oh_error){""};
	vrf_set_table(mirror.router, vrf, master->table);
	vrf_claim(mirror.router, vrf, ORIGIN_KERNEL);
	announce(master->table, vrf);
}

/* What only `ip link` has put in the VRF goes back to where the configuration has it. */
static void unbind_vrf(struct master *master)
{
	struct router *router = mirror.router;
	struct vrf *vrf = master->vrf;

	master->vrf = NULL;
	IFACE_FOREACH(iface, router)
		if (iface->vrf == vrf)
			router_move_iface(router, iface, vrf_get(router, iface->configured.vrf));
	addresses_drop_vrf(router, vrf);
	router_lose_kernel_vrf(router, vrf);
	vrf_set_table(router, vrf, vrf->configured_table);
	announce(master->table, vrf);
	vrf_release(router, vrf);
}

void master_add(const struct kernel_link *device)
{
	struct master *master;
	struct oh_error error;

	if (find(device->table))
		return;
	master = oh_alloc(sizeof(*master));
	if (master) {
		*master = (struct master){.table = device->table, .ifindex = device->ifindex};
		if (map_add(&masters, &master->node, &master->table, sizeof(master->table)) == 0) {
			bind_vrf(master);
			return;
		}
	}
	free(master);
	oh_error_set(&error, "out of memory");
	mirror.doubts_links = true;
	mirror_refuse(&mirror.near, &error);
}

void master_remove(const struct kernel_link *device)
{
	struct master *master = find(device->table);

	if (!master)
		return;
	for (const struct netdev *each = netdev_next(NULL); each; each = netdev_next(each)) {
		if (link_is_vrf(&each->link) && each->link.table == master->table) {
			master->ifindex = each->link.ifindex;
			announce(master->table, master->vrf);
			return;
		}
	}
	map_remove(&masters, &master->node);
	if (master->vrf)
		unbind_vrf(master);
	free(master);
}

void masters_review(void)
{
	MAP_FOREACH(struct master, master, &masters) {
		const struct vrf *vrf = master->vrf;

		if (vrf && (!vrf_is_in_service(vrf) || vrf->table != master->table))
			unbind_vrf(master);
		if (!master->vrf)
			bind_vrf(master);
	}
}

void masters_destroy(void)
{
	MAP_FOREACH(struct master, master, &masters) {
		if (!master->vrf)
			continue;
		vrf_disown(mirror.router, master->vrf, ORIGIN_KERNEL);
		vrf_release(mirror.router, master->vrf);
	}
	map_free_items(&masters);
}

static bool disagrees(const struct netdev *netdev, struct oh_error *warning)
{
	const struct kernel_link *link = &netdev->link;
	const struct twin *twin = twin_of_ifindex(link->ifindex);
	const struct master *master = link_is_vrf(link) ? find(link->table) : NULL;

	if (master && *master->failure.message)
		oh_error_set(warning, "Linux's VRF %s is not followed: %s", link->name,
			     master->failure.message);
	else if (twin && !twin->busy && iface_is_astray(twin->iface))
		oh_error_set(warning,
			     "Linux has %s in no VRF device for %s, so the router's own traffic "
			     "there follows the main table",
			     twin->iface->name, twin->iface->vrf->name);
	else if (twin_of_ifindex(link->lower) && link_is_running(link) &&
		 !netdev_twin(link->ifindex))
		oh_error_set(warning, "the macvlan %s is not followed: it is not in the VRF of %s",
			     link->name, twin_of_ifindex(link->lower)->iface->name);
	else
		return false;
	return true;
}

bool masters_fall_short(struct oh_error *warning)
{
	for (const struct netdev *each = netdev_next(NULL); each; each = netdev_next(each))
		if (disagrees(each, warning))
			return true;
	return false;
}
