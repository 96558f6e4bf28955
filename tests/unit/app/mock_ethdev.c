/* SPDX-License-Identifier: BSD-3-Clause */
#include "tests/unit/app/mock_ethdev.h"

#include <rte_dev.h>

#pragma GCC diagnostic ignored "-Wunused-parameter"

#define DESCRIPTORS_MAX 512

struct mock_nic nic;

void mock_reset(void)
{
	nic = (struct mock_nic){
		.info =
			{
				.driver_name = "net_mock",
				.dev_flags = &nic.flags,
				.max_rx_queues = 16,
				.max_tx_queues = 16,
				.max_mtu = 9600,
				.rx_offload_capa = UINT64_MAX,
				.flow_type_rss_offloads = RTE_ETH_RSS_IPV4 | RTE_ETH_RSS_IPV6 |
							  RTE_ETH_RSS_NONFRAG_IPV4_TCP |
							  RTE_ETH_RSS_VXLAN,
			},
		.flags = RTE_ETH_DEV_INTR_LSC,
		.huge_pages = true,
		.mac = {{2, 0, 0, 0, 0, 1}},
		.pause = RTE_ETH_FC_FULL,
	};
}

static bool fails(void)
{
	return nic.failing_call && --nic.failing_call == 0;
}

static int optional(bool *setting)
{
	*setting = !nic.minimal;
	return nic.minimal ? -ENOTSUP : 0;
}

int rte_eal_has_hugepages(void)
{
	return nic.huge_pages;
}

int rte_dev_probe(const char *devargs)
{
	if (nic.probed || !strstr(devargs, "01:00.0") || fails())
		return -ENODEV;
	nic.probed = nic.opened = true;
	return 0;
}

int rte_dev_remove(struct rte_device *dev)
{
	nic.probed = false;
	return 0;
}
int rte_eth_dev_is_valid_port(uint16_t port_id)
{
	return port_id == 0 && nic.opened;
}
int rte_eth_dev_socket_id(uint16_t port_id)
{
	return MOCK_SOCKET;
}

uint16_t rte_eth_find_next_of(uint16_t port_id_start, const struct rte_device *parent)
{
	return nic.opened ? 0 : RTE_MAX_ETHPORTS;
}

int rte_eth_dev_get_port_by_name(const char *name, uint16_t *port_id)
{
	*port_id = 0;
	return nic.opened && strcmp(name, MOCK_ADDRESS) == 0 ? 0 : -ENODEV;
}

int rte_eth_dev_info_get(uint16_t port_id, struct rte_eth_dev_info *dev_info)
{
	*dev_info = nic.info;
	return fails() ? -EIO : 0;
}

int rte_eth_dev_configure(uint16_t port_id, uint16_t nb_rx_queue, uint16_t nb_tx_queue,
			  const struct rte_eth_conf *eth_conf)
{
	if (nic.started || nb_rx_queue > nic.info.max_rx_queues ||
	    nb_tx_queue > nic.info.max_tx_queues || eth_conf->rxmode.mtu > nic.info.max_mtu ||
	    eth_conf->rxmode.offloads & ~nic.info.rx_offload_capa ||
	    eth_conf->txmode.offloads & ~nic.info.tx_offload_capa ||
	    eth_conf->rx_adv_conf.rss_conf.rss_hf & ~nic.info.flow_type_rss_offloads ||
	    (eth_conf->intr_conf.lsc && !(nic.flags & RTE_ETH_DEV_INTR_LSC)) || fails())
		return -EINVAL;
	nic.conf = *eth_conf;
	nic.rx_queues = nb_rx_queue;
	nic.tx_queues = nb_tx_queue;
	nic.configured = true;
	return 0;
}

int rte_eth_dev_adjust_nb_rx_tx_desc(uint16_t port_id, uint16_t *nb_rx_desc, uint16_t *nb_tx_desc)
{
	*nb_rx_desc = RTE_MIN(*nb_rx_desc, DESCRIPTORS_MAX);
	*nb_tx_desc = RTE_MIN(*nb_tx_desc, DESCRIPTORS_MAX);
	return fails() ? -EIO : 0;
}

int rte_eth_rx_queue_setup(uint16_t port_id, uint16_t rx_queue_id, uint16_t nb_rx_desc,
			   unsigned int socket_id, const struct rte_eth_rxconf *rx_conf,
			   struct rte_mempool *mb_pool)
{
	if (rx_queue_id >= nic.rx_queues || nb_rx_desc > DESCRIPTORS_MAX || !mb_pool || fails())
		return -EINVAL;
	nic.rx_ready++;
	return 0;
}

