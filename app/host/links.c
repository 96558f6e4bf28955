/* SPDX-License-Identifier: BSD-3-Clause */
#include "app/host/links.h"

#include <limits.h>

#include "app/exception/thread.h"
#include "app/host/addresses.h"
#include "app/host/leftovers.h"
#include "app/host/macvlans.h"
#include "app/host/masters.h"
#include "app/host/muzzle.h"
#include "app/host/neighbors.h"
#include "app/host/netlink.h"
#include "app/host/settings.h"
#include "app/host/twins.h"
#include "app/host/visit.h"
#include "app/log.h"

static void call_for_visit(struct twin *twin);

/* What has changed here since the halves last agreed. */
static unsigned news_for_linux(const struct twin *twin)
{
	struct kernel_link ours = twin_wanted_link(twin);

	return link_differences(&ours, &twin->agreed);
}

/* It reads only what never changes of the interface, whose change waits for this. */
static void connect_tap(struct twin *twin, const struct iface *iface, struct mnl_socket *socket)
{
	int status = exception_attach_tap(iface->id, iface_port_index(iface), iface->tag.id,
					  twin->tap.fd);

	if (status < 0)
		log_error("cannot read the TAP %s: %s", iface->name, strerror(-status));
	leftovers_mark(socket, twin, iface);
}

static bool follows_parent(const struct iface *iface)
{
	return iface->parent && iface->mtu != iface->own_mtu;
}

/* A script may lower a trunk's MTU, and then a VLAN's further, before we have followed the first.
 */
static bool has_lower_mtu(const struct visit *visit, struct mnl_socket *socket)
{
	struct kernel_link link;

	return visit->former_mtu && netlink_get_link(socket, visit->link.ifindex, &link) == 0 &&
	       link.mtu != visit->former_mtu && link.mtu < visit->link.mtu;
}

static void pay_visit(struct helper_task *task)
{
	struct visit *visit = (struct visit *)task;
	struct mnl_socket *socket = mirror.clerk.socket;
	struct twin *twin = visit->twin;
	int master = visit->link.vrf;
	struct kernel_link device;

	if (visit->newcomer) {
		twin->muzzle = muzzle_put_on(socket, visit->newcomer, twin->tap.stored);
		connect_tap(twin, visit->newcomer, socket);
	}
	tap_set_carrier(&twin->tap, visit->carrier);
	if (has_lower_mtu(visit, socket))
		visit->news &= ~LINK_MTU;
	if (visit->news)
		visit->refusal = netlink_set_link(socket, &visit->link, visit->news);
	if (visit->regains_ipv6)
		tap_set_router_options(visit->name);
	visit->status = netlink_get_link(socket, twin->tap.ifindex, &visit->link);
	if (visit->status < 0)
		return;
	settings_write_note(socket, &visit->link, &visit->note);
	/* Linux frees a device's links and deletes it under one hold of its lock. */
	visit->lost_master =
		master && !visit->link.vrf && netlink_get_link(socket, master, &device) == -ENODEV;
}

static void twins_changed(void)
{
	watch_want_dump(&mirror.near, 0);
	mirror_rebind_routes();
}

/* Linux has next to nothing on a TAP that we have just made, and thousands may follow. */
static void twin_came(const struct twin *twin)
{
	if (!twin->tap.created || mirror.twins_in_service == 1) {
		twins_changed();
		return;
	}
	mirror.rebinding = true;
	mirror_doubt_routes_at_leisure();
	watch_want_dump_when_rested(&mirror.near);
}

static void remake(struct twin *twin)
{
	struct oh_error error;
	int status;

	log_warning("the TAP %s has gone; making it again", twin->iface->name);
	exception_detach_tap(twin->iface->id);
	iface_set_admin(mirror.router, twin->iface, !twin->iface->configured.down);
	status = twin_recreate(twin, &error);
	if (status == 0)
		connect_tap(twin, twin->iface, mirror.socket);
	for (struct address *address = addresses_first_on(mirror.router, twin->iface->id);
	     address && status == 0; address = address->next_on_iface)
		if (address->origins & ORIGIN_STATIC)
			status = addresses_assert(address, &error);
	if (status < 0)
		log_error("%s", error.message);
	twins_changed();
}

/* What has changed here meanwhile wins, and so does what the interface cannot give up. */
static void adopt(struct twin *twin, const struct kernel_link *link)
{
	unsigned news = link_differences(link, &twin->agreed) & ~news_for_linux(twin);

	if (follows_parent(twin->iface) && link->mtu != twin->agreed.mtu &&
	    link->mtu < twin->iface->mtu)
		news |= LINK_MTU;
	twin->agreed = *link;
	settings_adopt(twin->iface, link, news);
	if (twin->was_moved || (twin->was_down && link->flags & IFF_UP))
		addresses_restore(twin);
	twin->was_moved = false;
	twin->was_down = !(link->flags & IFF_UP);
}

/* A visit may learn of a VRF device's birth or death before the model does. Another follows. */
static bool is_ahead(const struct twin *twin, const struct visit *visit)
{
	const struct vrf *vrf = master_vrf(&visit->link);

	if (visit->lost_master)
		return netdev_find(twin->agreed.vrf);
	return (visit->link.vrf && !netdev_find(visit->link.vrf)) ||
	       (vrf && !vrf_is_in_service(vrf));
}

