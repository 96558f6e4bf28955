/* SPDX-License-Identifier: BSD-3-Clause */
/* What differs between the DPDK versions that onehop builds with, 22.11 to 24.11. */
#pragma once

#include <errno.h>
#include <stdio.h>
#include <string.h>

#include <rte_bus_vdev.h>
#include <rte_dev.h>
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

/*
 * Late releases of rte_dev_probe() refuse 128 bytes or more, for the sake of secondary processes.
 * Two paths or five members are longer than that, so a virtual device then goes to its bus.
 */
static inline int oh_dev_probe(const char *devargs)
{
	int rc = rte_dev_probe(devargs), length = strcspn(devargs, ",");
	char name[RTE_DEV_NAME_MAX_LEN];

	if (rc != -E2BIG || strncmp(devargs, "net_", strlen("net_")) != 0 ||
	    length >= (int)sizeof(name))
		return rc;
	snprintf(name, sizeof(name), "%.*s", length, devargs);
	return rte_vdev_init(name, devargs + length + 1);
}
