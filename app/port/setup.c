/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * Nothing is assumed of a driver: each setting is asked for only if rte_eth_dev_info offers it, and
 * the optional calls may all answer -ENOTSUP. traits.h has what cannot be asked.
 */
#include "app/port/setup.h"

#include <sys/stat.h>

#include <rte_ethdev.h>

#include "app/datapath/state.h"
#include "app/log.h"
#include "app/port/link.h"
#include "app/port/offloads.h"
#include "app/port/pool.h"
#include "app/port/probe.h"
#include "app/port/traits.h"

#define RX_DESCRIPTORS 2048
#define TX_DESCRIPTORS 1024
#define UNTAGGED_OVERHEAD (RTE_ETHER_HDR_LEN + RTE_ETHER_CRC_LEN)
#define TAG_ROOM (2U * RTE_VLAN_HLEN)
/* Drivers compare their MTU, with this much added at most, to the size of a buffer. */
#define DRIVER_OVERHEAD (UNTAGGED_OVERHEAD + TAG_ROOM + 12)
/* A port's buffers also wait in the tx queues of this many ports, and with the exception thread. */
#define TX_PORTS_ALLOWED_FOR 4
#define EXCEPTION_BUFFERS 4096
#define PCAP_RECORD_MIN 58 /* a record's header and the shortest useful frame */

#define RSS_FLOWS (RTE_ETH_RSS_IP | RTE_ETH_RSS_TCP | RTE_ETH_RSS_UDP | RTE_ETH_RSS_SCTP)

/* A bond has the other traits of its members. */
#define TRAITS_NOT_OF_A_BOND (TRAIT_ONE_QUEUE | TRAIT_SOFT_MTU | TRAIT_KERNEL_LINK)

/* One port being set up. */
struct setup {
	const struct device_config *config;
	struct device *device;
	struct rte_eth_dev_info info;
	uint16_t driver_mtu; /* with room for tags; 0: the driver is not told */
	uint16_t rx_descriptors, tx_descriptors;
	char name[DEVARGS_MAX];
	struct oh_error *error;
};

static int check(const struct setup *setup, int rc, const char *verb)
{
	return rc < 0 ? device_fail(setup->error, rc, verb, setup->name) : 0;
}

/* Not every driver lowers max_mtu to what its longest frame allows. */
static int query(const struct setup *setup, uint16_t ethdev, struct rte_eth_dev_info *info)
{
	int rc = check(setup, rte_eth_dev_info_get(ethdev, info), "query");

	if (rc == 0 && setup->device->physical)
		info->max_mtu = OH_MIN(info->max_mtu, info->max_rx_pktlen - UNTAGGED_OVERHEAD);
	return rc;
}

/*
 * A bond takes its members in when it is first configured. Until then it claims 65,535 queues and
 * every hash, and no offload. Even then it does not tell their MTU.
 */
static int query_bond(struct setup *setup)
{
	struct device *device = setup->device;
	struct rte_eth_dev_info member;
	int rc =
		check(setup, rte_eth_dev_configure(device->ethdev, 1, 1, &(struct rte_eth_conf){0}),
		      "configure");

	if (rc == 0)
		rc = query(setup, device->ethdev, &setup->info);
	for (unsigned i = 0; rc == 0 && i < device->member_count; i++) {
		rc = query(setup, device->members[i], &member);
		if (rc < 0)
			break;
		if (device->physical)
			setup->info.max_mtu = OH_MIN(setup->info.max_mtu, member.max_mtu);
		device->traits |= traits_of(member.driver_name) & ~TRAITS_NOT_OF_A_BOND;
	}
	return rc;
}

static int choose_queues(struct setup *setup)
{
	const struct rte_eth_dev_info *info = &setup->info;
	struct device *device = setup->device;
	unsigned rx = setup->config->queues, tx = rx;

	if (rx > info->max_rx_queues)
		return oh_fail(setup->error, EINVAL, "%s has only %u receive queues", setup->name,
			       info->max_rx_queues);
	if (device->traits & TRAIT_FALSE_QUEUES) {
		if (rx > 1)
			log_warning("%s gets one queue: its driver cannot use more", setup->name);
		rx = tx = 1;
	} else if (rx == 0 && device->traits & TRAIT_ALL_QUEUES) {
		rx = info->max_rx_queues;
		tx = info->max_tx_queues;
	} else if (rx == 0) {
		bool spreads = info->flow_type_rss_offloads & RSS_FLOWS ||
			       device->traits & TRAIT_PAIRED_QUEUES;

		tx = device->traits & TRAIT_ONE_QUEUE ? 1 : setup->config->workers;
		rx = spreads ? OH_MIN(tx, info->max_rx_queues) : 1;
		if (device->traits & TRAIT_POWER_QUEUES)
			rx = rte_align32prevpow2(rx);
		if (!device->physical || device->traits & TRAIT_PAIRED_QUEUES)
			tx = rx;
	}
	device->rx_queues = rx;
	device->tx_queues = OH_MIN(tx, info->max_tx_queues);
	return 0;
}

