/* SPDX-License-Identifier: BSD-3-Clause */
#include "app/router/iface.h"

#include <stdio.h>
#include <stdlib.h>
#include <utlist.h>

#include <rte_ether.h>

#include "app/command/words.h"
#include "app/log.h"
#include "app/port/keeper.h"
#include "app/router/publish.h"
#include "lib/base/mem.h"

struct ifaces {
	struct iface *by_id[IFACES_MAX];
	struct map by_name;
	iface_id end, lowest_free;
	unsigned removed; /* and still held */
	struct port *ports[PORTS_MAX];
	unsigned next_worker; /* gets the first queue of the next port */
	struct oh_segment *online, *vlan_maps;
	bool vlan_map_taken[IFACES_MAX];
};

int ifaces_create(struct router *router)
{
	struct ifaces *all = router->ifaces = oh_alloc(sizeof(*all));

	if (!all || !(all->online = oh_segment_create(router->store, 16 * sizeof(struct dp_iface))))
		return -ENOMEM;
	all->vlan_maps = oh_segment_create(router->store, VLAN_MAP_SIZE * sizeof(iface_id));
	if (!all->vlan_maps)
		return -ENOMEM;
	all->vlan_map_taken[0] = true; /* the empty one */
	ROOT_SET(router, vlans, all->vlan_maps->id);
	all->end = all->lowest_free = IFACE_NONE + 1;
	ROOT_SET(router, ifaces, all->online->id);
	ifaces_changed(router);
	return 0;
}

void ifaces_destroy(struct router *router)
{
	struct ifaces *all = router->ifaces;

	if (!all)
		return;
	for (iface_id id = 0; id < all->end; id++)
		if (all->by_id[id] && all->by_id[id]->state == IFACE_REMOVED)
			free(all->by_id[id]);
	map_free_items(&all->by_name);
	for (unsigned index = 0; index < PORTS_MAX; index++)
		free(all->ports[index]);
	free(all);
}

struct iface *iface_get(const struct router *router, iface_id id)
{
	return id < IFACES_MAX ? router->ifaces->by_id[id] : NULL;
}

struct iface *iface_find(const struct router *router, const char *name)
{
	return map_find(&router->ifaces->by_name, name, strlen(name));
}

struct iface *iface_next(const struct router *router, const struct iface *after)
{
	for (iface_id id = after ? after->id + 1 : 0; id < ifaces_end(router); id++)
		if (iface_is_in_service(iface_get(router, id)))
			return iface_get(router, id);
	return NULL;
}

struct iface *iface_next_above(const struct iface *top, const struct iface *after)
{
	if (after->children)
		return after->children;
	while (after != top && !after->next)
		after = after->parent;
	return after == top ? NULL : after->next;
}

static size_t vlan_slot(const struct iface *parent, struct vlan_tag tag)
{
	return (size_t)parent->vlan_map * VLAN_MAP_SIZE + vlan_map_index(tag.type, tag.id);
}

struct iface *vlan_find(const struct router *router, const struct iface *parent,
			struct vlan_tag tag)
{
	const iface_id *maps = router->ifaces->vlan_maps->data;
	struct iface *found = iface_get(router, maps[vlan_slot(parent, tag)]);

	return found && found->tag.type == tag.type ? found : NULL;
}

/* Enters the VLAN in its parent's map as `id`. */
static void map_vlan(struct router *router, const struct iface *vlan, iface_id id)
{
	struct vlan_tag plain = {TYPE_802_1Q, vlan->tag.id}, service = {TYPE_802_1AD, vlan->tag.id};
	struct oh_segment *maps = router->ifaces->vlan_maps;
	const struct iface *parent = vlan->parent, *other;
	const char *driver = vlan->port->device.driver;

	segment_write(maps, vlan_slot(parent, vlan->tag), &id, sizeof(id));
	/* af_packet's driver hands over any outer tag as 802.1Q, so that stands for 802.1ad too. */
	if (parent->kind != IFACE_PORT || !driver || strcmp(driver, "net_af_packet") != 0 ||
	    vlan_find(router, parent, plain))
		return;
	other = vlan_find(router, parent, service);
	id = other ? other->id : IFACE_NONE;
	segment_write(maps, vlan_slot(parent, plain), &id, sizeof(id));
}

