/* SPDX-License-Identifier: BSD-3-Clause */
#include "app/port/traits.h"

#include <string.h>

#include "lib/base/util.h"

/* The comments say where to read it, in DPDK's source. */
static const struct {
	const char *driver;
	unsigned traits;
} known[] = {
	{"net_af_xdp", TRAIT_ALL_QUEUES | TRAIT_SOFT_MTU | TRAIT_KERNEL_LINK},
	{"net_af_packet", TRAIT_ALL_QUEUES | TRAIT_SOFT_MTU | TRAIT_KERNEL_LINK},
	{"net_pcap", TRAIT_ALL_QUEUES | TRAIT_SOFT_MTU},
	{"net_memif", TRAIT_ONE_QUEUE | TRAIT_SOFT_MTU},
	{"net_tap", TRAIT_ONE_QUEUE | TRAIT_SOFT_MTU},
	{"net_ring", TRAIT_ONE_QUEUE | TRAIT_SOFT_MTU},
	{"net_null", TRAIT_SOFT_MTU},
	/* eth_em_infos_get(), em_rctl_bsize() */
	{"net_e1000_em", TRAIT_FALSE_QUEUES | TRAIT_POWER_BUFFERS},
	/* virtio_dev_start(), and VIRTIO_NET_F_CTRL_VLAN, which it always asks for */
	{"net_virtio", TRAIT_PAIRED_QUEUES | TRAIT_VLAN_FILTER},
	/* vmxnet3_dev_configure(), vmxnet3_dev_rxtx_init() */
	{"net_vmxnet3", TRAIT_POWER_QUEUES | TRAIT_TWO_RINGS},
	/* iavf_config_promisc(), ixgbevf_dev_allmulticast_enable(), ixgbevf_dev_rx_init() */
	{"net_iavf", TRAIT_VF | TRAIT_VLAN_FILTER},
	{"net_ixgbe_vf", TRAIT_VF | TRAIT_VLAN_FILTER},
	{"net_e1000_igb_vf", TRAIT_VF | TRAIT_VLAN_FILTER},
	{"net_txgbe_vf", TRAIT_VF | TRAIT_VLAN_FILTER},
	{"net_hns3_vf", TRAIT_VF | TRAIT_VLAN_FILTER},
};

unsigned traits_of(const char *driver)
{
	for (size_t i = 0; i < OH_COUNT(known); i++)
		if (strcmp(driver, known[i].driver) == 0)
			return known[i].traits;
	return 0;
}
