/* SPDX-License-Identifier: BSD-3-Clause */
/* A device's life: opened, watched, closed, and opened again when it has failed. */
#include "app/port/device.h"

#include <pthread.h>
#include <stdio.h>
#include <stdlib.h>

#include <rte_ethdev.h>

#include "app/log.h"
#include "app/port/link.h"
#include "app/port/macs.h"
#include "app/port/pci.h"
#include "app/port/pool.h"
#include "app/port/probe.h"
#include "app/port/setup.h"
#include "app/port/traits.h"
#include "lib/base/clock.h"
#include "lib/base/dpdk.h"
#include "lib/base/mem.h"

#define CHORE_INTERVAL OH_SECOND
#define RETRY_INTERVAL_MAX (32 * OH_SECOND)
#define GROUPS_MAX 256

/* What it takes to open the device again as it was, and what has been said of it. */
struct device_memory {
	pthread_mutex_t lock; /* a driver takes one control call at a time */
	struct device_config config;
	char name[DEVARGS_MAX];
	uint16_t vlan_users[DEVICE_VLAN_IDS];
	struct mac_filter macs;
#define X(name) uint64_t name; /* counted before it was last opened */
	DEVICE_COUNTS(X)
#undef X
	struct oh_mac groups[GROUPS_MAX];
	unsigned group_count;
	unsigned usable_parts; /* at the last look */
	uint64_t chores_at, retry_interval;
	struct oh_error last_complaint;
};

/* For what goes on being true: it is logged once. */
static void complain(struct device *device, const struct oh_error *error)
{
	struct oh_error *last = &device->memory->last_complaint;

	if (strcmp(last->message, error->message) != 0)
		log_warning("%s", error->message);
	*last = *error;
}

static void shut_down(struct device *device)
{
	if (rte_eth_dev_stop(device->ethdev) < 0)
		log_warning("DPDK port %u did not stop cleanly", device->ethdev);
	unprobe_device(device);
	pool_retire(device->pool);
	device->pool = NULL;
}

static int bring_up(const struct device_config *config, bool partly, struct device *device,
		    struct oh_error *error)
{
	int rc = probe_device(config, partly, device, error);

	if (rc < 0)
		return rc;
	rc = setup_device(config, device, error);
	if (rc < 0)
		shut_down(device);
	return rc;
}

static void forget(struct device *device)
{
	free(device->memory);
	device->memory = NULL;
}

static int create_ring(struct device *device, struct oh_error *error)
{
	static unsigned serial;
	char name[RTE_RING_NAMESIZE];

	snprintf(name, sizeof(name), "port%u", serial++);
	device->ring = rte_ring_create(name, setup_ring_size(&device->memory->config),
				       setup_socket(device), RING_F_SC_DEQ);
	return device->ring ? 0 : oh_fail_memory(error);
}

int device_open(const struct device_config *config, struct device *device, struct oh_error *error)
{
	struct device_memory *memory = device->memory = oh_alloc(sizeof(*memory));
	int rc;

	if (!memory)
		return oh_fail_memory(error);
	pthread_mutex_init(&memory->lock, NULL);
	memory->config = *config;
	devargs_canonical_name(config->devargs, memory->name);
	device->state = DEVICE_WORKING;
	rc = device_gather_members(&memory->config, error);
	if (rc == 0)
		rc = bring_up(&memory->config, false, device, error);
	if (rc < 0) {
		forget(device);
		return rc;
	}
	rc = create_ring(device, error);
	if (rc < 0) {
		device_close(device);
		return rc;
	}
	/* Neighbors know this MAC, so a card that replaces this one gets it too. */
	memory->config.has_mac = true;
	memory->config.mac = device->mac;
	memory->config.mtu = device->mtu;
	device_poll(device, 0);
	return 0;
}

unsigned device_empty_ring(struct device *device)
{
	unsigned count = 0;

	for (void *packet; rte_ring_dequeue(device->ring, &packet) == 0; count++)
		rte_pktmbuf_free(packet);
	return count;
}

void device_close(struct device *device)
{
	if (device->state != DEVICE_CLOSED)
		shut_down(device);
	rte_ring_free(device->ring);
	device->ring = NULL;
	forget(device);
}

int device_set_mac(struct device *device, const struct oh_mac *mac, struct oh_error *error)
{
	int rc;

	pthread_mutex_lock(&device->memory->lock);
	device->memory->config.mac = *mac;
	rc = device->state == DEVICE_WORKING ? setup_mac(device, mac, error) : 0;
	pthread_mutex_unlock(&device->memory->lock);
	return rc;
}

