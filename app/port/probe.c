/* SPDX-License-Identifier: BSD-3-Clause */
#include "app/port/probe.h"

#include <stdatomic.h>
#include <stdio.h>
#include <unistd.h>

#include <rte_dev.h>
#include <rte_ethdev.h>
#include <xxhash.h>

#include "app/log.h"
#include "app/port/doctor.h"
#include "app/port/offloads.h"
#include "app/port/pci.h"
#include "app/port/pmd.h"
#include "lib/base/dpdk.h"

/* af_packet's frames hold a kernel header before the packet, and are 2 KiB unless told. */
#define AF_PACKET_OVERHEAD 128
#define AF_PACKET_FRAME 2048

static const enum rte_eth_event_type events[] = {
	RTE_ETH_EVENT_INTR_LSC,
	RTE_ETH_EVENT_INTR_RESET,
	RTE_ETH_EVENT_INTR_RMV,
};

/* By ethdev. DPDK's interrupt thread uses the last three members. */
static struct claim {
	bool taken, is_pci;
	char name[RTE_ETH_NAME_MAX_LEN];
	struct offloads offloads;
	atomic_bool wants_reset, removed;
	void (*_Atomic on_event)(void);
} claims[RTE_MAX_ETHPORTS];

int device_fail(struct oh_error *error, int code, const char *verb, const char *name)
{
	const char *cause = log_take_dpdk_message();

	code = code < -1 ? -code : EIO; /* many drivers return a bare -1 */
	return oh_fail(error, code, "cannot %s %s: %s", verb, name,
		       *cause ? cause : strerror(code));
}

static int explain_failed_probe(const char *name, int rc, struct oh_error *error)
{
	int missing;

	rc = device_fail(error, rc, "open", name);
	missing = pmd_check(name, error);
	return missing < 0 ? missing : rc;
}

/* Some drivers name a port otherwise than its device, so a new port is known by being new. */
static int probe_new(const char *devargs, const char *name, uint16_t *ethdev,
		     struct oh_error *error)
{
	bool existed[RTE_MAX_ETHPORTS];
	char whole[2 * DEVARGS_MAX];
	int rc;

	for (uint16_t id = 0; id < RTE_MAX_ETHPORTS; id++)
		existed[id] = rte_eth_dev_is_valid_port(id);
	log_take_dpdk_message();
	/* The bus finds a PCI address only in its whole form. */
	snprintf(whole, sizeof(whole), "%s%s", name, strchrnul(devargs, ','));
	rc = oh_dev_probe(devargs_is_pci(devargs) ? whole : devargs);
	if (rc < 0)
		return explain_failed_probe(name, rc, error);
	for (*ethdev = 0; *ethdev < RTE_MAX_ETHPORTS; ++*ethdev)
		if (!existed[*ethdev] && rte_eth_dev_is_valid_port(*ethdev))
			return 0;
	return oh_fail(error, ENODEV, "%s is not an Ethernet device", name);
}

static int on_event(uint16_t ethdev, enum rte_eth_event_type type, void *context OH_UNUSED,
		    void *result OH_UNUSED)
{
	struct claim *claim = &claims[ethdev];

	if (type == RTE_ETH_EVENT_INTR_RESET)
		claim->wants_reset = true;
	if (type == RTE_ETH_EVENT_INTR_RMV)
		claim->removed = true;
	claim->on_event();
	return 0;
}

/* Linux takes a uio device's registers away without asking. DPDK then maps plain memory there. */
static void survive_removals(void)
{
	static bool prepared;

	if (!prepared)
		prepared = rte_dev_hotplug_handle_enable() == 0;
}

/* A device that an EAL option has already probed is taken as it is. */
static int claim(const char *devargs, const struct device *device, uint16_t *ethdev,
		 struct oh_error *error)
{
	char name[DEVARGS_MAX], interface[DEVARGS_MAX];
	struct claim *claim;
	int rc = 0;

	devargs_canonical_name(devargs, name);
	if (rte_eth_dev_get_port_by_name(name, ethdev) < 0) {
		rc = doctor_check_before_probing(devargs, error);
		if (rc == 0)
			rc = probe_new(devargs, name, ethdev, error);
	}
	if (rc < 0)
		return rc;
	claim = &claims[*ethdev];
	if (claim->taken)
		return oh_fail(error, EBUSY, "device %s belongs to another port", name);
	claim->taken = true;
	claim->is_pci = devargs_is_pci(devargs);
	claim->wants_reset = claim->removed = false;
	claim->on_event = device->on_event;
	snprintf(claim->name, sizeof(claim->name), "%s", name);
	claim->offloads = devargs_linux_interface(devargs, interface) ? offloads_turn_off(interface)
								      : (struct offloads){0};
	if (claim->is_pci && pci_is_on_uio(name))
		survive_removals();
	for (size_t i = 0; i < OH_COUNT(events) && device->physical; i++)
		rte_eth_dev_callback_register(*ethdev, events[i], on_event, NULL);
	return 0;
}

static void release(uint16_t ethdev)
{
	struct rte_eth_dev_info info;
	bool known = rte_eth_dev_info_get(ethdev, &info) == 0;

	for (size_t i = 0; i < OH_COUNT(events); i++)
		rte_eth_dev_callback_unregister(ethdev, events[i], on_event, NULL);
	if (rte_eth_dev_close(ethdev) < 0)
		log_warning("DPDK port %u did not close cleanly", ethdev);
	/* One PCI function may carry several ports. */
	if (known && rte_eth_find_next_of(0, info.device) == RTE_MAX_ETHPORTS)
		rte_dev_remove(info.device);
	offloads_restore(claims[ethdev].offloads);
	claims[ethdev].taken = false;
}

