/* SPDX-License-Identifier: BSD-3-Clause */
/* The ends of a packet: our own queue on a port, the ring of one where we have none, or a drop. */
#include <unistd.h>

#include <rte_ethdev.h>

#include "app/datapath/stage.h"

/* The exception thread may wait this often, this long, for a worker to empty a ring. */
#define RING_WAITS 20
#define RING_WAIT_US 500

void worker_drop(struct worker *worker, struct rte_mbuf **packets, const iface_id *ingress,
		 unsigned count, enum drop_reason reason)
{
	STAGES_FOREACH(each, &worker->view, STAGE_WATCH)
		each->stage->see_drops(worker, stage_state(&worker->view, each), reason, packets,
				       count);
	for (unsigned i = 0; i < count; i++)
		counter_add(&worker->counters.iface_drops[ingress[i]][reason], 1);
	rte_pktmbuf_free_bulk(packets, count);
	counter_add(&worker->counters.drops[reason], count);
}

unsigned worker_transmit(struct worker *worker, unsigned index, struct rte_mbuf **packets,
			 unsigned count)
{
	const struct dp_port *port = &worker->view.root->ports[index];
	unsigned sent = 0, taken = port->tx_queues;

	stages_show_frames(worker, index, DIRECTION_OUT, packets, count);
	/* Some drivers take only so many a call, however much room they have. */
	for (; taken && sent < count; sent += taken)
		taken = rte_eth_tx_burst(port->ethdev, port->lane[worker->id], packets + sent,
					 count - sent);
	counter_add(&worker->counters.tx[index], sent);
	return sent;
}

/* The ring's owner counts the packets, so each carries its interfaces where the NIC's hash was. */
unsigned worker_pass_on(unsigned port, struct rte_mbuf **packets, const iface_id *ingress,
			const iface_id *egress, unsigned count)
{
	for (unsigned i = 0; i < count; i++)
		packets[i]->hash.usr = (uint32_t)ingress[i] << 16 | egress[i];
	return rte_ring_enqueue_burst(datapath.rings[port], (void **)packets, count, NULL);
}

unsigned worker_drain_ring(struct worker *worker, unsigned port)
{
	iface_id ingress[VECTOR_MAX], egress[VECTOR_MAX];
	struct rte_mbuf *packets[VECTOR_MAX];
	uint16_t sizes[VECTOR_MAX];
	unsigned sent, count = rte_ring_sc_dequeue_burst(datapath.rings[port], (void **)packets,
							 VECTOR_MAX, NULL);

	if (count == 0)
		return 0;
	for (unsigned i = 0; i < count; i++) {
		ingress[i] = packets[i]->hash.usr >> 16;
		egress[i] = packets[i]->hash.usr;
		sizes[i] = packets[i]->data_len;
	}
	sent = worker_transmit(worker, port, packets, count);
	for (unsigned i = 0; i < sent; i++)
		traffic_add(&worker->counters.iface_tx[egress[i]], 1, sizes[i]);
	worker_drop(worker, packets + sent, ingress + sent, count - sent,
		    port_refusal(&worker->view.root->ports[port]));
	return count;
}

void worker_send(struct worker *worker, struct rte_mbuf *packet, iface_id ingress, iface_id egress)
{
	const struct dp_iface *iface = &worker->view.ifaces[egress];
	uint8_t *frame =
		iface->up ? (uint8_t *)rte_pktmbuf_prepend(packet, iface->tags_size) : NULL;
	uint32_t port_bit = UINT32_C(1) << iface->port;

	if (!frame) {
		worker_drop(worker, &packet, &ingress, 1,
			    iface->up ? DROP_NO_BUFFER : DROP_LINK_DOWN);
		return;
	}
	memmove(frame, frame + iface->tags_size, ETHER_TYPE);
	memcpy(frame + ETHER_TYPE, iface->tags, iface->tags_size);
	for (unsigned waits = 0; !worker_pass_on(iface->port, &packet, &ingress, &egress, 1);
	     waits++) {
		if (waits == RING_WAITS || worker->stuck_ports & port_bit) {
			worker->stuck_ports |= port_bit;
			worker_drop(worker, &packet, &ingress, 1,
				    port_refusal(&worker->view.root->ports[iface->port]));
			return;
		}
		usleep(RING_WAIT_US);
	}
	worker->stuck_ports &= ~port_bit;
}
