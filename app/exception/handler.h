/* SPDX-License-Identifier: BSD-3-Clause */
/* What is done with each exception. One thread at a time calls these, with `worker` entered. */
#pragma once

#include "app/exception/waiting.h"

struct rte_mempool;

/* A request that Linux resolve a neighbor. */
struct solicitation {
	iface_id iface;
	struct oh_addr addr;
};

struct handler {
	struct worker *worker;
	struct rte_mempool *pools[PORTS_MAX]; /* NULL once the port is on its way out */
	struct {
		int fd; /* 0 if it has no TAP */
		uint16_t vlan;
		uint8_t port;
	} taps[IFACES_MAX];
	int solicitations; /* the pipe's end to write them to */
	uint16_t next_id;
	struct waiting waiting;
};

void handle_exception(struct handler *handler, struct rte_mbuf *packet,
		      const struct exception *exception);

/* Sends a burst of what Linux wrote to a TAP. Returns how many frames, or -1 if the TAP is gone. */
int handle_tap(struct handler *handler, iface_id iface);

/* Releases, asks again for, or gives up on each neighbor that packets wait for. */
void handle_waiting(struct handler *handler, uint64_t now);
/* Drops the packets that wait on an interface; with IFACE_NONE, all. It needs no view. */
void handle_abandon(struct handler *handler, iface_id iface);