int device_accept_mac(struct device *device, const struct oh_mac *mac, bool accept,
		      struct oh_error *error)
{
	int rc;

	pthread_mutex_lock(&device->memory->lock);
	rc = mac_filter_change(&device->memory->macs, device, mac, accept, error);
	pthread_mutex_unlock(&device->memory->lock);
	return rc;
}

static int filter_vlan(const struct device *device, uint16_t vlan, bool accept,
		       struct oh_error *error)
{
	int rc = device->filters_vlans ? rte_eth_dev_vlan_filter(device->ethdev, vlan, accept) : 0;

	return rc < 0 ? device_fail(error, rc, "change the VLAN filter of", device->driver) : 0;
}

int device_accept_vlan(struct device *device, uint16_t vlan, bool accept, struct oh_error *error)
{
	uint16_t *users = &device->memory->vlan_users[vlan];
	int rc = 0;

	pthread_mutex_lock(&device->memory->lock);
	if (device->state == DEVICE_WORKING && *users == !accept)
		rc = filter_vlan(device, vlan, accept, error);
	pthread_mutex_unlock(&device->memory->lock);
	if (accept)
		*users += rc == 0;
	else
		*users -= *users > 0;
	return rc;
}

/* The device, or a bond's members. `error` tells of one that Linux would not give us now. */
static unsigned count_usable_parts(const struct device_config *config, struct oh_error *error)
{
	char name[DEVARGS_MAX];
	unsigned count = 0;

	for (unsigned i = 0; i < OH_MAX(config->member_count, 1); i++) {
		const char *devargs = config->member_count ? config->members[i] : config->devargs;

		devargs_canonical_name(devargs, name);
		count += !devargs_is_pci(devargs) || pci_check(name, error) == 0;
	}
	return count;
}

/* It is set up aside, since the control loop goes on reading the MAC, the MTU and the like. */
static int reopen(struct device *device, struct oh_error *error)
{
	struct device_memory *memory = device->memory;
	struct device fresh = {.on_event = device->on_event};
	int rc = bring_up(&memory->config, true, &fresh, error);

	if (rc < 0)
		return rc;
	for (unsigned vlan = 0; vlan < DEVICE_VLAN_IDS; vlan++)
		if (memory->vlan_users[vlan] && filter_vlan(&fresh, vlan, true, error) < 0)
			log_warning("VLAN %u is cut off: %s", vlan, error->message);
	if (mac_filter_restore(&memory->macs, &fresh, error) < 0)
		log_warning("%s", error->message);
	device->ethdev = fresh.ethdev;
	device->rx_queues = fresh.rx_queues;
	device->tx_queues = fresh.tx_queues;
	device->traits = fresh.traits;
	device->filters_vlans = fresh.filters_vlans;
	device->pool = fresh.pool;
	memcpy(device->members, fresh.members, sizeof(fresh.members));
	device->member_count = fresh.member_count;
#define X(name) memory->name = device->name;
	DEVICE_COUNTS(X)
#undef X
	memory->group_count = 0;
	return 0;
}

/* Looking for it is cheap. Opening it is not, so failures there are tried ever more rarely. */
static void try_to_reopen(struct device *device, uint64_t now)
{
	struct device_memory *memory = device->memory;
	struct oh_error error;

	memory->usable_parts = count_usable_parts(&memory->config, &error);
	if (memory->usable_parts == 0) {
		memory->retry_interval = CHORE_INTERVAL;
		complain(device, &error);
	} else if (reopen(device, &error) < 0) {
		memory->retry_interval = OH_MIN(2 * memory->retry_interval, RETRY_INTERVAL_MAX);
		memory->chores_at = now + memory->retry_interval;
		complain(device, &error);
	} else {
		if (device->member_count < memory->config.member_count)
			log_warning("%s works again, with %u of its %u members", memory->name,
				    device->member_count, memory->config.member_count);
		else
			log_info("%s works again", memory->name);
		memory->last_complaint = (struct oh_error){""};
		device->state = DEVICE_WORKING;
	}
}

static void look_for_missing_members(struct device *device)
{
	struct device_memory *memory = device->memory;
	unsigned before = memory->usable_parts;

	memory->usable_parts = count_usable_parts(&memory->config, NULL);
	if (memory->usable_parts > before) {
		log_info("a member of %s is back; the bond starts again with it", memory->name);
		device->state = DEVICE_FAILED;
	}
}

