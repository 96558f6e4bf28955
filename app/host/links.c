/* SPDX-License-Identifier: BSD-3-Clause */
#include "app/host/links.h"

#include <stdlib.h>

#include "app/exception/thread.h"
#include "app/host/addresses.h"
#include "app/host/leftovers.h"
#include "app/host/muzzle.h"
#include "app/host/neighbors.h"
#include "app/host/netlink.h"
#include "app/log.h"
#include "lib/base/mem.h"

#define IFF_CARRIER 0x10000 /* IFF_LOWER_UP, which <net/if.h> lacks */

static bool same_mac(const struct oh_mac *a, const struct oh_mac *b)
{
	return memcmp(a, b, sizeof(*a)) == 0;
}

static bool has_carrier(const struct iface *iface)
{
	return iface->port->link_up && (!iface->parent || iface->port->iface->admin_up);
}

static int push_link(struct twin *twin, bool bring_up)
{
	struct kernel_link link = {
		.ifindex = twin->tap.ifindex,
		.flags = bring_up ? IFF_UP : 0,
		.mtu = twin->iface->mtu,
		.mac = *iface_mac(twin->iface),
	};
	int status = netlink_set_link(mirror.socket, &link);

	if (twin->agreed.mtu < IPV6_MTU_LEAST && twin->agreed.mtu > 0)
		tap_set_router_options(twin->iface->name);
	twin->agreed.mtu = link.mtu;
	twin->agreed.mac = link.mac;
	return status;
}

static int open_tap(struct twin *twin, struct oh_error *error)
{
	const struct iface *iface = twin->iface;
	int status = tap_open(iface->name, &twin->tap, error);

	if (status < 0) {
		twin->tap.fd = -1;
		return status;
	}
	tap_set_carrier(&twin->tap, has_carrier(iface));
	status = push_link(twin, true);
	if (status == 0)
		status = map_add(&mirror.twins_by_ifindex, &twin->by_ifindex, &twin->tap.ifindex,
				 sizeof(twin->tap.ifindex));
	if (status == 0)
		return 0;
	tap_close(&twin->tap, twin->tap.created);
	if (status == -EPERM) /* anyone may open a persistent TAP that has no owner */
		return oh_fail(error, EPERM,
			       "host needs the CAP_NET_ADMIN capability, to set up %s",
			       iface->name);
	return oh_fail(error, -status, "cannot set up the TAP %s: %s", iface->name,
		       strerror(-status));
}

static void close_tap(struct twin *twin, bool remove)
{
	if (twin->tap.fd < 0)
		return;
	map_remove(&mirror.twins_by_ifindex, &twin->by_ifindex);
	tap_close(&twin->tap, remove);
}

int twin_check_name(const char *name, struct oh_error *error)
{
	int ifindex = if_nametoindex(name);
	struct mnl_socket *socket = ifindex ? netlink_open(0) : NULL;
	struct kernel_link link;
	bool taken = socket && netlink_get_link(socket, ifindex, &link) == 0 && !link.is_tap;

	netlink_close(socket);
	return taken ? tap_refuse_name(name, error) : 0;
}

int twin_create(struct iface *iface, struct oh_error *error)
{
	struct twin *twin = oh_alloc(sizeof(*twin));
	int status;

	if (!twin)
		return oh_fail_memory(error);
	twin->iface = iface;
	status = open_tap(twin, error);
	if (status < 0) {
		free(twin);
		return status;
	}
	mirror.twins[iface->id] = twin;
	return 0;
}

void twin_destroy(struct twin *twin, bool remove_tap)
{
	close_tap(twin, remove_tap);
	muzzle_take_off(&twin->muzzle);
	if (twin->iface)
		mirror.twins[twin->iface->id] = NULL;
	free(twin);
}

static void connect_tap(struct twin *twin)
{
	const struct iface *iface = twin->iface;
	int status =
		exception_attach_tap(iface->id, iface->port->index, iface->tag.id, twin->tap.fd);

	if (status < 0)
		log_error("cannot read the TAP %s: %s", iface->name, strerror(-status));
	leftovers_mark(twin);
	netlink_promote_secondaries(mirror.socket, twin->tap.ifindex);
}

static void twins_changed(void)
{
	watch_want_dump(&mirror.near, 0);
	mirror_rebind_routes();
}

