/* SPDX-License-Identifier: BSD-3-Clause */
/* What differs between the DPDK versions that onehop builds with, 22.11 to 24.11. */
#pragma once

#include <rte_version.h>

#define OH_DPDK_SINCE(year, month) (RTE_VERSION >= RTE_VERSION_NUM(year, month, 0, 0))

/* The bonding driver's argument for one of its ports. */
#if OH_DPDK_SINCE(23, 11)
#define OH_BOND_MEMBER "member"
#else
#define OH_BOND_MEMBER "slave"
#endif

/* A bond resets a member that leaves. That crashes a net_tap whose queues share descriptors. */
#define OH_TAP_SURVIVES_RESET (!OH_DPDK_SINCE(24, 7))