/* In place of all-multicast: the groups of the port's TAPs, which all have its MAC. */
static void follow_groups(struct device *device)
{
	struct device_memory *memory = device->memory;
	struct rte_ether_addr addresses[GROUPS_MAX];
	struct oh_mac groups[GROUPS_MAX];
	unsigned count = kernel_link_groups(&memory->config.mac, groups, GROUPS_MAX);
	size_t size = count * sizeof(*groups);
	bool refused = false;

	if (count == memory->group_count && memcmp(groups, memory->groups, size) == 0)
		return;
	memcpy(memory->groups, groups, size);
	memcpy(addresses, groups, size);
	memory->group_count = count;
	/* A bond does not pass the call on. */
	for (unsigned i = 0; i < OH_MAX(device->member_count, 1); i++)
		refused |= rte_eth_dev_set_mc_addr_list(device->member_count ? device->members[i]
									     : device->ethdev,
							count ? addresses : NULL, count) < 0;
	if (refused)
		log_warning(
			"%s cannot join %u multicast groups, so IPv6 ND and OSPF fail unless its "
			"host trusts it: ip link set PF vf N trust on",
			memory->name, count);
}

static void look_for_linux_interface(struct device *device)
{
	struct oh_error error;

	if (kernel_link_mtu(device->ifindex))
		return;
	oh_error_set(&error,
		     "the Linux interface of %s was removed; when it is back, delete the port "
		     "and add it again",
		     device->memory->name);
	complain(device, &error);
}

static void do_chores(struct device *device, uint64_t now)
{
	device->memory->chores_at = now + CHORE_INTERVAL;
	if (device->state == DEVICE_CLOSED)
		try_to_reopen(device, now);
	if (device->state != DEVICE_WORKING)
		return;
	if (device->traits & TRAIT_VF)
		follow_groups(device);
	if (device->ifindex && !device->link_up)
		look_for_linux_interface(device);
	if (device->member_count < device->memory->config.member_count)
		look_for_missing_members(device);
}

static void look_for_trouble(struct device *device)
{
	bool removed;
	const char *name = probe_find_trouble(device, &removed);

	if (!name)
		return;
	log_warning("%s %s", name,
		    removed ? "was removed; it is opened again when it is back"
			    : "asks for a reset, and is opened again");
	device->state = DEVICE_FAILED;
}

static bool read_link(struct device *device)
{
	struct rte_eth_link link;
	bool up = false;

	if (rte_eth_link_get_nowait(device->ethdev, &link) == 0) {
		up = link.link_status == RTE_ETH_LINK_UP;
		device->link_mbps =
			link.link_speed == RTE_ETH_SPEED_NUM_UNKNOWN ? 0 : link.link_speed;
	}
	return device->ifindex ? kernel_link_is_running(device->ifindex) : up;
}

static void read_counts(struct device *device)
{
	struct rte_eth_stats stats;

	if (rte_eth_stats_get(device->ethdev, &stats) == 0) {
#define X(name) device->name = device->memory->name + stats.name;
		DEVICE_COUNTS(X)
#undef X
	}
}

/* Returns true if it has changed. */
static bool follow_link(struct device *device)
{
	bool up = device->state == DEVICE_WORKING && read_link(device);

	return atomic_exchange(&device->link_up, up) != up;
}

bool device_glance(struct device *device)
{
	bool changed = false;

	if (pthread_mutex_trylock(&device->memory->lock) != 0)
		return false;
	if (device->state == DEVICE_WORKING) {
		look_for_trouble(device);
		changed = follow_link(device) || device->state != DEVICE_WORKING;
	}
	pthread_mutex_unlock(&device->memory->lock);
	return changed;
}

bool device_poll(struct device *device, uint64_t now)
{
	enum device_state before;
	bool changed;

	pthread_mutex_lock(&device->memory->lock);
	before = device->state;
	if (before == DEVICE_IDLE) {
		shut_down(device);
		device->memory->retry_interval = CHORE_INTERVAL;
		device->memory->chores_at = now;
		device->state = DEVICE_CLOSED;
	}
	if (device->state == DEVICE_WORKING)
		look_for_trouble(device);
	if (now >= device->memory->chores_at)
		do_chores(device, now);
	if (device->state == DEVICE_WORKING)
		read_counts(device);
	changed = follow_link(device) || device->state != before || before == DEVICE_FAILED;
	pthread_mutex_unlock(&device->memory->lock);
	return changed;
}
