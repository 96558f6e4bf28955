/* SPDX-License-Identifier: BSD-3-Clause */
/* Gathers a burst for each port, and sends it on our own queue or through the port's ring. */
#include <unistd.h>

#include <rte_ethdev.h>

#include "app/datapath/capture.h"

/* The exception thread may wait this often, this long, for a worker to empty a ring. */
#define RING_WAITS 20
#define RING_WAIT_US 500

static void drop_unsent(struct worker *worker, const struct dp_port *port,
			struct rte_mbuf **packets, unsigned count)
{
	for (unsigned i = 0; i < count; i++)
		worker_drop(worker, packets[i], port->link_up ? DROP_TX_FULL : DROP_LINK_DOWN);
}

static void send_on_queue(struct worker *worker, unsigned index, struct rte_mbuf **packets,
			  unsigned count)
{
	const struct dp_port *port = &worker->view.root->ports[index];
	unsigned sent;

	if (OH_UNLIKELY(worker->view.root->capture))
		capture_frames(worker, index, CAPTURE_OUT, packets, count);
	/* A port without queues has lost its device. */
	sent = port->tx_queues
		       ? rte_eth_tx_burst(port->ethdev, port->lane[worker->id], packets, count)
		       : 0;
	counter_add(&worker->counters.tx[index], sent);
	if (OH_UNLIKELY(sent < count))
		drop_unsent(worker, port, packets + sent, count - sent);
}

static void send_through_ring(struct worker *worker, unsigned index, struct rte_mbuf **packets,
			      unsigned count)
{
	unsigned waits = worker->id == datapath.worker_count ? RING_WAITS : 0;
	unsigned sent = 0;

	for (;;) {
		sent += rte_ring_enqueue_burst(datapath.rings[index], (void **)packets + sent,
					       count - sent, NULL);
		if (sent == count || waits-- == 0)
			break;
		usleep(RING_WAIT_US);
	}
	drop_unsent(worker, &worker->view.root->ports[index], packets + sent, count - sent);
}

static unsigned pending_count(const struct worker *worker, unsigned port)
{
	return worker->pending_end[port] - worker->pending[port];
}

static void flush_port(struct worker *worker, unsigned index)
{
	const struct dp_port *port = &worker->view.root->ports[index];
	unsigned count = pending_count(worker, index);

	if (count == 0)
		return;
	if (port->lane[worker->id] < port->tx_queues)
		send_on_queue(worker, index, worker->pending[index], count);
	else
		send_through_ring(worker, index, worker->pending[index], count);
	worker->pending_end[index] = worker->pending[index];
}

void worker_flush(struct worker *worker)
{
	for (uint32_t ports = worker->view.root->open_ports; ports; ports &= ports - 1)
		flush_port(worker, __builtin_ctz(ports));
}

static bool add_tag(struct rte_mbuf *packet, uint16_t vlan)
{
	uint8_t *frame = (uint8_t *)rte_pktmbuf_prepend(packet, VLAN_HEADER);

	if (!frame)
		return false;
	memmove(frame, frame + VLAN_HEADER, ETHER_TYPE);
	store_be16(frame + ETHER_TYPE, RTE_ETHER_TYPE_VLAN);
	store_be16(frame + ETHER_HEADER, vlan);
	return true;
}

void worker_send(struct worker *worker, struct rte_mbuf *packet, iface_id id)
{
	const struct dp_iface *iface = &worker->view.ifaces[id];

	if (!iface->up) {
		worker_drop(worker, packet, DROP_LINK_DOWN);
		return;
	}
	if (iface->vlan && !add_tag(packet, iface->vlan)) {
		worker_drop(worker, packet, DROP_NO_BUFFER);
		return;
	}
	if (pending_count(worker, iface->port) == OH_BURST)
		flush_port(worker, iface->port);
	*worker->pending_end[iface->port]++ = packet;
}

void worker_send_to(struct worker *worker, struct rte_mbuf *packet,
		    const struct dp_adjacency *adjacency)
{
	memcpy(rte_pktmbuf_mtod(packet, void *), adjacency, ETHER_TYPE);
	worker_send(worker, packet, adjacency->iface);
}

unsigned worker_drain_ring(struct worker *worker, unsigned port)
{
	struct rte_mbuf *packets[OH_BURST];
	unsigned count =
		rte_ring_sc_dequeue_burst(datapath.rings[port], (void **)packets, OH_BURST, NULL);

	if (count)
		send_on_queue(worker, port, packets, count);
	return count;
}