static int choose_mtu(struct setup *setup)
{
	struct device *device = setup->device;
	unsigned wanted = setup->config->mtu;
	unsigned most = device->traits & TRAIT_SOFT_MTU ? DEVICE_MTU_MAX : setup->info.max_mtu;

	if (device->traits & TRAIT_KERNEL_LINK) {
		most = kernel_link_mtu(device->ifindex);
		if (wanted > most)
			return oh_fail(
				setup->error, EINVAL,
				"the Linux interface of %s has an MTU of %u; raise that first",
				setup->name, most);
		if (strcmp(device->driver, "net_af_xdp") == 0)
			most = OH_MIN(most, setup->info.max_mtu);
	}
	if (wanted > most)
		return oh_fail(setup->error, EINVAL, "%s allows an MTU of at most %u", setup->name,
			       most);
	device->mtu = wanted ? wanted : OH_MIN(most, RTE_ETHER_MTU);
	device->mtu_limit = OH_MIN(most, OH_MAX(device->mtu, RTE_ETHER_MTU));
	if (!(device->traits & TRAIT_SOFT_MTU))
		setup->driver_mtu = device->mtu_limit;
	/* Drivers allow for two tags, one or none beyond their MTU, and do not say which. */
	if (device->physical && !(device->traits & TRAIT_VF))
		setup->driver_mtu = OH_MIN(setup->driver_mtu + TAG_ROOM, most);
	return 0;
}

/*
 * No scatter: a buffer holds a whole frame, and bnxt would fill a second ring of four times the
 * size. Tags are not stripped, and filtered only where a host insists: workers drop unknown VLANs
 * anyway, and on mlx5 the first filter shuts untagged frames out.
 */
static int configure(struct setup *setup)
{
	const struct rte_eth_dev_info *info = &setup->info;
	struct device *device = setup->device;
	struct rte_eth_conf conf = {.rxmode.mtu = setup->driver_mtu};

	device->filters_vlans = device->traits & TRAIT_VLAN_FILTER &&
				info->rx_offload_capa & RTE_ETH_RX_OFFLOAD_VLAN_FILTER;
	if (device->filters_vlans)
		conf.rxmode.offloads = RTE_ETH_RX_OFFLOAD_VLAN_FILTER;
	if (device->rx_queues > 1 && info->flow_type_rss_offloads & RSS_FLOWS) {
		conf.rxmode.mq_mode = RTE_ETH_MQ_RX_RSS;
		conf.rx_adv_conf.rss_conf.rss_hf = info->flow_type_rss_offloads & RSS_FLOWS;
	}
	/* With an interrupt, ethdev answers from its cache, and polling would notice nothing. */
	conf.intr_conf.lsc = device->physical && *info->dev_flags & RTE_ETH_DEV_INTR_LSC &&
			     probe_has_sure_interrupts(device->ethdev);
	conf.intr_conf.rmv = device->physical && *info->dev_flags & RTE_ETH_DEV_INTR_RMV;
	return check(
		setup,
		rte_eth_dev_configure(device->ethdev, device->rx_queues, device->tx_queues, &conf),
		"configure");
}

static bool replays_forever(const char *devargs)
{
	char value[DEVARGS_MAX];

	return devargs_get(devargs, "infinite_rx", value) && strcmp(value, "0") != 0;
}

/* The pcap driver keeps every packet of a file that it repeats. */
static size_t buffers_for_replay(const char *devargs)
{
	char path[DEVARGS_MAX];
	struct stat file;
	size_t buffers = 0;

	for (const char *at = devargs; devargs_next(&at, "rx_pcap", path);)
		if (replays_forever(devargs) && stat(path, &file) == 0)
			buffers += file.st_size / PCAP_RECORD_MIN;
	return OH_MIN(buffers, DEVICE_BUFFERS_MAX);
}

unsigned setup_ring_size(const struct device_config *config)
{
	/* Half of it holds a burst from every thread: see `patient` in struct dp_port. */
	return rte_align32pow2(OH_MAX(1024, 4 * OH_BURST * (config->workers + 1)));
}

