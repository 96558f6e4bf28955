/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * One PCI NIC, in place of DPDK's ethdev and hot-plug calls. It refuses what ethdev's documentation
 * says a driver refuses: offloads, queues, MTUs and hashes past what it offered, and calls out of
 * order. Given a real driver's name, it also has the habits of that driver's source.
 */
#pragma once

#include <stdbool.h>

#include <rte_ethdev.h>

#define MOCK_ADDRESS "0000:01:00.0"
#define MOCK_SOCKET 1

struct mock_nic {
	/* Set by the test. */
	struct rte_eth_dev_info info;
	uint32_t flags;
	bool huge_pages, lacks_vfio;
	bool minimal;	  /* every optional call answers -ENOTSUP */
	int failing_call; /* counts down over the calls that may fail; 0: none does */
	enum rte_iova_mode iova_mode;
	unsigned bare_nodes; /* a bit for each NUMA node without huge pages */
	struct rte_eth_link link;
	struct rte_eth_stats stats;

	/* What was done to it. */
	bool probed, opened, configured, started, promiscuous, all_multicast;
	struct rte_eth_conf conf;
	uint16_t rx_queues, tx_queues, rx_ready, tx_ready;
	struct rte_ether_addr mac, second_mac; /* its filter has room for no third */
	enum rte_eth_fc_mode pause;
	bool vlans[4096];
	struct rte_ether_addr groups[8];
	unsigned group_count;
	struct rte_eth_link cached_link;
	rte_eth_dev_cb_fn callbacks[RTE_ETH_EVENT_MAX];
	unsigned callback_count;
	struct rte_mempool *pool; /* the last */
	unsigned pool_lent;	  /* set by the test: buffers that are not back */
	unsigned pools, rings, pool_buffers, pool_room;
	int pool_socket;
};

extern struct mock_nic nic;

/* A capable NIC that is not probed yet. */
void mock_reset(void);

void mock_interrupt(enum rte_eth_event_type event);

/* Whether a frame to the NIC's own MAC would arrive whole, in one buffer. VLAN 0 is none. */
bool mock_receives(uint16_t vlan, unsigned length);
bool mock_receives_group(const uint8_t *mac);
