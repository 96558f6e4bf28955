/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * Fills a vector from all of a worker's queues, since drivers give few packets a call and the
 * stages are cheapest on many. It takes what is there, and never waits for more.
 */
#include <rte_ethdev.h>

#include "app/datapath/mailbox.h"
#include "app/datapath/stage.h"

/* A queue that gave this many is behind, and is asked again. It is asked for multiples of it. */
#define BACKLOG 8
/* Some drivers' vector code gives nothing for less room, so a queue's turn waits for this much. */
#define TURN_ROOM 32

/* Whether a burst from every worker could go anywhere without loss. */
static bool all_rings_have_room(const struct dp_root *root)
{
	for (uint32_t ports = root->open_ports; ports; ports &= ports - 1) {
		const struct rte_ring *ring = datapath.rings[__builtin_ctz(ports)];

		if (rte_ring_count(ring) > rte_ring_get_capacity(ring) / 2)
			return false;
	}
	return mailboxes_have_room();
}

static unsigned queue_index(const struct worker *worker, struct queue queue)
{
	return worker->view.root->ports[queue.port].lane[worker->id] +
	       queue.nth * datapath.worker_count;
}

static bool queue_exists(const struct worker *worker, struct queue queue)
{
	return queue_index(worker, queue) < worker->view.root->ports[queue.port].rx_queues;
}

/* The ports on which the worker has a queue. */
static uint32_t own_ports(const struct worker *worker)
{
	uint32_t own = 0;

	for (uint32_t ports = worker->view.root->open_ports; ports; ports &= ports - 1)
		if (queue_exists(worker, (struct queue){__builtin_ctz(ports)}))
			own |= ports & -ports;
	return own;
}

static struct queue queue_after(const struct worker *worker, uint32_t ports, struct queue queue)
{
	uint32_t later = ports & ~UINT32_C(1) << queue.port;

	queue.nth++;
	return queue_exists(worker, queue) ? queue
					   : (struct queue){__builtin_ctz(later ? later : ports)};
}

/* Adds a burst to the vector, and returns its size. `limit` is that of the vector. */
OH_INLINE unsigned ask(struct worker *worker, struct queue queue, unsigned *limit)
{
	const struct dp_port *port = &worker->view.root->ports[queue.port];
	struct vector *vector = &worker->vector;
	struct rte_mbuf **packets = vector->packets + vector->count;
	unsigned count = OH_MIN((*limit - vector->count) / BACKLOG * BACKLOG, OH_BURST);

	if (port->patient && !all_rings_have_room(worker->view.root))
		return 0;
	count = rte_eth_rx_burst(port->ethdev, queue_index(worker, queue), packets, count);
	if (count == 0)
		return 0;
	vector->bursts[vector->burst_count++] = (struct burst){queue.port, count};
	vector->count += count;
	if (port->patient) /* the rings had room for this burst only */
		*limit = vector->count;
	stages_show_frames(worker, queue.port, DIRECTION_IN, packets, count);
	return count;
}

void worker_receive(struct worker *worker)
{
	struct queue first = worker->next_queue, queue, behind[VECTOR_MAX / BACKLOG];
	unsigned behind_count = 0, limit = VECTOR_MAX;
	struct vector *vector = &worker->vector;
	uint32_t ports = own_ports(worker);

	vector->count = vector->burst_count = 0;
	if (!ports)
		return;
	if (!(ports >> first.port & 1) || !queue_exists(worker, first))
		first = (struct queue){__builtin_ctz(ports)};
	/* So that no queue starves, the next vector starts where this one fills, or else one on. */
	for (queue = first;;) {
		if (ask(worker, queue, &limit) >= BACKLOG)
			behind[behind_count++] = queue;
		worker->next_queue = queue = queue_after(worker, ports, queue);
		if (queue.port == first.port && queue.nth == first.nth)
			break;
		if (vector->count + TURN_ROOM > limit)
			return;
	}
	worker->next_queue = queue_after(worker, ports, first);
	for (unsigned n = 0; n < behind_count && vector->count + BACKLOG <= limit; n++)
		if (ask(worker, behind[n], &limit) >= BACKLOG)
			behind[behind_count++] = behind[n];
}
