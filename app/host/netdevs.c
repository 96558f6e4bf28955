/* SPDX-License-Identifier: BSD-3-Clause */
#include "app/host/netdevs.h"

#include <stdlib.h>

#include "lib/base/mem.h"

static struct map netdevs;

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

void netdev_remove(struct netdev *netdev)
{
	map_remove(&netdevs, &netdev->node);
	free(netdev);
}

void netdevs_mark(void)
{
	MAP_FOREACH(struct netdev, netdev, &netdevs)
		netdev->stale = true;
}

void netdevs_destroy(void)
{
	map_free_items(&netdevs);
}
