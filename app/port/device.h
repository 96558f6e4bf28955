/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * A DPDK device, from probing to removal. Every function here may take seconds, so the keeper's
 * thread calls them (keeper.h), never the control loop.
 */
#pragma once

#include <stdatomic.h>

#include "app/port/devargs.h"
#include "lib/base/addr.h"

#define DEVICE_MEMBERS_MAX 8
#define DEVICE_BUFFERS_MIN 1024
#define DEVICE_BUFFERS_MAX (1 << 24)
#define DEVICE_MTU_MIN 68
#define DEVICE_MTU_MAX 16000

struct device_config {
	char devargs[DEVARGS_MAX];
	char members[DEVICE_MEMBERS_MAX][DEVARGS_MAX]; /* of a bond */
	unsigned member_count;
	bool has_mac;
	struct oh_mac mac;
	uint32_t mtu, queues, buffers; /* 0: choose */
	bool promisc;
	unsigned workers;
};

/* The driver's own counts. */
#define DEVICE_COUNTS(X) X(ibytes) X(obytes) X(imissed) X(rx_nombuf) X(ierrors) X(oerrors)

struct device {
	uint16_t ethdev;
	const char *driver;
	unsigned ifindex; /* of the kernel interface beneath, or 0 */
	struct oh_mac mac;
	uint16_t mtu, mtu_limit; /* the second is what its buffers and settings allow */
	uint16_t rx_queues, tx_queues;
	bool physical;		 /* a NIC, or a bond of them */
	bool patient, keepalive; /* see struct dp_port */
	bool filters_vlans;
	struct rte_mempool *pool;
	struct rte_ring *ring;
	uint16_t members[DEVICE_MEMBERS_MAX];
	unsigned member_count;
	void (*on_link_event)(void); /* set before opening; a NIC's interrupt calls it */

	/* Written by device_poll(), for any thread. */
	atomic_bool link_up;
	_Atomic uint32_t link_mbps;
#define X(name) _Atomic uint64_t name;
	DEVICE_COUNTS(X)
#undef X
};

/* On failure, nothing stays probed or allocated. */
int device_open(const struct device_config *config, struct device *device, struct oh_error *error);
/* For both, no thread may still use its queues or its ring. The first returns the packets freed. */
unsigned device_empty_ring(struct device *device);
void device_close(struct device *device);

int device_set_mac(struct device *device, const struct oh_mac *mac, struct oh_error *error);
int device_accept_vlan(struct device *device, uint16_t vlan, bool accept, struct oh_error *error);

/* Reads the link and the driver's counts. Returns true if the link changed. */
bool device_poll(struct device *device);