int rte_eth_tx_queue_setup(uint16_t port_id, uint16_t tx_queue_id, uint16_t nb_tx_desc,
			   unsigned int socket_id, const struct rte_eth_txconf *tx_conf)
{
	if (tx_queue_id >= nic.tx_queues || nb_tx_desc > DESCRIPTORS_MAX || fails())
		return -EINVAL;
	nic.tx_ready++;
	return 0;
}

int rte_eth_dev_start(uint16_t port_id)
{
	nic.started = nic.configured && nic.rx_ready == nic.rx_queues &&
		      nic.tx_ready == nic.tx_queues && !fails();
	return nic.started ? 0 : -EIO;
}

int rte_eth_dev_stop(uint16_t port_id)
{
	nic.started = false;
	return 0;
}

int rte_eth_dev_close(uint16_t port_id)
{
	nic.opened = nic.started;
	return nic.started ? -EBUSY : 0;
}

int rte_eth_macaddr_get(uint16_t port_id, struct rte_ether_addr *mac_addr)
{
	*mac_addr = nic.mac;
	return fails() ? -EIO : 0;
}

int rte_eth_dev_default_mac_addr_set(uint16_t port_id, struct rte_ether_addr *mac_addr)
{
	if (nic.minimal)
		return -ENOTSUP;
	nic.mac = *mac_addr;
	return 0;
}

int rte_eth_promiscuous_enable(uint16_t port_id)
{
	return optional(&nic.promiscuous);
}
int rte_eth_allmulticast_enable(uint16_t port_id)
{
	return optional(&nic.all_multicast);
}

int rte_eth_dev_flow_ctrl_get(uint16_t port_id, struct rte_eth_fc_conf *fc_conf)
{
	*fc_conf = (struct rte_eth_fc_conf){.mode = nic.pause};
	return nic.minimal ? -ENOTSUP : 0;
}

int rte_eth_dev_flow_ctrl_set(uint16_t port_id, struct rte_eth_fc_conf *fc_conf)
{
	nic.pause = fc_conf->mode;
	return 0;
}

int rte_eth_dev_vlan_filter(uint16_t port_id, uint16_t vlan_id, int on)
{
	if (!(nic.conf.rxmode.offloads & RTE_ETH_RX_OFFLOAD_VLAN_FILTER))
		return -ENOSYS;
	nic.vlans[vlan_id] = on;
	return 0;
}

int rte_eth_dev_callback_register(uint16_t port_id, enum rte_eth_event_type event,
				  rte_eth_dev_cb_fn cb_fn, void *cb_arg)
{
	nic.on_link = event == RTE_ETH_EVENT_INTR_LSC ? cb_fn : NULL;
	nic.on_link_context = cb_arg;
	return 0;
}

int rte_eth_dev_callback_unregister(uint16_t port_id, enum rte_eth_event_type event,
				    rte_eth_dev_cb_fn cb_fn, void *cb_arg)
{
	nic.on_link = NULL;
	return 0;
}

int rte_eth_link_get_nowait(uint16_t port_id, struct rte_eth_link *link)
{
	*link = nic.link;
	return 0;
}
int rte_eth_stats_get(uint16_t port_id, struct rte_eth_stats *stats)
{
	*stats = nic.stats;
	return 0;
}

struct rte_mempool *rte_pktmbuf_pool_create(const char *name, unsigned n, unsigned cache_size,
					    uint16_t priv_size, uint16_t data_room_size,
					    int socket_id)
{
	static struct rte_mempool pool;

	if (fails())
		return NULL;
	nic.pools++;
	nic.pool_buffers = pool.size = n;
	nic.pool_room = data_room_size;
	nic.pool_socket = socket_id;
	return &pool;
}

unsigned int rte_mempool_avail_count(const struct rte_mempool *mp)
{
	return mp->size;
}
void rte_mempool_free(struct rte_mempool *mp)
{
	nic.pools--;
}

struct rte_ring *rte_ring_create(const char *name, unsigned int count, int socket_id,
				 unsigned int flags)
{
	static struct rte_ring ring;

	if (fails())
		return NULL;
	nic.rings++;
	return &ring;
}

void rte_ring_free(struct rte_ring *r)
{
	nic.rings -= r != NULL;
}