bool probe_has_sure_interrupts(uint16_t ethdev)
{
	return !claims[ethdev].is_pci || pci_has_sure_interrupts(claims[ethdev].name);
}

const char *probe_find_trouble(const struct device *device, bool *removed)
{
	for (unsigned i = 0; i <= device->member_count; i++) {
		const struct claim *claim =
			&claims[i < device->member_count ? device->members[i] : device->ethdev];

		*removed = claim->removed || (claim->is_pci && !pci_is_bound(claim->name));
		if (*removed || claim->wants_reset)
			return claim->name;
	}
	return NULL;
}

static void release_members(struct device *device)
{
	while (device->member_count)
		release(device->members[--device->member_count]);
}

/* A bond polls a member's link only if it lacks this flag, and has no other way to be told. */
static void have_bond_poll(uint16_t member)
{
	struct rte_eth_dev_info info;

	if (rte_eth_dev_info_get(member, &info) == 0)
		*(uint32_t *)info.dev_flags &= ~RTE_ETH_DEV_INTR_LSC;
}

/* The driver needs them probed, and named in its own arguments. */
static int claim_members(const struct device_config *config, bool partly, struct device *device,
			 char *devargs, struct oh_error *error)
{
	int rc = 0;

	for (unsigned i = 0; i < config->member_count; i++)
		device->physical |= devargs_is_pci(config->members[i]);
	for (unsigned i = 0; i < config->member_count && (rc == 0 || partly); i++) {
		uint16_t member;

		rc = claim(config->members[i], device, &member, error);
		if (rc < 0)
			continue;
		device->members[device->member_count++] = member;
		if (!probe_has_sure_interrupts(member))
			have_bond_poll(member);
		rc = devargs_append(devargs, error, "," OH_BOND_MEMBER "=%s", claims[member].name);
	}
	return partly && device->member_count ? 0 : rc;
}

unsigned af_packet_frame_size(unsigned mtu)
{
	/* A larger slot is a block of its own, and blocks are whole pages. */
	return mtu + AF_PACKET_OVERHEAD <= AF_PACKET_FRAME
		       ? AF_PACKET_FRAME
		       : oh_round_up(mtu + AF_PACKET_OVERHEAD, getpagesize());
}

static int size_af_packet_frames(char *devargs, unsigned mtu, struct oh_error *error)
{
	unsigned frame = af_packet_frame_size(mtu);
	char value[DEVARGS_MAX];

	if (strncmp(devargs, "net_af_packet", strlen("net_af_packet")) != 0 ||
	    frame <= AF_PACKET_FRAME || devargs_get(devargs, "framesz", value))
		return 0;
	return devargs_append(devargs, error, ",framesz=%u,blocksz=%u", frame, frame);
}

int probe_device(const struct device_config *config, bool partly, struct device *device,
		 struct oh_error *error)
{
	char devargs[DEVARGS_MAX];
	int rc;

	snprintf(devargs, sizeof(devargs), "%s", config->devargs);
	device->physical = devargs_is_pci(devargs);
	rc = claim_members(config, partly, device, devargs, error);
	if (rc == 0)
		rc = size_af_packet_frames(devargs, config->mtu, error);
	if (rc == 0)
		rc = claim(devargs, device, &device->ethdev, error);
	if (rc < 0)
		release_members(device);
	return rc;
}

void keep_memif_socket(const char *devargs)
{
	char holder[DEVARGS_MAX] = "", path[DEVARGS_MAX] = "", value[DEVARGS_MAX];
	uint16_t ethdev;

	if (!strstr(devargs, "net_memif") || !devargs_get(devargs, "role", value) ||
	    strcmp(value, "server") != 0)
		return;
	devargs_get(devargs, "socket", path);
	devargs_append(holder, NULL, "net_memif_%08x", XXH32(path, strlen(path), 0));
	if (rte_eth_dev_get_port_by_name(holder, &ethdev) == 0)
		return;
	devargs_append(holder, NULL, ",role=server,id=%u", UINT32_MAX);
	if (*path)
		devargs_append(holder, NULL, ",socket=%s", path);
	if (devargs_get(devargs, "socket-abstract", value))
		devargs_append(holder, NULL, ",socket-abstract=%s", value);
	if (oh_dev_probe(holder) < 0)
		log_warning("the memif socket of %s cannot be used again until a restart", devargs);
}

/* A member that is closed before its bond is not reset by it. */
static void release_tap_members(struct device *device)
{
	struct rte_eth_dev_info info;

	for (unsigned i = device->member_count; i-- > 0;) {
		uint16_t member = device->members[i];

		if (rte_eth_dev_info_get(member, &info) < 0 ||
		    strcmp(info.driver_name, "net_tap") != 0 || rte_eth_dev_stop(member) < 0)
			continue;
		release(member);
		device->members[i] = device->members[--device->member_count];
	}
}

void unprobe_device(struct device *device)
{
	if (!OH_TAP_SURVIVES_RESET)
		release_tap_members(device);
	release(device->ethdev);
	release_members(device);
}
