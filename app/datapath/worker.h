/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * The threads that handle packets. Workers take no lock, allocate nothing and share no writes.
 * Each device queue has one owner; other threads hand it packets through the port's ring.
 */
#pragma once

#include "app/datapath/counters.h"

struct rte_mbuf;
struct rte_ring;

/* The exception thread has one too, with the last id. It owns no queue. */
struct worker {
	unsigned id;
	struct view view; /* valid from worker_enter() to worker_leave() */
	struct oh_reader *reader;
	/* What waits for each port, and where its next packet goes. */
	struct rte_mbuf **pending_end[PORTS_MAX];
	struct rte_mbuf *pending[PORTS_MAX][OH_BURST + 8]; /* the odd length spreads cache sets */
	struct counters counters OH_ALIGNED;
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

/* Routes a burst that a port received. */
void worker_forward(struct worker *worker, unsigned port, struct rte_mbuf **packets,
		    unsigned count);

/* Counts the packet and frees it. */
void worker_drop(struct worker *worker, struct rte_mbuf *packet, enum drop_reason reason);

/* Queues an untagged frame, in one segment, on an interface; adds the VLAN tag if it has one. */
void worker_send(struct worker *worker, struct rte_mbuf *packet, iface_id id);
/* The same, after writing the MACs of an ADJ_RESOLVED adjacency. */
void worker_send_to(struct worker *worker, struct rte_mbuf *packet,
		    const struct dp_adjacency *adjacency);
/* Sends all that is queued. Call it before worker_leave(). */
void worker_flush(struct worker *worker);

/* Sends what other threads left in the port's ring, and returns how many there were. */
unsigned worker_drain_ring(struct worker *worker, unsigned port);
