/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * The threads that handle packets. Workers take no lock, allocate nothing and share no writes.
 * Each device queue has one owner; other threads hand it packets through the port's ring.
 */
#pragma once

#include "app/datapath/counters.h"
#include "app/datapath/vector.h"

struct rte_ring;

/* The worker's `nth` receive queue on a port. */
struct queue {
	uint16_t port, nth;
};

/* The exception thread has one too, with the last id. It owns no queue. */
struct worker {
	unsigned id;
	struct queue next_queue; /* where the next vector starts */
	struct view view;	 /* valid from worker_enter() to worker_leave() */
	struct oh_reader *reader;
	uint32_t stuck_ports; /* whose rings the exception thread has given up waiting for */
	struct vector vector;
	struct counters counters OH_ALIGNED;
	/* By interface: what ICMP last said of a tunnel's path. The control lcore takes it. */
	_Atomic uint16_t path_mtus[IFACES_MAX];
};

/* What cannot live in the image. An entry is set before the image first refers to it. */
struct datapath {
	unsigned worker_count;
	struct worker *workers; /* worker_count + 1 of them */
	struct rte_ring *rings[PORTS_MAX];
	atomic_bool stopping;
};

extern struct datapath datapath;

void worker_init(struct worker *worker, unsigned id, struct oh_reader *reader);

static inline void worker_enter(struct worker *worker)
{
	worker->view = view_of(oh_reader_enter(worker->reader));
}

static inline void worker_leave(struct worker *worker)
{
	oh_reader_leave(worker->reader);
}

/* Returns once `datapath.stopping` is set. */
void worker_run(struct worker *worker);

/* Fills the vector with what the worker's queues hold now. */
void worker_receive(struct worker *worker);
/* Takes a vector that has its packets and bursts, and is not empty, to its exits. */
void worker_forward(struct worker *worker);

/* Counts and frees packets that arrived on the interfaces in `ingress`, or on IFACE_NONE. */
void worker_drop(struct worker *worker, struct rte_mbuf **packets, const iface_id *ingress,
		 unsigned count, enum drop_reason reason);

/* Whether it has a queue of its own on the port. If not, it sends through the port's ring. */
static inline bool worker_can_transmit(const struct worker *worker, const struct dp_port *port)
{
	return port->lane[worker->id] < port->tx_queues;
}

/* Both return how many of the first packets were taken. The first does not count `iface_tx`. */
unsigned worker_transmit(struct worker *worker, unsigned index, struct rte_mbuf **packets,
			 unsigned count);
unsigned worker_pass_on(unsigned port, struct rte_mbuf **packets, const iface_id *ingress,
			const iface_id *egress, unsigned count);

/* Why the port took no more. */
static inline enum drop_reason port_refusal(const struct dp_port *port)
{
	return port->link_up && port->tx_queues ? DROP_TX_FULL : DROP_LINK_DOWN;
}

/* For the exception thread: adds the interface's tags to a frame in one segment, and sends it. */
void worker_send(struct worker *worker, struct rte_mbuf *packet, iface_id ingress, iface_id egress);

/* Sends what other threads left in the port's ring, and returns how many there were. */
unsigned worker_drain_ring(struct worker *worker, unsigned port);
