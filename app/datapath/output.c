/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * From hop number to port. One comparison with the adjacency's `plain_limit` proves that a packet
 * has one resolved, untagged next hop and fits its MTU. The others wait for a second pass.
 */
#include <rte_mbuf.h>

#include "app/datapath/batch.h"
#include "app/datapath/decide.h"
#include "app/exception/exception.h"
#include "lib/table/lookup.h"

/* Returns the packets that it left alone. */
OH_INLINE uint64_t send_plain(struct worker *worker, const struct batch *batch,
			      enum oh_family family)
{
	const struct dp_adjacency *adjacencies = worker->view.adjacencies;
	const struct dp_hop *hops = worker->view.hops;
	const size_t count = batch->count;
	uint64_t others = 0;

#pragma GCC unroll 2
	for (size_t i = 0; i < count; i++) {
		const struct dp_adjacency *adjacency = &adjacencies[hops[batch->hops[i]].adjacency];
		struct rte_mbuf *packet = batch->packets[i];
		size_t port = adjacency->port;
		uint8_t *ip = batch->ip[i];

		if (OH_UNLIKELY(packet->data_len > adjacency->plain_limit ||
				ip_ttl(ip, family) <= 1)) {
			others |= batch_bit(i);
			continue;
		}
		ip_decrement_ttl(ip, family);
		memcpy(ip - ETHER_HEADER, adjacency, ETHER_TYPE);
		/* Each burst ends with a flush, so there is room. */
		*worker->pending_end[port]++ = packet;
	}
	return others;
}

static void raise_exception(struct worker *worker, const struct batch *batch, unsigned i,
			    const struct dp_adjacency *adjacency, enum exception_kind kind)
{
	struct exception exception = {
		.kind = kind,
		.ingress = batch->ifaces[i],
		.egress = adjacency->iface,
		.next_hop = adjacency->kind == ADJ_ON_LINK
				    ? ip_destination(batch->ip[i], batch->family)
				    : adjacency->address,
	};

	exception_submit(worker, batch->packets[i], &exception);
}

/* Cuts off what follows the datagram, if that makes the frame too long. */
static bool fits_mtu(struct rte_mbuf *packet, unsigned datagram_size, unsigned mtu)
{
	if (datagram_size > mtu)
		return false;
	if (packet->data_len > ETHER_HEADER + mtu)
		rte_pktmbuf_trim(packet, packet->data_len - ETHER_HEADER - datagram_size);
	return true;
}

static void finish(struct worker *worker, const struct batch *batch, unsigned i,
		   const struct dp_adjacency *adjacency)
{
	enum drop_reason obstacle = view_obstacle(&worker->view, adjacency);
	unsigned mtu = worker->view.ifaces[adjacency->iface].mtu;
	struct rte_mbuf *packet = batch->packets[i];
	uint8_t *ip = batch->ip[i];

	if (obstacle == DROP_NO_ROUTE) { /* RFC 1812 4.3.3.1; RFC 4443 3.1 */
		raise_exception(worker, batch, i, adjacency, EXCEPTION_NO_ROUTE);
	} else if (obstacle == DROP_UNREACHABLE) {
		raise_exception(worker, batch, i, adjacency, EXCEPTION_UNREACHABLE);
	} else if (obstacle == DROP_PROHIBIT) {
		raise_exception(worker, batch, i, adjacency, EXCEPTION_PROHIBIT);
	} else if (obstacle != DROP_NONE && obstacle != DROP_NO_NEIGHBOR) {
		worker_drop(worker, packet, obstacle);
	} else if (ip_ttl(ip, batch->family) <= 1) { /* RFC 1812 5.3.1; RFC 8200 3 */
		raise_exception(worker, batch, i, adjacency, EXCEPTION_TTL_EXPIRED);
	} else if (adjacency->iface != IFACE_NONE && /* RFC 1812 5.2.6; RFC 8200 5 */
		   !fits_mtu(packet, ip_length(ip, batch->family), mtu)) {
		raise_exception(worker, batch, i, adjacency, EXCEPTION_TOO_BIG);
	} else if (obstacle == DROP_NO_NEIGHBOR) {
		raise_exception(worker, batch, i, adjacency, EXCEPTION_NO_NEIGHBOR);
	} else {
		ip_decrement_ttl(ip, batch->family);
		worker_send_to(worker, packet, adjacency);
	}
}

/* Multipath, on-link hosts, VLANs and everything that goes wrong. */
static OH_NOINLINE void send_others(struct worker *worker, const struct batch *batch, uint64_t mask)
{
	const struct view *view = &worker->view;
	const struct dp_adjacency *chosen[OH_BURST];
	struct dp_neighbor_key hosts[OH_BURST];
	uint32_t found[OH_BURST], *next_found = found;
	unsigned host_count = 0;

	for (uint64_t left = mask; left; left &= left - 1) {
		unsigned i = __builtin_ctzll(left);
		uint32_t hash = 0;

		if (view->hops[batch->hops[i]].adjacency == ADJ_MULTIPATH)
			hash = ip_flow_hash(view->root->flow_seed, batch->ip[i], batch->family);
		chosen[i] = view_member(view, batch->hops[i], hash);
		if (chosen[i]->kind == ADJ_ON_LINK)
			hosts[host_count++] = (struct dp_neighbor_key){
				.iface = chosen[i]->iface,
				.address = ip_destination(batch->ip[i], batch->family),
			};
	}
	if (host_count)
		oh_table_lookup(view->image, view->root->neighbors, hosts, host_count, found);
	for (uint64_t left = mask; left; left &= left - 1) {
		unsigned i = __builtin_ctzll(left);
		const struct dp_adjacency *host = NULL;

		if (chosen[i]->kind == ADJ_ON_LINK)
			host = view_resolved(view, *next_found++);
		finish(worker, batch, i, host ? host : chosen[i]);
	}
}

void output_stage(struct worker *worker, struct batch *batch)
{
	uint64_t others = batch->family == OH_IPV4 ? send_plain(worker, batch, OH_IPV4)
						   : send_plain(worker, batch, OH_IPV6);

	if (others)
		send_others(worker, batch, others);
}
