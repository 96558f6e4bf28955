/* SPDX-License-Identifier: BSD-3-Clause */
#include "app/port/macs.h"

#include <rte_ethdev.h>

static struct rte_ether_addr address_of(const struct oh_mac *mac)
{
	struct rte_ether_addr address;

	memcpy(&address, mac, sizeof(address));
	return address;
}

static int take_all(const struct device *device, struct oh_error *error)
{
	if (rte_eth_promiscuous_enable(device->ethdev) == 0 || !device->physical)
		return 0;
	return oh_fail(error, ENOTSUP,
		       "DPDK port %u takes no further MAC and cannot be promiscuous, so a "
		       "macvlan's frames are lost",
		       device->ethdev);
}

static int take(const struct device *device, const struct oh_mac *mac, struct oh_error *error)
{
	struct rte_ether_addr address = address_of(mac);

	return rte_eth_dev_mac_addr_add(device->ethdev, &address, 0) == 0 ? 0
									  : take_all(device, error);
}

/* Its entry, or else a free one, or else FILTER_MACS_MAX. */
static unsigned find_entry(const struct mac_filter *filter, const struct oh_mac *mac)
{
	unsigned vacant = FILTER_MACS_MAX;

	for (unsigned i = 0; i < FILTER_MACS_MAX; i++) {
		if (!filter->entries[i].users)
			vacant = i;
		else if (memcmp(&filter->entries[i].mac, mac, sizeof(*mac)) == 0)
			return i;
	}
	return vacant;
}

int mac_filter_change(struct mac_filter *filter, const struct device *device,
		      const struct oh_mac *mac, bool accept, struct oh_error *error)
{
	struct rte_ether_addr address = address_of(mac);
	bool working = device->state == DEVICE_WORKING;
	unsigned i = find_entry(filter, mac);

	if (i == FILTER_MACS_MAX) {
		filter->overflowed |= accept;
		return accept && working ? take_all(device, error) : 0;
	}
	if (accept) {
		filter->entries[i].mac = *mac;
		return filter->entries[i].users++ == 0 && working ? take(device, mac, error) : 0;
	}
	if (filter->entries[i].users && --filter->entries[i].users == 0 && working)
		rte_eth_dev_mac_addr_remove(device->ethdev, &address);
	return 0;
}

int mac_filter_restore(const struct mac_filter *filter, const struct device *device,
		       struct oh_error *error)
{
	int rc = filter->overflowed ? take_all(device, error) : 0;

	for (unsigned i = 0; i < FILTER_MACS_MAX; i++)
		if (filter->entries[i].users && take(device, &filter->entries[i].mac, error) < 0)
			rc = -ENOTSUP;
	return rc;
}
