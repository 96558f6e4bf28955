/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * An af_packet port only gets copies of frames. Linux takes the originals on the interface beneath,
 * where it would answer ARP for the TAP's addresses, and reset the BGP sessions that are bound to
 * the TAP. A tc filter drops them once the port has its copy, as an af_xdp port does by itself.
 */
#include <ifaddrs.h>
#include <netinet/in.h>

#include "app/host/muzzle.h"
#include "app/host/netlink.h"
#include "app/log.h"

static bool is_configured(const struct sockaddr *address)
{
	if (address && address->sa_family == AF_INET6)
		return !IN6_IS_ADDR_LINKLOCAL(&((const struct sockaddr_in6 *)address)->sin6_addr);
	return address && address->sa_family == AF_INET;
}

/* Somebody may reach this machine through it. In doubt, it says yes. */
static bool has_address(int ifindex)
{
	struct ifaddrs *all;
	bool found = false;

	if (getifaddrs(&all) < 0)
		return true;
	for (const struct ifaddrs *each = all; each && !found; each = each->ifa_next)
		found = is_configured(each->ifa_addr) &&
			(int)if_nametoindex(each->ifa_name) == ifindex;
	freeifaddrs(all);
	return found;
}

struct muzzle muzzle_put_on(struct mnl_socket *socket, const struct iface *iface, bool outlasts)
{
	const struct device *device = iface->kind == IFACE_PORT ? &iface->port->device : NULL;
	struct muzzle muzzle = {device ? device->ifindex : 0};
	const char *obstacle = "it has an address of its own";

	if (!device || (strcmp(device->driver, "net_af_packet") != 0 &&
			!(outlasts && strcmp(device->driver, "net_af_xdp") == 0)))
		return (struct muzzle){0};
	if (!has_address(muzzle.ifindex)) {
		int status;

		muzzle.made_qdisc = netlink_set_clsact(socket, muzzle.ifindex, true) == 0;
		status = netlink_set_ingress_drop(socket, muzzle.ifindex, true);
		if (status == 0)
			return muzzle;
		muzzle_take_off(socket, &muzzle);
		obstacle = "it takes no tc filter (clsact, cls_bpf)";
	}
	log_warning("Linux will also answer on the interface beneath %s, since %s", iface->name,
		    obstacle);
	return (struct muzzle){0};
}

void muzzle_take_off(struct mnl_socket *socket, const struct muzzle *muzzle)
{
	if (!muzzle->ifindex)
		return;
	netlink_set_ingress_drop(socket, muzzle->ifindex, false);
	if (muzzle->made_qdisc)
		netlink_set_clsact(socket, muzzle->ifindex, false);
}
