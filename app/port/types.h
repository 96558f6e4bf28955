/* SPDX-License-Identifier: BSD-3-Clause */
/* An open device, for the parts of device.h and for its users. */
#pragma once

#include <stdatomic.h>

#include "app/port/config.h"

#define DEVICE_VLAN_IDS 4096

/* The driver's own counts. */
#define DEVICE_COUNTS(X) X(ibytes) X(obytes) X(imissed) X(rx_nombuf) X(ierrors) X(oerrors)

/*
 * A NIC that is removed, or asks for a reset, is closed and opened again while its port stays. The
 * control loop takes the second step, and the keeper the others.
 */
enum device_state {
	DEVICE_WORKING,
	DEVICE_FAILED, /* workers are to be told to leave its queues alone */
	DEVICE_IDLE,   /* and none can be using them any more */
	DEVICE_CLOSED, /* `ethdev` and the numbers of queues may change */
};

struct device {
	uint16_t ethdev;
	const char *driver;
	unsigned ifindex; /* of the kernel interface beneath, or 0 */
	struct oh_mac mac;
	uint16_t mtu, mtu_limit; /* the second is what its buffers and settings allow */
	uint16_t rx_queues, tx_queues;
	bool physical;		 /* a NIC, or a bond of them */
	bool patient, keepalive; /* see struct dp_port */
	struct rte_ring *ring;
	void (*on_event)(void); /* set before opening; a NIC's interrupt calls it */

	/* The keeper's own. */
	unsigned traits;
	bool filters_vlans;
	struct rte_mempool *pool;
	uint16_t members[DEVICE_MEMBERS_MAX];
	unsigned member_count;
	struct device_memory *memory;

	/* Written by device_poll(), for any thread. */
	_Atomic enum device_state state;
	atomic_bool link_up;
	_Atomic uint32_t link_mbps;
#define X(name) _Atomic uint64_t name;
	DEVICE_COUNTS(X)
#undef X
};
