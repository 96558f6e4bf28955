/* SPDX-License-Identifier: BSD-3-Clause */
/* Every link of Linux's, ours or not, with its addresses, as they were last announced. */
#pragma once

#include "app/host/mirror.h"

struct netdev_address {
	struct map_node node;
	/* These two are its key. */
	int ifindex;
	struct oh_prefix prefix;
	bool stale;
	struct netdev_address *next, *prev;
};

struct netdev {
	struct map_node node;
	struct kernel_link link;
	struct netdev_address *addresses;
	bool stale;

	/* The rest belongs to macvlans.c. */
	struct twin *follower;
	struct oh_mac followed_mac;
	struct netdev *next, *prev;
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

bool netdev_has_address(int ifindex, const struct oh_prefix *prefix);
int netdev_store_address(struct netdev *netdev, const struct oh_prefix *prefix,
			 struct oh_error *error);
void netdev_remove_address(struct netdev *netdev, const struct oh_prefix *prefix);

/* Makes all addresses stale until they are stored again; with `links`, those too. */
void netdevs_mark(bool links);
void netdev_sweep_addresses(struct netdev *netdev);
void netdevs_destroy(void);
