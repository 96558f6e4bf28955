/* SPDX-License-Identifier: BSD-3-Clause */
/* A router in this process, whose devices are arrays, and whose workers run when the test says. */
#pragma once

#include <rte_mbuf.h>

#include "app/datapath/worker.h"
#include "tests/unit/app/dry.h"

#define WIRES 4
#define WIRE_QUEUES 4
#define WIRE_PACKETS 512

struct wire_queue {
	struct rte_mbuf *packets[WIRE_PACKETS];
	unsigned count;
	unsigned each_call; /* the most that it gives or takes at a call */
	unsigned room;	    /* of a transmit queue */
};

struct wire {
	struct wire_queue rx[WIRE_QUEUES], tx;
};

extern struct wire wires[WIRES];
extern struct rte_mempool *wire_pool;

/*
 * Runs the commands, which add WIRES ports and end with NULL. There are two workers. The first
 * has receive queues 0 and 2 and a transmit queue on each port but the last; there it has only
 * receive queues 1 and 3.
 */
void wires_start(const char *const *commands);
void wires_stop(void);

/* Adds a frame to a receive queue. */
struct rte_mbuf *wire_deliver(struct wire_queue *queue, const uint8_t *frame, unsigned size);
/* Frees what it holds. */
void wire_empty(struct wire_queue *queue);

/* One round of the first worker, after which the second empties the last port's ring. */
void wires_run(void);
