/* SPDX-License-Identifier: BSD-3-Clause */
#include "app/host/macvlans.h"

#include <utlist.h>

#include "app/datapath/view.h"
#include "app/port/keeper.h"
#include "app/router/macs.h"

/* RFC 5798 7.3: 00:00:5e:00:01:VRID for IPv4, and 02 for IPv6. */
static bool is_vrrp_mac(const struct oh_mac *mac)
{
	return memcmp(mac, "\0\0\x5e\0", 4) == 0 && (mac->bytes[4] == 1 || mac->bytes[4] == 2);
}

/* To advertise from, keepalived copies the TAP's link-local address, or derives one from its MAC.
 */
static bool is_borrowed(const struct twin *twin, const struct oh_prefix *prefix)
{
	const uint8_t *mac = twin->agreed.mac.bytes;
	const uint8_t eui64[] = {mac[0] ^ 2, mac[1], mac[2], 0xff, 0xfe, mac[3], mac[4], mac[5]};

	return prefix->addr.family == OH_IPV6 && addr_is_link_local(&prefix->addr) &&
	       (netdev_has_address(twin->tap.ifindex, prefix) ||
		memcmp(prefix->addr.bytes + sizeof(eui64), eui64, sizeof(eui64)) == 0);
}

static bool has_virtual_address(const struct twin *twin, const struct netdev *netdev)
{
	for (const struct netdev_address *at = netdev->addresses; at; at = at->next)
		if (!is_borrowed(twin, &at->prefix))
			return true;
	return false;
}

static struct twin *due_follower(const struct netdev *netdev)
{
	const struct kernel_link *link = &netdev->link;
	struct twin *twin = link->lower ? netdev_twin(link->ifindex) : NULL;

	if (!twin || !twin->iface->port || !link_is_running(link) ||
	    (is_vrrp_mac(&link->mac) && !has_virtual_address(twin, netdev)))
		return NULL;
	return twin;
}

static int join(struct netdev *netdev, struct twin *twin, struct oh_error *error)
{
	const struct oh_mac *mac = &netdev->link.mac;
	int status = iface_add_mac(mirror.router, twin->iface, mac, error);

	if (status < 0)
		return status;
	if (keeper_accept_mac(&twin->iface->port->device, mac, true) < 0) {
		iface_remove_mac(mirror.router, twin->iface, mac);
		return oh_fail_memory(error);
	}
	netdev->follower = twin;
	netdev->followed_mac = *mac;
	DL_APPEND(twin->macvlans, netdev);
	watch_want_dump(&mirror.near, 0);
	return 0;
}

/* Without memory for the keeper's task, the NIC passes frames that workers then drop. */
void macvlan_leave(struct netdev *netdev)
{
	struct twin *twin = netdev->follower;

	if (!twin)
		return;
	iface_remove_mac(mirror.router, twin->iface, &netdev->followed_mac);
	keeper_accept_mac(&twin->iface->port->device, &netdev->followed_mac, false);
	DL_DELETE(twin->macvlans, netdev);
	netdev->follower = NULL;
	watch_want_dump(&mirror.near, 0);
}

void macvlan_review(struct netdev *netdev)
{
	struct twin *twin = due_follower(netdev);
	struct oh_error error;

	if (twin == netdev->follower &&
	    memcmp(&netdev->followed_mac, &netdev->link.mac, sizeof(netdev->link.mac)) == 0)
		return;
	macvlan_leave(netdev);
	if (twin && join(netdev, twin, &error) < 0)
		mirror_refuse(&mirror.near, &error);
}

struct twin *macvlan_follower(int ifindex)
{
	struct twin *twin = twin_of_ifindex(ifindex);
	const struct netdev *netdev = twin ? NULL : netdev_find(ifindex);

	return netdev ? netdev->follower : twin;
}

static bool has_subnet_of(const struct netdev *netdev, const struct oh_addr *addr)
{
	for (const struct netdev_address *at = netdev ? netdev->addresses : NULL; at;
	     at = at->next) {
		struct oh_prefix subnet = at->prefix;

		oh_prefix_mask(&subnet);
		if (oh_prefix_contains(&subnet, addr))
			return true;
	}
	return false;
}

int macvlan_link_to(const struct twin *twin, const struct oh_addr *neighbor)
{
	if (twin->macvlans && !has_subnet_of(netdev_find(twin->tap.ifindex), neighbor))
		for (const struct netdev *each = twin->macvlans; each; each = each->next)
			if (has_subnet_of(each, neighbor))
				return each->link.ifindex;
	return twin->tap.ifindex;
}