static void take_findings(struct twin *twin, struct visit *visit)
{
	struct kernel_link *link = &visit->link;

	if (visit->refusal < 0 && !visit->lost_master)
		log_warning("cannot update the TAP %s: %s", visit->name, strerror(-visit->refusal));
	twin->was_moved |= visit->news & LINK_VRF && !visit->refusal;
	if (is_ahead(twin, visit)) {
		link->vrf = twin->agreed.vrf;
		link->table = twin->agreed.table;
	} else if (visit->lost_master || (visit->refusal && visit->news & LINK_VRF)) {
		twin->agreed.table = link->table; /* nobody has asked for this */
	}
	adopt(twin, link);
	twin->wants_visit |= !visit->refusal && news_for_linux(twin);
	if (twin->iface->twin_table != link->table)
		ifaces_changed(mirror.router);
	twin->iface->twin_table = link->table;
}

static void disconnect_tap(struct helper_task *task)
{
	const struct twin *twin = ((struct visit *)task)->twin;

	if (twin->tap.fd >= 0)
		exception_detach_tap(twin->former_id);
}

static void end_retirement(struct helper_task *task)
{
	mirror.twins_retiring--;
	twin_bury(((struct visit *)task)->twin, true);
}

static void end_visit(struct helper_task *task)
{
	struct visit *visit = (struct visit *)task;
	struct twin *twin = visit->twin;

	if (twin->iface && visit->status == -ENODEV)
		remake(twin);
	else if (twin->iface && visit->status == 0)
		take_findings(twin, visit);
	twin->busy = false;
	if (twin->wants_visit)
		call_for_visit(twin);
}

static void begin_visit(struct twin *twin, const struct iface *newcomer)
{
	struct visit *visit = &twin->visit;

	twin_plan_visit(twin, pay_visit, end_visit);
	visit->newcomer = newcomer;
	visit->note = settings_note_of(twin->iface);
	visit->news = link_differences(&visit->link, &twin->agreed);
	visit->regains_ipv6 = visit->news & LINK_MTU && twin->agreed.mtu < IPV6_MTU_LEAST;
	if (visit->news & LINK_MTU && follows_parent(twin->iface))
		visit->former_mtu = twin->agreed.mtu;
	twin->agreed = visit->link;
	helper_submit(mirror.clerk.helper, &visit->task);
}

static void call_for_visit(struct twin *twin)
{
	twin->wants_visit = twin->busy;
	if (twin->busy)
		return;
	if (!twin->iface) {
		twin->busy = true;
		twin->visit.task = (struct helper_task){disconnect_tap, end_retirement};
		helper_submit(mirror.clerk.helper, &twin->visit.task);
	} else if (twin->tap.fd >= 0) {
		begin_visit(twin, NULL);
	}
}

void twin_serve(struct router *router OH_UNUSED, struct iface *iface)
{
	struct twin *twin = twin_of_iface(iface->id);

	if (!twin)
		return;
	twin->announced_state = UINT_MAX;
	twin->busy = true; /* so that its first visit is the one below */
	masters_review();
	begin_visit(twin, iface);
	mirror.twins_in_service++;
	twin_came(twin);
	resolver_hurry();
}

void twin_retire(struct router *router OH_UNUSED, struct iface *iface)
{
	struct twin *twin = twin_of_iface(iface->id);

	if (!twin)
		return;
	while (twin->macvlans)
		macvlan_leave(twin->macvlans);
	twin->former_id = iface->id;
	twin->iface = NULL;
	mirror.twins[iface->id] = NULL;
	mirror.twins_in_service--;
	mirror.twins_retiring++;
	call_for_visit(twin);
	twins_changed();
}

void twin_follow(struct router *router OH_UNUSED, struct iface *iface)
{
	if (twin_of_iface(iface->id) && iface_is_in_service(iface))
		call_for_visit(twin_of_iface(iface->id));
	resolver_hurry();
}

/* A visit asks afresh: an announcement may be the echo of a change that has since been undone. */
void links_handle(const struct kernel_link *link, bool deleted)
{
	struct twin *twin = twin_of_ifindex(link->ifindex);
	unsigned state = deleted ? 0 : link->flags & (IFF_UP | IFF_CARRIER);
	bool runs = state == (IFF_UP | IFF_CARRIER);

	/* A link that goes down takes IPv4 routes and next-hop objects with it, unannounced. */
	if (twin && twin->announced_state == UINT_MAX && runs)
		mirror_doubt_routes_at_leisure();
	else if (twin ? state != twin->announced_state
		      : !runs && shadow_uses_link(mirror.shadow, link->ifindex))
		mirror_doubt_routes();
	if (!twin)
		return;
	twin->announced_state = state;
	twin->was_down |= !(state & IFF_UP); /* it may be up again by the time of the visit */
	call_for_visit(twin);
}

void links_handle_move(const struct kernel_link *link)
{
	struct twin *twin = twin_of_ifindex(link->ifindex);

	if (!twin)
		return;
	twin->was_moved = true;
	call_for_visit(twin);
}

void links_check_all(void)
{
	for (iface_id id = 0; id < ifaces_end(mirror.router); id++) {
		struct twin *twin = twin_of_iface(id);

		if (!twin || !iface_is_in_service(twin->iface))
			continue;
		twin->announced_state = UINT_MAX;
		call_for_visit(twin);
	}
}