static unsigned count_buffers(const struct setup *setup)
{
	const struct device *device = setup->device;
	unsigned rings = OH_MAX(device->member_count, 1) * device->rx_queues *
			 (device->traits & TRAIT_TWO_RINGS ? 2 : 1);
	unsigned for_thread = TX_PORTS_ALLOWED_FOR * TX_DESCRIPTORS + 2 * POOL_CACHE + OH_BURST;

	if (setup->config->buffers)
		return setup->config->buffers;
	return rings * setup->rx_descriptors + setup->config->workers * for_thread +
	       setup_ring_size(setup->config) + EXCEPTION_BUFFERS +
	       buffers_for_replay(setup->config->devargs);
}

static unsigned buffer_size(const struct setup *setup)
{
	const struct device *device = setup->device;
	unsigned size = device->mtu_limit + UNTAGGED_OVERHEAD + TAG_ROOM;

	if (strcmp(device->driver, "net_af_packet") == 0)
		return af_packet_frame_size(device->mtu_limit);
	if (device->physical)
		size = OH_MAX(size, setup->driver_mtu + (unsigned)DRIVER_OVERHEAD);
	return device->traits & TRAIT_POWER_BUFFERS ? rte_align32pow2(size) : size;
}

int setup_socket(const struct device *device)
{
	if (device->pool)
		return device->pool->socket_id;
	/* Without huge pages, all memory counts as node 0. */
	return rte_eal_has_hugepages() ? rte_eth_dev_socket_id(device->ethdev) : SOCKET_ID_ANY;
}

static int create_pool(struct setup *setup)
{
	struct device *device = setup->device;
	bool paged = strcmp(device->driver, "net_af_xdp") == 0 ||
		     (device->member_count && !device->physical);
	unsigned count = count_buffers(setup), size = buffer_size(setup);
	int socket = setup_socket(device);
	int rc = pool_create(count, size, paged, socket, &device->pool, setup->error);

	if (rc == 0 || socket == SOCKET_ID_ANY)
		return rc;
	rc = pool_create(count, size, paged, SOCKET_ID_ANY, &device->pool, setup->error);
	if (rc == 0)
		log_warning("NUMA node %d has too few huge pages for %s, whose buffers are on "
			    "another, which is slower: reserve more there",
			    socket, setup->name);
	return rc;
}

static int create_queues(struct setup *setup)
{
	struct device *device = setup->device;
	int rc = check(setup,
		       rte_eth_dev_adjust_nb_rx_tx_desc(device->ethdev, &setup->rx_descriptors,
							&setup->tx_descriptors),
		       "size the queues of");

	if (rc == 0)
		rc = create_pool(setup);
	for (unsigned queue = 0; rc == 0 && queue < device->rx_queues; queue++)
		rc = check(setup,
			   rte_eth_rx_queue_setup(device->ethdev, queue, setup->rx_descriptors,
						  setup_socket(device), NULL, device->pool),
			   "set up a receive queue of");
	if (rc < 0 && device->pool && strcmp(device->driver, "net_af_xdp") == 0)
		oh_error_set(
			setup->error,
			"cannot make an XDP socket for %s (the log has more); if the interface's "
			"Linux driver has no XDP, use net_af_packet",
			setup->name);
	for (unsigned queue = 0; rc == 0 && queue < device->tx_queues; queue++)
		rc = check(setup,
			   rte_eth_tx_queue_setup(device->ethdev, queue, setup->tx_descriptors,
						  setup_socket(device), NULL),
			   "set up a transmit queue of");
	return rc;
}

/*
 * A paused router only moves the queue to its neighbor, where it delays other traffic too.
 * Call it after the start, at which igb and em turn pause frames on again.
 */
static void turn_pause_frames_off(uint16_t ethdev)
{
	struct rte_eth_fc_conf pause;

	if (rte_eth_dev_flow_ctrl_get(ethdev, &pause) < 0 || pause.mode == RTE_ETH_FC_NONE)
		return;
	pause.mode = RTE_ETH_FC_NONE;
	if (rte_eth_dev_flow_ctrl_set(ethdev, &pause) < 0)
		log_warning("DPDK port %u keeps its pause frames on", ethdev);
}

/*
 * A bond's driver passes its MAC on late or never, so its members take every frame. An untrusted VF
 * cannot, and is given the MAC.
 */
static void open_members(const struct device *device, struct rte_ether_addr *address)
{
	if (rte_eth_promiscuous_enable(device->ethdev) < 0)
		log_warning("the members of DPDK port %u cannot be promiscuous", device->ethdev);
	for (unsigned i = 0; i < device->member_count && device->traits & TRAIT_VF; i++)
		if (rte_eth_dev_default_mac_addr_set(device->members[i], address) < 0)
			log_warning("DPDK port %u does not take its bond's MAC",
				    device->members[i]);
}

