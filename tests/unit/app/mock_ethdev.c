/* SPDX-License-Identifier: BSD-3-Clause */
#include "tests/unit/app/mock_ethdev.h"

#include <stdlib.h>

#include <rte_dev.h>
#include <rte_vfio.h>

#pragma GCC diagnostic ignored "-Wunused-parameter"

#define DESCRIPTORS_MAX 2048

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
				.max_rx_pktlen = 9618,
				.rx_offload_capa = UINT64_MAX,
				.flow_type_rss_offloads = RTE_ETH_RSS_IPV4 | RTE_ETH_RSS_IPV6 |
							  RTE_ETH_RSS_NONFRAG_IPV4_TCP |
							  RTE_ETH_RSS_VXLAN,
			},
		.flags = RTE_ETH_DEV_INTR_LSC,
		.huge_pages = true,
		.iova_mode = RTE_IOVA_VA,
		.pause = RTE_ETH_FC_FULL,
	};
}

static bool is(const char *driver)
{
	return strcmp(nic.info.driver_name, driver) == 0;
}

void mock_interrupt(enum rte_eth_event_type event)
{
	nic.cached_link = nic.link;
	if (nic.callbacks[event])
		nic.callbacks[event](0, event, NULL, NULL);
}

bool mock_receives(uint16_t vlan, unsigned length)
{
	bool filters = nic.conf.rxmode.offloads & RTE_ETH_RX_OFFLOAD_VLAN_FILTER;
	unsigned room = nic.pool_room - RTE_PKTMBUF_HEADROOM;

	if (is("net_e1000_em"))
		room = rte_align32prevpow2(room);
	if (!nic.started || length > room || length > nic.conf.rxmode.mtu + RTE_ETHER_HDR_LEN)
		return false;
	if (vlan)
		return nic.vlans[vlan] || !(filters || is("net_virtio") || is("net_iavf"));
	/* mlx5_traffic_enable() makes the flow for untagged frames only while there is no filter.
	 */
	return !is("mlx5_pci") || !memchr(nic.vlans, true, sizeof(nic.vlans));
}

/* An untrusted VF is told that all-multicast is on, and it is not. */
bool mock_receives_group(const uint8_t *mac)
{
	for (unsigned i = 0; i < nic.group_count; i++)
		if (memcmp(&nic.groups[i], mac, RTE_ETHER_ADDR_LEN) == 0)
			return true;
	return nic.all_multicast && !is("net_iavf");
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

enum rte_iova_mode rte_eal_iova_mode(void)
{
	return nic.iova_mode;
}

int rte_vfio_is_enabled(const char *modname)
{
	return !nic.lacks_vfio;
}

int rte_dev_hotplug_handle_enable(void)
{
	return 0;
}

int rte_dev_probe(const char *devargs)
{
	if (nic.probed || !strstr(devargs, MOCK_ADDRESS) || fails())
		return -ENODEV;
	nic.probed = nic.opened = true;
	nic.rx_ready = nic.tx_ready = nic.group_count = 0;
	nic.mac = (struct rte_ether_addr){{2, 0, 0, 0, 0, 1}};
	nic.stats = (struct rte_eth_stats){0};
	memset(nic.vlans, 0, sizeof(nic.vlans));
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
	if (is("net_vmxnet3") && !rte_is_power_of_2(nb_rx_queue))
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

/* What the receive queues take from the pool at the start. */
static unsigned buffers_in_rings(void)
{
	unsigned rings = is("net_vmxnet3") ? 2 : 1;

	if (is("net_bnxt") && nic.conf.rxmode.offloads & RTE_ETH_RX_OFFLOAD_SCATTER)
		rings += 4;
	return rings * nic.rx_queues * DESCRIPTORS_MAX;
}

int rte_eth_dev_start(uint16_t port_id)
{
	if (buffers_in_rings() >= nic.pool_buffers)
		return -ENOMEM;
	if (is("net_e1000_igb"))
		nic.pause = RTE_ETH_FC_FULL;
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

int rte_eth_dev_mac_addr_add(uint16_t port_id, struct rte_ether_addr *mac_addr, uint32_t pool)
{
	if (!rte_is_zero_ether_addr(&nic.second_mac))
		return -ENOSPC;
	nic.second_mac = *mac_addr;
	return 0;
}

int rte_eth_dev_mac_addr_remove(uint16_t port_id, struct rte_ether_addr *mac_addr)
{
	if (rte_is_same_ether_addr(mac_addr, &nic.second_mac))
		nic.second_mac = (struct rte_ether_addr){{0}};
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

int rte_eth_dev_set_mc_addr_list(uint16_t port_id, struct rte_ether_addr *mc_addr_set,
				 uint32_t nb_mc_addr)
{
	if (nb_mc_addr > RTE_DIM(nic.groups) || (!nb_mc_addr && mc_addr_set))
		return -EINVAL;
	for (nic.group_count = 0; nic.group_count < nb_mc_addr; nic.group_count++)
		nic.groups[nic.group_count] = mc_addr_set[nic.group_count];
	return 0;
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
	nic.callback_count += !nic.callbacks[event];
	nic.callbacks[event] = cb_fn;
	return 0;
}

int rte_eth_dev_callback_unregister(uint16_t port_id, enum rte_eth_event_type event,
				    rte_eth_dev_cb_fn cb_fn, void *cb_arg)
{
	nic.callback_count -= nic.callbacks[event] != NULL;
	nic.callbacks[event] = NULL;
	return 0;
}

int rte_eth_link_get_nowait(uint16_t port_id, struct rte_eth_link *link)
{
	*link = nic.conf.intr_conf.lsc ? nic.cached_link : nic.link;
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
	struct mock_pool {
		struct rte_mempool pool;
		struct rte_mempool_cache caches[RTE_MAX_LCORE];
		struct rte_pktmbuf_pool_private private;
	} * made;

	if ((socket_id >= 0 && nic.bare_nodes >> socket_id & 1) || fails())
		return NULL;
	made = aligned_alloc(RTE_CACHE_LINE_SIZE, sizeof(*made));
	memset(made, 0, sizeof(*made));
	made->pool.cache_size = cache_size;
	made->pool.local_cache = made->caches;
	nic.pools++;
	nic.pool_buffers = made->pool.size = n;
	nic.pool_room = made->private.mbuf_data_room_size = data_room_size;
	nic.pool_socket = made->pool.socket_id = socket_id;
	return nic.pool = &made->pool;
}

unsigned int rte_mempool_avail_count(const struct rte_mempool *mp)
{
	return mp->size - nic.pool_lent;
}

void rte_mempool_free(struct rte_mempool *mp)
{
	nic.pools--;
	free(mp);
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