unsigned iface_depth(const struct iface *iface)
{
	unsigned depth = 0;

	for (; iface->kind == IFACE_VLAN; iface = iface->parent)
		depth++;
	return depth;
}

iface_id ifaces_end(const struct router *router)
{
	return router->ifaces->end;
}

bool ifaces_have_removed(const struct router *router)
{
	return router->ifaces->removed > 0;
}

struct oh_segment *ifaces_segment(const struct router *router)
{
	return router->ifaces->online;
}

bool iface_is_up(const struct iface *iface)
{
	for (; iface; iface = iface->parent)
		if (!iface_is_in_service(iface) || !iface->admin_up)
			return false;
	return true;
}

const char *iface_state_name(const struct iface *iface)
{
	if (!iface_is_up(iface))
		return "shut";
	return iface_has_link(iface) ? "up" : "no_carrier";
}

int link_check_name(const char *name, const char *what, struct oh_error *error)
{
	if (!*name || strlen(name) >= IF_NAMESIZE || strpbrk(name, "/:% ") ||
	    strcmp(name, ".") == 0 || strcmp(name, "..") == 0)
		return oh_fail(
			error, EINVAL,
			"%s cannot name %s: use 1 to %d bytes, with no blank or any of / : %%",
			words_show(name).s, what, IF_NAMESIZE - 1);
	return 0;
}

/* `dev NAME` may mean either. An interface named "default" is older than VRFs, and wins. */
int iface_check_name(const struct router *router, const char *name, struct oh_error *error)
{
	const struct vrf *vrf = vrf_find(router, name);

	if (vrf && vrf->id != VRF_DEFAULT)
		return oh_fail(error, EEXIST, "%s is the name of a VRF", name);
	return link_check_name(name, "an interface", error);
}

void ifaces_changed(struct router *router)
{
	router->stale.ifaces = true;
	publish_soon(router);
}

static int create(struct router *router, const char *name, const struct iface *model,
		  struct iface **created, struct oh_error *error)
{
	struct ifaces *all = router->ifaces;
	int rc = iface_check_name(router, name, error);
	struct iface *iface;

	if (rc < 0)
		return rc;
	if (iface_find(router, name))
		return oh_fail(error, EEXIST, "an interface named %s exists already", name);
	while (all->lowest_free < IFACES_MAX && all->by_id[all->lowest_free])
		all->lowest_free++;
	if (all->lowest_free == IFACES_MAX)
		return oh_fail(error, ENOSPC, "there are %d interfaces already", IFACES_MAX - 1);
	if (segment_reserve(&all->online, all->lowest_free + 1, sizeof(struct dp_iface)) < 0 ||
	    !(iface = oh_alloc(sizeof(*iface))))
		return oh_fail_memory(error);
	*iface = *model;
	iface->id = all->lowest_free;
	iface->admin_up = true;
	snprintf(iface->name, sizeof(iface->name), "%s", name);
	if (map_add(&all->by_name, &iface->by_name, iface->name, strlen(iface->name)) < 0) {
		free(iface);
		return oh_fail_memory(error);
	}
	iface->vrf = vrf_get(router, VRF_DEFAULT);
	vrf_hold(iface->vrf);
	all->by_id[iface->id] = *created = iface;
	all->end = OH_MAX(all->end, iface->id + 1);
	ROUTER_NOTIFY(iface_created, router, iface);
	return 0;
}

int iface_create_port(struct router *router, const char *name, const struct device_config *config,
		      struct iface **iface, struct oh_error *error)
{
	unsigned index = 0, mtu = config->mtu ? config->mtu : RTE_ETHER_MTU;
	struct port *port;
	int rc;

	while (index < PORTS_MAX && port_at(router, index))
		index++;
	if (index == PORTS_MAX)
		return oh_fail(error, ENOSPC, "there are %d ports already", PORTS_MAX);
	port = oh_alloc(sizeof(*port));
	if (!port)
		return oh_fail_memory(error);
	rc = create(router, name, &(struct iface){.kind = IFACE_PORT, .port = port, .mtu = mtu},
		    iface, error);
	if (rc < 0) {
		free(port);
		return rc;
	}
	port->index = index;
	port->iface = *iface;
	port->config = *config;
	port->device.mac = config->mac;
	port->device.mtu = mtu;
	port->device.mtu_limit = OH_MAX(mtu, RTE_ETHER_MTU);
	router->ifaces->ports[index] = port;
	return 0;
}