void twin_serve(struct router *router, struct iface *iface)
{
	struct twin *twin = twin_of_iface(iface->id);

	if (!twin)
		return;
	connect_tap(twin);
	twin->muzzle = muzzle_put_on(iface);
	mirror.twins_in_service++;
	twins_changed();
	twin_follow(router, iface);
}

void twin_retire(struct router *router OH_UNUSED, struct iface *iface)
{
	struct twin *twin = twin_of_iface(iface->id);

	if (!twin)
		return;
	if (twin->tap.fd >= 0)
		exception_detach_tap(iface->id);
	twin->iface = NULL;
	mirror.twins[iface->id] = NULL;
	mirror.twins_in_service--;
	twins_changed();
}

/* Gives the TAP its interface's carrier, MAC and MTU. */
static void update_tap(struct twin *twin)
{
	int status = 0;

	if (twin->tap.fd < 0)
		return;
	tap_set_carrier(&twin->tap, has_carrier(twin->iface));
	if (twin->agreed.mtu != twin->iface->mtu ||
	    !same_mac(&twin->agreed.mac, iface_mac(twin->iface)))
		status = push_link(twin, false);
	if (status < 0)
		log_warning("cannot update the TAP %s: %s", twin->iface->name, strerror(-status));
}

void twin_follow(struct router *router OH_UNUSED, struct iface *iface)
{
	if (twin_of_iface(iface->id))
		update_tap(twin_of_iface(iface->id));
	resolver_hurry();
}

static void remake(struct twin *twin)
{
	struct oh_error error;
	int status;

	log_warning("the TAP %s has gone; making it again", twin->iface->name);
	exception_detach_tap(twin->iface->id);
	close_tap(twin, true);
	status = open_tap(twin, &error);
	if (status == 0)
		connect_tap(twin);
	for (struct address *address = addresses_first_on(mirror.router, twin->iface->id);
	     address && status == 0; address = address->next_on_iface)
		if (address->origins & ORIGIN_STATIC)
			status = addresses_assert(address, &error);
	if (status < 0)
		log_error("%s", error.message);
	twins_changed();
}

/* What the interface cannot take is put back on the TAP. */
static void adopt(struct twin *twin, const struct kernel_link *link)
{
	struct iface *iface = twin->iface;
	struct oh_error error;

	if ((twin->agreed.flags ^ link->flags) & (IFF_UP | IFF_CARRIER))
		mirror_doubt_routes();
	twin->agreed = *link;
	if (link->mtu != iface->mtu && iface_set_mtu(mirror.router, iface, link->mtu, &error) < 0)
		log_warning("%s keeps its MTU: %s", iface->name, error.message);
	if (!same_mac(&link->mac, iface_mac(iface))) {
		if (iface->kind == IFACE_VLAN)
			log_warning("%s keeps its MAC: a VLAN has that of its port", iface->name);
		else if (port_set_mac(mirror.router, iface->port, &link->mac, &error) < 0)
			log_warning("%s keeps its MAC: %s", iface->name, error.message);
	}
	if (iface->admin_up != !!(link->flags & IFF_UP))
		iface_set_admin(mirror.router, iface, link->flags & IFF_UP);
	update_tap(twin);
}

/* Asks afresh: an announcement may be the echo of a change that has since been undone. */
static void check(struct twin *twin)
{
	struct kernel_link link;
	int status = netlink_get_link(mirror.socket, twin->tap.ifindex, &link);

	if (status == 0)
		adopt(twin, &link);
	else if (status == -ENODEV)
		remake(twin);
}

void links_handle(const struct kernel_link *link, bool deleted)
{
	struct twin *twin = twin_of_ifindex(link->ifindex);
	bool down = deleted || !(link->flags & IFF_UP) || !(link->flags & IFF_CARRIER);

	/* A link that goes down takes IPv4 routes and next-hop objects with it, unannounced. */
	if (down && shadow_uses_link(mirror.shadow, link->ifindex))
		mirror_doubt_routes();
	if (twin)
		check(twin);
}

void links_check_all(void)
{
	IFACE_FOREACH(iface, mirror.router)
	{
		struct twin *twin = twin_of_iface(iface->id);

		if (twin && twin->tap.fd >= 0)
			check(twin);
	}
}
