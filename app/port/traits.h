/* SPDX-License-Identifier: BSD-3-Clause */
/* What rte_eth_dev_info does not tell about a driver, or tells wrongly. */
#pragma once

enum trait {
	TRAIT_ALL_QUEUES = 1 << 0,  /* its arguments made the queues, and each may receive */
	TRAIT_ONE_QUEUE = 1 << 1,   /* more only on request: the far end must agree */
	TRAIT_SOFT_MTU = 1 << 2,    /* it claims 1500 bytes at most, yet carries more */
	TRAIT_KERNEL_LINK = 1 << 3, /* link and MTU are those of a Linux interface */

	TRAIT_FALSE_QUEUES = 1 << 4,  /* it offers two queues, and can use one */
	TRAIT_PAIRED_QUEUES = 1 << 5, /* a transmit queue enables a receive queue, RSS or not */
	TRAIT_POWER_QUEUES = 1 << 6,  /* its receive queues must be a power of two */
	TRAIT_POWER_BUFFERS = 1 << 7, /* it fills a buffer only up to a power of two */
	TRAIT_TWO_RINGS = 1 << 8,     /* each receive queue takes its descriptors' buffers twice */
	TRAIT_VLAN_FILTER = 1 << 9,   /* its host passes only the VLANs that it was told of */
	/* Its host may ignore all-multicast in silence, and refuse more than the host's own MTU. */
	TRAIT_VF = 1 << 10,
};

unsigned traits_of(const char *driver);