static int give_vlan_map(struct ifaces *all, struct iface *parent)
{
	const bool *vacant = memchr(all->vlan_map_taken, false, sizeof(all->vlan_map_taken));
	size_t map = vacant - all->vlan_map_taken;

	if (segment_reserve(&all->vlan_maps, map + 1, VLAN_MAP_SIZE * sizeof(iface_id)) < 0)
		return -ENOMEM;
	all->vlan_map_taken[map] = true;
	parent->vlan_map = map;
	return 0;
}

int iface_create_vlan(struct router *router, const char *name, struct iface *parent,
		      struct vlan_tag tag, struct iface **iface, struct oh_error *error)
{
	struct iface model = {
		.kind = IFACE_VLAN,
		.parent = parent,
		.port = parent->port,
		.tag = tag,
		.mtu = parent->mtu,
	};

	if (parent->kind == IFACE_TUNNEL)
		return oh_fail(error, EINVAL, "%s is a tunnel, which carries no VLANs",
			       parent->name);
	if (iface_depth(parent) == VLAN_DEPTH_MAX)
		return oh_fail(error, EINVAL, "%s has two tags already, and onehop routes no more",
			       parent->name);
	if (!parent->vlan_map && give_vlan_map(router->ifaces, parent) < 0)
		return oh_fail_memory(error);
	return create(router, name, &model, iface, error);
}

int iface_create_tunnel(struct router *router, const char *name, struct iface **iface,
			struct oh_error *error)
{
	return create(router, name, &(struct iface){.kind = IFACE_TUNNEL}, iface, error);
}

void iface_put_in_service(struct router *router, struct iface *iface)
{
	struct ifaces *all = router->ifaces;
	struct port *port = iface->port;

	iface->mtu = iface_mtu_with(iface, iface->own_mtu);
	if (iface->kind == IFACE_PORT) {
		port->link_up = port->device.link_up;
		port->first_worker = all->next_worker;
		all->next_worker =
			(all->next_worker + port->device.rx_queues) % router->worker_count;
	} else if (iface->parent) {
		DL_APPEND(iface->parent->children, iface);
		map_vlan(router, iface, iface->id);
	}
	iface->state = IFACE_IN_SERVICE;
	ifaces_changed(router);
	ROUTER_NOTIFY(iface_added, router, iface);
}

void iface_remove(struct router *router, struct iface *iface)
{
	if (iface_is_in_service(iface))
		ROUTER_NOTIFY(iface_removed, router, iface);
	if (iface->kind == IFACE_PORT) {
		iface->port->iface = NULL;
	} else if (iface->parent && iface_is_in_service(iface)) {
		DL_DELETE(iface->parent->children, iface);
		map_vlan(router, iface, IFACE_NONE);
	}
	map_remove(&router->ifaces->by_name, &iface->by_name);
	if (iface->vlan_map)
		router->ifaces->vlan_map_taken[iface->vlan_map] = false;
	iface->vlan_map = 0;
	iface->parent = NULL;
	iface->port = NULL;
	vrf_release(router, iface->vrf);
	iface->vrf = vrf_get(router, VRF_DEFAULT);
	iface->state = IFACE_REMOVED;
	router->ifaces->removed++;
	router->purge = (struct route_walk){0};
	ifaces_changed(router);
}

void iface_hold(struct iface *iface)
{
	iface->holds++;
}

void iface_release(struct router *router, struct iface *iface)
{
	struct ifaces *all = router->ifaces;

	if (--iface->holds || iface->state != IFACE_REMOVED)
		return;
	all->by_id[iface->id] = NULL;
	all->lowest_free = OH_MIN(all->lowest_free, iface->id);
	all->removed--;
	free(iface);
}

void iface_announce(struct router *router, struct iface *top)
{
	if (!iface_is_in_service(top))
		return;
	ifaces_changed(router);
	for (struct iface *iface = top; iface; iface = iface_next_above(top, iface))
		ROUTER_NOTIFY(iface_changed, router, iface);
}

void iface_set_admin(struct router *router, struct iface *iface, bool up)
{
	iface->admin_up = up;
	iface_announce(router, iface);
}

void iface_set_urpf(struct router *router, struct iface *iface, enum urpf_mode mode)
{
	iface->urpf = mode;
	ifaces_changed(router);
}

