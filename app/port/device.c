/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * Setting up a port. Nothing is assumed of a driver: each setting is asked for only if
 * rte_eth_dev_info offers it, and the optional calls may all answer -ENOTSUP.
 */
#include "app/port/device.h"

#include <stdio.h>
#include <sys/stat.h>

#include <rte_ethdev.h>

#include "app/datapath/state.h"
#include "app/log.h"
#include "app/port/link.h"
#include "app/port/pool.h"
#include "app/port/probe.h"

#define RX_DESCRIPTORS 2048
#define TX_DESCRIPTORS 1024
#define FRAME_OVERHEAD (RTE_ETHER_HDR_LEN + 2 * RTE_VLAN_HLEN + RTE_ETHER_CRC_LEN)
/* A port's buffers also wait in the tx queues of this many ports, and with the exception thread. */
#define TX_PORTS_ALLOWED_FOR 4
#define EXCEPTION_BUFFERS 4096
#define PCAP_RECORD_MIN 58 /* a record's header and the shortest useful frame */

#define RSS_FLOWS (RTE_ETH_RSS_IP | RTE_ETH_RSS_TCP | RTE_ETH_RSS_UDP | RTE_ETH_RSS_SCTP)

/* What rte_eth_dev_info cannot tell about some virtual drivers. */
enum trait {
	ALL_QUEUES = 1 << 0,  /* its arguments made the queues, and each may receive */
	ONE_QUEUE = 1 << 1,   /* more only on request: the far end must agree */
	SOFT_MTU = 1 << 2,    /* it claims 1500 bytes at most, yet carries more */
	KERNEL_LINK = 1 << 3, /* link and MTU are those of a Linux interface */
};

static unsigned traits_of(const char *driver)
{
	static const struct {
		const char *driver;
		unsigned traits;
	} known[] = {
		{"net_af_xdp", ALL_QUEUES | SOFT_MTU | KERNEL_LINK},
		{"net_af_packet", ALL_QUEUES | SOFT_MTU | KERNEL_LINK},
		{"net_pcap", ALL_QUEUES | SOFT_MTU},
		{"net_memif", ONE_QUEUE | SOFT_MTU},
		{"net_tap", ONE_QUEUE | SOFT_MTU},
		{"net_ring", ONE_QUEUE | SOFT_MTU},
		{"net_null", SOFT_MTU},
	};

	for (size_t i = 0; i < OH_COUNT(known); i++)
		if (strcmp(driver, known[i].driver) == 0)
			return known[i].traits;
	return 0;
}

/* One port being set up. */
struct setup {
	const struct device_config *config;
	struct device *device;
	struct rte_eth_dev_info info;
	unsigned traits;
	uint16_t rx_descriptors, tx_descriptors;
	char name[DEVARGS_MAX];
	struct oh_error *error;
};

static int check(const struct setup *setup, int rc, const char *verb)
{
	return rc < 0 ? device_fail(setup->error, rc, verb, setup->name) : 0;
}

static int choose_queues(struct setup *setup)
{
	const struct rte_eth_dev_info *info = &setup->info;
	unsigned rx = setup->config->queues, tx = rx;

	if (rx > info->max_rx_queues)
		return oh_fail(setup->error, EINVAL, "%s has only %u receive queues", setup->name,
			       info->max_rx_queues);
	if (rx == 0 && setup->traits & ALL_QUEUES) {
		rx = info->max_rx_queues;
		tx = info->max_tx_queues;
	} else if (rx == 0) {
		tx = setup->traits & ONE_QUEUE ? 1 : setup->config->workers;
		rx = info->flow_type_rss_offloads & RSS_FLOWS ? tx : 1;
		if (!setup->device->physical)
			tx = rx;
	}
	setup->device->rx_queues = OH_MIN(rx, info->max_rx_queues);
	setup->device->tx_queues = OH_MIN(tx, info->max_tx_queues);
	return 0;
}

