/* SPDX-License-Identifier: BSD-3-Clause */
/* Every link of Linux's, ours or not, as it was last announced. */
#pragma once

#include "app/host/mirror.h"

struct netdev {
	struct map_node node;
	struct kernel_link link;
	bool stale;
};

/* These return NULL if there is none. The second gives the first after NULL. */
struct netdev *netdev_find(int ifindex);
struct netdev *netdev_next(const struct netdev *after);
const char *netdev_name(int ifindex);
/* The table of a VRF device; 0 for any other link. */
uint32_t netdev_vrf_table(int ifindex);

/* The mirrored twin whose TAP this is, or on whose TAP this macvlan stands in the same VRF. */
struct twin *netdev_twin(int ifindex);

int netdev_store(const struct kernel_link *link, struct oh_error *error);
void netdev_remove(struct netdev *netdev);
/* Makes all stale, until they are stored again. */
void netdevs_mark(void);
void netdevs_destroy(void);