void iface_set_mss(struct router *router, struct iface *iface, unsigned mss)
{
	iface->mss = mss;
	ifaces_changed(router);
}

int iface_check_mtu(const struct iface *iface, unsigned mtu, bool may_wait, struct oh_error *error)
{
	if (iface->kind == IFACE_TUNNEL) /* it never uses more than its path has room for */
		return 0;
	if (mtu < DEVICE_MTU_MIN || mtu > iface->port->device.mtu_limit)
		return oh_fail(error, EINVAL,
			       "%s takes an MTU from %d to %u; for more, add its port with `mtu`",
			       iface->name, DEVICE_MTU_MIN, iface->port->device.mtu_limit);
	if (!may_wait && iface->parent && mtu > iface->parent->mtu)
		return oh_fail(error, EINVAL, "%s cannot have a larger MTU than the %u of %s",
			       iface->name, iface->parent->mtu, iface->parent->name);
	return 0;
}

unsigned iface_mtu_with(const struct iface *iface, unsigned own_mtu)
{
	const struct tunnel *tunnel = iface->tunnel;
	const struct port *port = iface->port;

	if (iface->parent)
		return own_mtu ? OH_MIN(own_mtu, iface->parent->mtu) : iface->parent->mtu;
	if (!own_mtu)
		own_mtu = tunnel ? tunnel->config.mtu : port->config.mtu;
	if (tunnel)
		return own_mtu ? OH_MIN(own_mtu, tunnel->room) : tunnel->room;
	return OH_MIN(own_mtu ? own_mtu : RTE_ETHER_MTU, port->device.mtu_limit);
}

void iface_set_mtu(struct router *router, struct iface *iface, unsigned own_mtu)
{
	iface->own_mtu = own_mtu;
	for (struct iface *at = iface; at; at = iface_next_above(iface, at)) {
		unsigned mtu = iface_mtu_with(at, at->own_mtu);

		if (mtu != at->mtu) /* as Linux does */
			at->ipv6_mtu = 0;
		at->mtu = mtu;
	}
	iface_announce(router, iface);
}

void iface_set_ipv6_mtu(struct router *router, struct iface *iface, unsigned mtu)
{
	iface->ipv6_mtu = mtu;
	if (mtu)
		ROOT_SET(router, ipv6_mtus, true);
	iface_announce(router, iface);
}

struct port *port_at(const struct router *router, unsigned index)
{
	return router->ifaces->ports[index];
}

struct port *port_get(const struct router *router, unsigned index)
{
	struct port *port = port_at(router, index);

	return port && iface_is_in_service(port->iface) ? port : NULL;
}

void port_free(struct router *router, struct port *port)
{
	router->ifaces->ports[port->index] = NULL;
	free(port);
}

const struct oh_mac *port_configured_mac(const struct port *port)
{
	if (port->iface->configured.has_mac)
		return &port->iface->configured.mac;
	return port->config.has_mac ? &port->config.mac : &port->own_mac;
}

int port_set_mac(struct router *router, struct port *port, const struct oh_mac *mac,
		 struct oh_error *error)
{
	if (memcmp(mac, &port->device.mac, sizeof(*mac)) == 0)
		return 0;
	if (port->open && keeper_set_mac(&port->device, mac) < 0)
		return oh_fail_memory(error);
	port->device.mac = *mac;
	iface_announce(router, port->iface);
	return 0;
}

/* The keeper may close a failed device once no worker can be using it. */
static void follow_device_state(struct router *router, struct port *port)
{
	enum device_state state = port->device.state;

	if (port->failed != (state != DEVICE_WORKING)) {
		port->failed = !port->failed;
		port->failed_epoch = publish_soon(router);
		ifaces_changed(router);
	} else if (state == DEVICE_FAILED && publish_is_retired(router, port->failed_epoch)) {
		port->device.state = DEVICE_IDLE;
	}
}

void ports_follow_links(struct router *router)
{
	for (unsigned index = 0; index < PORTS_MAX; index++) {
		struct port *port = port_get(router, index);

		if (port)
			follow_device_state(router, port);
		if (!port || port->link_up == port->device.link_up)
			continue;
		port->link_up = !port->link_up;
		log_info("%s: link %s", port->iface->name, port->link_up ? "up" : "down");
		iface_announce(router, port->iface);
	}
}
