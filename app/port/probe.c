/* SPDX-License-Identifier: BSD-3-Clause */
#include "app/port/probe.h"

#include <net/if.h>
#include <stdio.h>
#include <sys/socket.h>
#include <unistd.h>

#include <rte_dev.h>
#include <rte_ethdev.h>
#include <rte_pci.h>
#include <xxhash.h>

#include "app/log.h"
#include "lib/base/dpdk.h"

/* af_packet's frames hold a kernel header before the packet, and are 2 KiB unless told. */
#define AF_PACKET_OVERHEAD 128
#define AF_PACKET_FRAME 2048

static bool claimed[RTE_MAX_ETHPORTS];

int device_fail(struct oh_error *error, int code, const char *verb, const char *name)
{
	const char *cause = log_take_dpdk_message();

	code = code < -1 ? -code : EIO; /* many drivers return a bare -1 */
	return oh_fail(error, code, "cannot %s %s: %s", verb, name,
		       *cause ? cause : strerror(code));
}

/* The name as ethdev has it: a PCI address may be typed without its domain. */
static void canonical_name(const char *devargs, char *name)
{
	struct rte_pci_addr address;

	devargs_name(devargs, name);
	if (rte_pci_addr_parse(name, &address) == 0)
		rte_pci_device_name(&address, name, DEVARGS_MAX);
}

static bool may_open_raw_sockets(void)
{
	int fd = socket(AF_PACKET, SOCK_RAW | SOCK_CLOEXEC, 0);

	if (fd >= 0)
		close(fd);
	return fd >= 0 || errno != EPERM;
}

/* Drivers say little when they fail, so the usual causes are looked for first. */
static int check_before_probing(const char *devargs, const char *name, struct oh_error *error)
{
	char value[DEVARGS_MAX];

	if (devargs_is_pci(devargs) && !rte_eal_has_hugepages())
		return oh_fail(error, ENOTSUP,
			       "%s is a PCI device, which needs huge pages: reserve some "
			       "(dpdk-hugepages.py --setup 2G) and restart onehopd",
			       name);
	for (const char *at = devargs; devargs_next(&at, "rx_pcap", value);)
		if (access(value, R_OK) < 0)
			return oh_fail(error, errno, "cannot read %s: %s", value, strerror(errno));
	if (strncmp(name, "net_af_", strlen("net_af_")) != 0 ||
	    !devargs_get(devargs, "iface", value))
		return 0;
	if (!if_nametoindex(value))
		return oh_fail(error, ENODEV, "Linux has no interface %s; see `ip link`", value);
	if (!may_open_raw_sockets())
		return oh_fail(error, EPERM,
			       "%s needs CAP_NET_RAW: run onehopd as root, or grant it", name);
	return 0;
}

static int explain_failed_probe(const char *devargs, const char *name, int rc,
				struct oh_error *error)
{
	struct oh_error cause;

	rc = device_fail(&cause, rc, "open", name);
	if (devargs_is_pci(devargs))
		return oh_fail(error, -rc,
			       "%s; check that `dpdk-devbind.py --status` shows it bound to "
			       "vfio-pci, and that its driver is installed (librte-meta-allpmds)",
			       cause.message);
	if (strstr(cause.message, "failed to parse device"))
		return oh_fail(error, ENODEV,
			       "%s is neither a PCI address nor a virtual device whose driver is "
			       "installed (such as net_pcap0; librte-meta-allpmds has them all)",
			       name);
	return oh_fail(error, -rc, "%s", cause.message);
}

/* Some drivers name a port otherwise than its device, so a new port is known by being new. */
static int probe_new(const char *devargs, const char *name, uint16_t *ethdev,
		     struct oh_error *error)
{
	bool existed[RTE_MAX_ETHPORTS];
	int rc = check_before_probing(devargs, name, error);

	if (rc < 0)
		return rc;
	for (uint16_t id = 0; id < RTE_MAX_ETHPORTS; id++)
		existed[id] = rte_eth_dev_is_valid_port(id);
	log_take_dpdk_message();
	rc = rte_dev_probe(devargs);
	if (rc < 0)
		return explain_failed_probe(devargs, name, rc, error);
	for (*ethdev = 0; *ethdev < RTE_MAX_ETHPORTS; ++*ethdev)
		if (!existed[*ethdev] && rte_eth_dev_is_valid_port(*ethdev))
			return 0;
	return oh_fail(error, ENODEV, "%s is not an Ethernet device", name);
}

/* A device that an EAL option has already probed is taken as it is. */
static int claim(const char *devargs, uint16_t *ethdev, struct oh_error *error)
{
	char name[DEVARGS_MAX];
	int rc = 0;

	canonical_name(devargs, name);
	if (rte_eth_dev_get_port_by_name(name, ethdev) < 0)
		rc = probe_new(devargs, name, ethdev, error);
	if (rc < 0)
		return rc;
	if (claimed[*ethdev])
		return oh_fail(error, EBUSY, "device %s belongs to another port", name);
	claimed[*ethdev] = true;
	return 0;
}

static void release(uint16_t ethdev)
{
	struct rte_eth_dev_info info;
	bool known = rte_eth_dev_info_get(ethdev, &info) == 0;

	claimed[ethdev] = false;
	if (rte_eth_dev_close(ethdev) < 0)
		log_warning("DPDK port %u did not close cleanly", ethdev);
	/* One PCI function may carry several ports. */
	if (known && rte_eth_find_next_of(0, info.device) == RTE_MAX_ETHPORTS)
		rte_dev_remove(info.device);
}

static void release_members(struct device *device)
{
	while (device->member_count)
		release(device->members[--device->member_count]);
}

static int claim_member(const char *devargs, struct device *device, struct oh_error *error)
{
	int rc;

	if (device->member_count == DEVICE_MEMBERS_MAX)
		return oh_fail(error, E2BIG, "a bond has at most %d members", DEVICE_MEMBERS_MAX);
	rc = claim(devargs, &device->members[device->member_count], error);
	device->member_count += rc == 0;
	device->physical |= devargs_is_pci(devargs);
	return rc;
}

/* Members come inside the bond's own arguments or after `member`. The driver needs them probed. */
static int claim_members(const struct device_config *config, struct device *device, char *devargs,
			 struct oh_error *error)
{
	char name[DEVARGS_MAX];
	int rc = 0;

	for (const char *at = config->devargs; rc == 0 && devargs_next(&at, OH_BOND_MEMBER, name);)
		rc = claim_member(name, device, error);
	for (unsigned i = 0; rc == 0 && i < config->member_count; i++) {
		rc = claim_member(config->members[i], device, error);
		canonical_name(config->members[i], name);
		if (rc == 0)
			rc = devargs_append(devargs, error, "," OH_BOND_MEMBER "=%s", name);
	}
	return rc;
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

int probe_device(const struct device_config *config, struct device *device, struct oh_error *error)
{
	char devargs[DEVARGS_MAX];
	int rc;

	snprintf(devargs, sizeof(devargs), "%s", config->devargs);
	device->physical = devargs_is_pci(devargs);
	rc = claim_members(config, device, devargs, error);
	if (rc == 0)
		rc = size_af_packet_frames(devargs, config->mtu, error);
	if (rc == 0)
		rc = claim(devargs, &device->ethdev, error);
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
	if (rte_dev_probe(holder) < 0)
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