static int choose_mtu(struct setup *setup)
{
	struct device *device = setup->device;
	unsigned wanted = setup->config->mtu;
	unsigned most = setup->traits & SOFT_MTU ? DEVICE_MTU_MAX : setup->info.max_mtu;

	if (setup->traits & KERNEL_LINK) {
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
	return 0;
}

static int on_link_event(uint16_t ethdev OH_UNUSED, enum rte_eth_event_type type OH_UNUSED,
			 void *context, void *result OH_UNUSED)
{
	const struct device *device = context;

	device->on_link_event();
	return 0;
}

static int configure(struct setup *setup)
{
	const struct rte_eth_dev_info *info = &setup->info;
	struct device *device = setup->device;
	struct rte_eth_conf conf = {0}; /* so VLAN tags are not stripped */
	uint64_t wanted = RTE_ETH_RX_OFFLOAD_VLAN_FILTER;

	conf.rxmode.mtu = setup->traits & SOFT_MTU ? 0 : device->mtu_limit;
	if (device->mtu_limit > RTE_ETHER_MTU)
		wanted |= RTE_ETH_RX_OFFLOAD_SCATTER;
	conf.rxmode.offloads = wanted & info->rx_offload_capa;
	device->filters_vlans = conf.rxmode.offloads & RTE_ETH_RX_OFFLOAD_VLAN_FILTER;
	if (device->rx_queues > 1 && info->flow_type_rss_offloads & RSS_FLOWS) {
		conf.rxmode.mq_mode = RTE_ETH_MQ_RX_RSS;
		conf.rx_adv_conf.rss_conf.rss_hf = info->flow_type_rss_offloads & RSS_FLOWS;
	}
	if (device->physical && *info->dev_flags & RTE_ETH_DEV_INTR_LSC && device->on_link_event) {
		conf.intr_conf.lsc = 1;
		rte_eth_dev_callback_register(device->ethdev, RTE_ETH_EVENT_INTR_LSC, on_link_event,
					      device);
	}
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

static unsigned ring_size(const struct device_config *config)
{
	/* Half of it holds a burst from every thread: see `patient` in struct dp_port. */
	return rte_align32pow2(OH_MAX(1024, 4 * OH_BURST * (config->workers + 1)));
}

static unsigned count_buffers(const struct setup *setup)
{
	const struct device *device = setup->device;
	unsigned links = OH_MAX(device->member_count, 1);
	unsigned for_thread = TX_PORTS_ALLOWED_FOR * TX_DESCRIPTORS + 2 * POOL_CACHE + OH_BURST;

	if (setup->config->buffers)
		return setup->config->buffers;
	return links * device->rx_queues * setup->rx_descriptors +
	       setup->config->workers * for_thread + ring_size(setup->config) + EXCEPTION_BUFFERS +
	       buffers_for_replay(setup->config->devargs);
}

static int create_queues(struct setup *setup)
{
	struct device *device = setup->device;
	int socket = rte_eth_dev_socket_id(device->ethdev);
	bool paged = strcmp(device->driver, "net_af_xdp") == 0 ||
		     (device->member_count && !device->physical);
	unsigned frame_size = strcmp(device->driver, "net_af_packet") == 0
				      ? af_packet_frame_size(device->mtu_limit)
				      : device->mtu_limit + (unsigned)FRAME_OVERHEAD;
	char name[RTE_RING_NAMESIZE];
	int rc;

	if (!rte_eal_has_hugepages())
		socket = SOCKET_ID_ANY; /* all of that memory counts as node 0 */
	rc = check(setup,
		   rte_eth_dev_adjust_nb_rx_tx_desc(device->ethdev, &setup->rx_descriptors,
						    &setup->tx_descriptors),
		   "size the queues of");
	if (rc == 0)
		rc = pool_create(count_buffers(setup), frame_size, paged, socket, &device->pool,
				 setup->error);
	for (unsigned queue = 0; rc == 0 && queue < device->rx_queues; queue++)
		rc = check(setup,
			   rte_eth_rx_queue_setup(device->ethdev, queue, setup->rx_descriptors,
						  socket, NULL, device->pool),
			   "set up a receive queue of");
	for (unsigned queue = 0; rc == 0 && queue < device->tx_queues; queue++)
		rc = check(setup,
			   rte_eth_tx_queue_setup(device->ethdev, queue, setup->tx_descriptors,
						  socket, NULL),
			   "set up a transmit queue of");
	if (rc < 0)
		return rc;
	snprintf(name, sizeof(name), "port%u", device->ethdev);
	device->ring = rte_ring_create(name, ring_size(setup->config), socket, RING_F_SC_DEQ);
	return device->ring ? 0 : oh_fail_memory(setup->error);
}

/* A paused router only moves the queue to its neighbor, where it delays other traffic too. */
static void turn_pause_frames_off(uint16_t ethdev)
{
	struct rte_eth_fc_conf pause;

	if (rte_eth_dev_flow_ctrl_get(ethdev, &pause) < 0 || pause.mode == RTE_ETH_FC_NONE)
		return;
	pause.mode = RTE_ETH_FC_NONE;
	if (rte_eth_dev_flow_ctrl_set(ethdev, &pause) < 0)
		log_warning("DPDK port %u keeps its pause frames on", ethdev);
}

int device_set_mac(struct device *device, const struct oh_mac *mac, struct oh_error *error)
{
	struct rte_ether_addr address;
	int rc = -ENOTSUP;

	memcpy(&address, mac, sizeof(address));
	/* A Linux interface is only borrowed, and keeps its own address. */
	if (!(traits_of(device->driver) & KERNEL_LINK))
		rc = rte_eth_dev_default_mac_addr_set(device->ethdev, &address);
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
		rc = device_set_mac(device, &device->mac, setup->error);
	} else if (rte_is_zero_ether_addr(&own)) { /* as net_ring's is */
		rte_eth_random_addr(device->mac.bytes);
		rc = device_set_mac(device, &device->mac, setup->error);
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

static int start(struct setup *setup)
{
	struct device *device = setup->device;
	char value[DEVARGS_MAX];
	int rc = check(setup, rte_eth_dev_info_get(device->ethdev, &setup->info), "query");

	if (rc < 0)
		return rc;
	device->driver = setup->info.driver_name;
	setup->traits = traits_of(device->driver);
	if (setup->traits & KERNEL_LINK)
		device->ifindex = setup->info.if_index;
	device->patient = devargs_get(setup->config->devargs, "rx_pcap", value) &&
			  !replays_forever(setup->config->devargs);
	device->keepalive = device->member_count > 0;

	rc = choose_queues(setup);
	if (rc == 0)
		rc = choose_mtu(setup);
	if (rc == 0)
		rc = configure(setup);
	if (rc == 0)
		rc = create_queues(setup);
	if (rc < 0)
		return rc;
	turn_pause_frames_off(device->ethdev);
	rc = check(setup, rte_eth_dev_start(device->ethdev), "start");
	return rc < 0 ? rc : set_filters(setup);
}

int device_open(const struct device_config *config, struct device *device, struct oh_error *error)
{
	struct setup setup = {
		.config = config,
		.device = device,
		.rx_descriptors = RX_DESCRIPTORS,
		.tx_descriptors = TX_DESCRIPTORS,
		.error = error,
	};
	int rc = probe_device(config, device, error);

	if (rc < 0)
		return rc;
	devargs_name(config->devargs, setup.name);
	log_take_dpdk_message();
	rc = start(&setup);
	if (rc < 0)
		device_close(device);
	else
		device_poll(device);
	return rc;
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
	rte_eth_dev_callback_unregister(device->ethdev, RTE_ETH_EVENT_INTR_LSC, on_link_event,
					device);
	if (rte_eth_dev_stop(device->ethdev) < 0)
		log_warning("DPDK port %u did not stop cleanly", device->ethdev);
	unprobe_device(device);
	rte_ring_free(device->ring);
	pool_retire(device->pool);
	device->ring = NULL;
	device->pool = NULL;
}

int device_accept_vlan(struct device *device, uint16_t vlan, bool accept, struct oh_error *error)
{
	int rc = device->filters_vlans ? rte_eth_dev_vlan_filter(device->ethdev, vlan, accept) : 0;

	return rc < 0 ? device_fail(error, rc, "change the VLAN filter of", device->driver) : 0;
}

bool device_poll(struct device *device)
{
	struct rte_eth_stats stats;
	struct rte_eth_link link;
	bool up = false;

	if (rte_eth_link_get_nowait(device->ethdev, &link) == 0) {
		up = link.link_status == RTE_ETH_LINK_UP;
		device->link_mbps =
			link.link_speed == RTE_ETH_SPEED_NUM_UNKNOWN ? 0 : link.link_speed;
	}
	if (device->ifindex)
		up = kernel_link_is_running(device->ifindex);
	if (rte_eth_stats_get(device->ethdev, &stats) == 0) {
#define X(name) device->name = stats.name;
		DEVICE_COUNTS(X)
#undef X
	}
	return atomic_exchange(&device->link_up, up) != up;
}
