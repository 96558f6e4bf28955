/* SPDX-License-Identifier: BSD-3-Clause */
#include "app/host/netdevs.h"

#include <stdlib.h>
#include <utlist.h>

#include "lib/base/mem.h"

#define ADDRESS_KEY_SIZE (sizeof(int) + sizeof(struct oh_prefix))

static struct map netdevs, addresses;

struct netdev *netdev_find(int ifindex)
{
	return map_find(&netdevs, &ifindex, sizeof(ifindex));
}

struct netdev *netdev_next(const struct netdev *after)
{
	return after ? map_next(&after->node) : map_first(&netdevs);
}

const char *netdev_name(int ifindex)
{
	const struct netdev *netdev = netdev_find(ifindex);

	return netdev ? netdev->link.name : NULL;
}

uint32_t netdev_vrf_table(int ifindex)
{
	const struct netdev *netdev = netdev_find(ifindex);

	return netdev && link_is_vrf(&netdev->link) ? netdev->link.table : 0;
}

struct twin *netdev_twin(int ifindex)
{
	struct twin *twin = twin_of_ifindex(ifindex);
	const struct netdev *upper = twin ? NULL : netdev_find(ifindex), *lower;

	if (!upper || !(lower = netdev_find(upper->link.lower)))
		return twin;
	return upper->link.table == lower->link.table ? twin_of_ifindex(upper->link.lower) : NULL;
}

int netdev_store(const struct kernel_link *link, struct oh_error *error)
{
	struct netdev *known = netdev_find(link->ifindex);
	struct netdev *netdev = known ? known : oh_alloc(sizeof(*netdev));

	if (!netdev)
		return oh_fail_memory(error);
	netdev->link = *link;
	netdev->stale = false;
	if (known || map_add(&netdevs, &netdev->node, &netdev->link.ifindex, sizeof(int)) == 0)
		return 0;
	free(netdev);
	return oh_fail_memory(error);
}

static void free_address(struct netdev *netdev, struct netdev_address *address)
{
	DL_DELETE(netdev->addresses, address);
	map_remove(&addresses, &address->node);
	free(address);
}

void netdev_remove(struct netdev *netdev)
{
	while (netdev->addresses)
		free_address(netdev, netdev->addresses);
	map_remove(&netdevs, &netdev->node);
	free(netdev);
}

static struct netdev_address *find_address(int ifindex, const struct oh_prefix *prefix)
{
	struct netdev_address key = {.ifindex = ifindex, .prefix = *prefix};

	return map_find(&addresses, &key.ifindex, ADDRESS_KEY_SIZE);
}

bool netdev_has_address(int ifindex, const struct oh_prefix *prefix)
{
	return find_address(ifindex, prefix);
}

int netdev_store_address(struct netdev *netdev, const struct oh_prefix *prefix,
			 struct oh_error *error)
{
	struct netdev_address *address = find_address(netdev->link.ifindex, prefix);

	if (address) {
		address->stale = false;
		return 0;
	}
	address = oh_alloc(sizeof(*address));
	if (!address)
		return oh_fail_memory(error);
	address->ifindex = netdev->link.ifindex;
	address->prefix = *prefix;
	if (map_add(&addresses, &address->node, &address->ifindex, ADDRESS_KEY_SIZE) < 0) {
		free(address);
		return oh_fail_memory(error);
	}
	DL_APPEND(netdev->addresses, address);
	return 0;
}

void netdev_remove_address(struct netdev *netdev, const struct oh_prefix *prefix)
{
	struct netdev_address *address = find_address(netdev->link.ifindex, prefix);

	if (address)
		free_address(netdev, address);
}

void netdevs_mark(bool links)
{
	MAP_FOREACH(struct netdev, netdev, &netdevs)
		netdev->stale |= links;
	MAP_FOREACH(struct netdev_address, address, &addresses)
		address->stale = true;
}

void netdev_sweep_addresses(struct netdev *netdev)
{
	for (struct netdev_address *at = netdev->addresses, *next; at; at = next) {
		next = at->next;
		if (at->stale)
			free_address(netdev, at);
	}
}

void netdevs_destroy(void)
{
	map_free_items(&addresses);
	map_free_items(&netdevs);
}