int setup_mac(const struct device *device, const struct oh_mac *mac, struct oh_error *error)
{
	struct rte_ether_addr address;
	int rc = -ENOTSUP;

	memcpy(&address, mac, sizeof(address));
	/* A Linux interface is only borrowed, and keeps its own address. */
	if (!(device->traits & TRAIT_KERNEL_LINK))
		rc = rte_eth_dev_default_mac_addr_set(device->ethdev, &address);
	if (device->member_count && device->physical)
		open_members(device, &address);
	if (rc < 0) /* then workers do the filtering */
		rc = rte_eth_promiscuous_enable(device->ethdev);
	if (rc < 0 && device->physical)
		return device_fail(error, rc, "set the MAC address to", oh_mac_text(mac).s);
	return 0;
}

static int set_filters(struct setup *setup)
{
	struct device *device = setup->device;
	struct rte_ether_addr own;
	int rc = check(setup, rte_eth_macaddr_get(device->ethdev, &own), "read the MAC of");

	if (rc < 0)
		return rc;
	memcpy(&device->mac, &own, sizeof(own));
	if (setup->config->has_mac && memcmp(&own, &setup->config->mac, sizeof(own)) != 0) {
		device->mac = setup->config->mac;
		rc = setup_mac(device, &device->mac, setup->error);
	} else if (rte_is_zero_ether_addr(&own)) { /* as net_ring's is */
		rte_eth_random_addr(device->mac.bytes);
		rc = setup_mac(device, &device->mac, setup->error);
	} else if (device->member_count && device->physical) {
		open_members(device, &own);
	}
	if (rc == 0 && setup->config->promisc && rte_eth_promiscuous_enable(device->ethdev) < 0 &&
	    device->physical)
		rc = oh_fail(setup->error, ENOTSUP, "%s cannot be promiscuous", setup->name);
	/* ND and OSPF use multicast groups that Linux joins on the TAP, unseen by the NIC. */
	/* A bond that takes no multicast drops ARP too. Workers filter what promiscuity lets in. */
	if (rte_eth_allmulticast_enable(device->ethdev) < 0 &&
	    rte_eth_promiscuous_enable(device->ethdev) < 0 && device->physical)
		log_warning("%s does not take all multicast; IPv6 ND and OSPF may fail",
			    setup->name);
	return rc;
}

static void warn_of_unread_queues(const struct setup *setup)
{
	const struct device *device = setup->device;
	unsigned queues = offloads_rx_queues(device->ifindex);

	if (queues > device->rx_queues)
		log_warning("%s reads %u of its interface's %u queues, and misses what the others "
			    "receive: add queue_count=%u",
			    setup->name, device->rx_queues, queues, queues);
}

static int start(struct setup *setup)
{
	struct device *device = setup->device;
	int rc = check(setup, rte_eth_dev_start(device->ethdev), "start");

	if (rc < 0)
		return rc;
	turn_pause_frames_off(device->ethdev);
	for (unsigned i = 0; i < device->member_count; i++)
		turn_pause_frames_off(device->members[i]);
	if (strcmp(device->driver, "net_af_xdp") == 0)
		warn_of_unread_queues(setup);
	return set_filters(setup);
}

int setup_device(const struct device_config *config, struct device *device, struct oh_error *error)
{
	struct setup setup = {
		.config = config,
		.device = device,
		.rx_descriptors = RX_DESCRIPTORS,
		.tx_descriptors = TX_DESCRIPTORS,
		.error = error,
	};
	char value[DEVARGS_MAX];
	int rc;

	devargs_name(config->devargs, setup.name);
	log_take_dpdk_message();
	rc = query(&setup, device->ethdev, &setup.info);
	if (rc < 0)
		return rc;
	device->driver = setup.info.driver_name;
	device->traits = traits_of(device->driver);
	if (device->traits & TRAIT_KERNEL_LINK)
		device->ifindex = setup.info.if_index;
	device->patient =
		devargs_get(config->devargs, "rx_pcap", value) && !replays_forever(config->devargs);
	device->keepalive = device->member_count > 0;

	if (device->member_count)
		rc = query_bond(&setup);
	if (rc == 0)
		rc = choose_queues(&setup);
	if (rc == 0)
		rc = choose_mtu(&setup);
	if (rc == 0)
		rc = configure(&setup);
	if (rc == 0)
		rc = create_queues(&setup);
	return rc < 0 ? rc : start(&setup);
}
