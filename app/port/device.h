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
#define DEVICE_VLAN_IDS 4096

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

/* Moves the members that a bond's own arguments name into `members`. */
int device_gather_members(struct device_config *config, struct oh_error *error);

/* On failure, nothing stays probed or allocated. */
int device_open(const struct device_config *config, struct device *device, struct oh_error *error);
/* For both, no thread may still use its queues or its ring. The first returns the packets freed. */
unsigned device_empty_ring(struct device *device);
void device_close(struct device *device);

int device_set_mac(struct device *device, const struct oh_mac *mac, struct oh_error *error);
/* For a frame's outer tag. It counts its callers, so an id may be accepted more than once. */
int device_accept_vlan(struct device *device, uint16_t vlan, bool accept, struct oh_error *error);

/*
 * Reads the link and the driver's counts, and steps through the states. Returns true if the control
 * loop should look at `link_up` and `state`.
 */
bool device_poll(struct device *device, uint64_t now);
