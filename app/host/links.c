/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * Keeps each host interface and its TAP in step. Carrier goes from the port to the TAP, and
 * `ip link set up|down` the other way. MAC and MTU may change on either side.
 */
#include <stdlib.h>

#include "app/exception/thread.h"
#include "app/host/host.h"
#include "app/host/netlink.h"
#include "app/log.h"
#include "lib/base/mem.h"

#define IFF_CARRIER 0x10000 /* IFF_LOWER_UP, which <net/if.h> lacks */

struct twin *twin_of_iface(iface_id iface)
{
	struct twin *twin;

	LIST_FOREACH(twin, &host.twins, link)
		if (twin->iface->id == iface)
			return twin;
	return NULL;
}

struct twin *twin_of_ifindex(int ifindex)
{
	struct twin *twin;

	LIST_FOREACH(twin, &host.twins, link)
		if (twin->tap.ifindex == ifindex && twin->tap.fd >= 0)
			return twin;
	return NULL;
}

static bool same_mac(const struct oh_mac *a, const struct oh_mac *b)
{
	return memcmp(a, b, sizeof(*a)) == 0;
}

static bool has_carrier(const struct iface *iface)
{
	return iface->port->link_up && (!iface->vlan || iface->port->iface->admin_up);
}

static int push_link(struct twin *twin, bool bring_up)
{
	struct kernel_link link = {
		.ifindex = twin->tap.ifindex,
		.flags = bring_up ? IFF_UP : 0,
		.mtu = twin->iface->mtu,
		.mac = *iface_mac(twin->iface),
	};

	twin->agreed.mtu = link.mtu;
	twin->agreed.mac = link.mac;
	return netlink_set_link(host.socket, &link);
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
		status = exception_attach_tap(iface->id, iface->port->index, iface->vlan,
					      twin->tap.fd);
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
	exception_detach_tap(twin->iface->id);
	tap_close(&twin->tap, remove);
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
	twin->muzzle = muzzle_put_on(iface);
	LIST_INSERT_HEAD(&host.twins, twin, link);
	return 0;
}

void twin_destroy(struct twin *twin, bool remove_tap)
{
	close_tap(twin, remove_tap);
	muzzle_take_off(&twin->muzzle);
	LIST_REMOVE(twin, link);
	free(twin);
}

void twin_follow_iface(struct twin *twin)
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

static void remake(struct twin *twin)
{
	const struct address *address;
	struct oh_error error;
	int status;

	log_warning("the TAP %s has gone; making it again", twin->iface->name);
	close_tap(twin, true);
	status = open_tap(twin, &error);
	for (size_t i = 0; status == 0 && (address = address_at(i)); i++)
		if (address->iface == twin->iface->id && address->origins & ORIGIN_STATIC)
			status = addresses_push(address, &error);
	if (status < 0)
		log_error("%s", error.message);
	watch_want_dump(&host.near, 0);
	kernel_routes_rebind();
}

/* What the interface cannot take is put back on the TAP. */
static void adopt(struct twin *twin, const struct kernel_link *link)
{
	struct iface *iface = twin->iface;
	struct oh_error error;

	if ((twin->agreed.flags ^ link->flags) & (IFF_UP | IFF_CARRIER))
		kernel_routes_doubt();
	twin->agreed = *link;
	if (link->mtu != iface->mtu && iface_set_mtu(iface, link->mtu, &error) < 0)
		log_warning("%s keeps its MTU: %s", iface->name, error.message);
	if (!same_mac(&link->mac, iface_mac(iface))) {
		if (iface->vlan)
			log_warning("%s keeps its MAC: a VLAN has that of its port", iface->name);
		else if (port_set_mac(iface->port, &link->mac, &error) < 0)
			log_warning("%s keeps its MAC: %s", iface->name, error.message);
	}
	if (iface->admin_up != !!(link->flags & IFF_UP))
		iface_set_admin(iface, link->flags & IFF_UP);
	twin_follow_iface(twin);
}

/* Asks afresh: an announcement may be the echo of a change that has since been undone. */
static void check(struct twin *twin)
{
	struct kernel_link link;
	int status = netlink_get_link(host.socket, twin->tap.ifindex, &link);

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
	if (down && shadow_uses_link(host.shadow, link->ifindex))
		kernel_routes_doubt();
	if (twin)
		check(twin);
}

void links_check_all(void)
{
	struct twin *twin;

	LIST_FOREACH(twin, &host.twins, link)
		if (twin->tap.fd >= 0)
			check(twin);
}
