/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * The exits. All packets of one exit leave together, in the order in which they came. A class's
 * policer is asked once, and what it refuses joins the drops: so a flood costs no more than
 * forwarding it would.
 */
#include <rte_mbuf.h>

#include "app/datapath/mailbox.h"
#include "app/datapath/stage.h"
#include "app/datapath/stages/stages.h"
#include "app/datapath/view.h"

/* The exception thread, and the filter of a capture of drops, take frames without their tags. */
static void remove_tags(struct vector *vector, size_t i)
{
	unsigned size = vector->link_sizes[i] - ETHER_HEADER;
	uint8_t *frame = vector->ip[i] - vector->link_sizes[i];

	if (vector->wrapped & set_of(i))
		memset(frame, 0, ETHER_TYPE); /* it has no MACs yet */
	memmove(frame + size, frame, ETHER_TYPE);
	rte_pktmbuf_adj(vector->packets[i], size);
}

static void drop(struct worker *worker, struct vector *vector, packet_set set,
		 enum drop_reason reason)
{
	struct rte_mbuf *packets[VECTOR_MAX];
	iface_id ingress[VECTOR_MAX];
	size_t count = 0;

	SET_FOR_EACH(i, set) {
		vector->exits[i] = EXIT_DROP + reason;
		packets[count] = vector->packets[i];
		ingress[count++] = vector->ingress[i] & INGRESS_ID;
	}
	if (count)
		worker_drop(worker, packets, ingress, count, reason);
}

static void drop_as_arrived(struct worker *worker, struct vector *vector, packet_set set,
			    enum drop_reason reason)
{
	if (OH_UNLIKELY(stages_stand_at(&worker->view, STAGE_WATCH)))
		SET_FOR_EACH(i, set)
			remove_tags(vector, i);
	drop(worker, vector, set, reason);
}

static iface_id egress_of(const struct view *view, const struct vector *vector, size_t i)
{
	return view->adjacencies[vector->adjacencies[i]].iface;
}

/* Returns the packets that the ring refused. */
static packet_set pass_on(const struct view *view, const struct vector *vector, packet_set set,
			  unsigned port)
{
	iface_id ingress[VECTOR_MAX], egress[VECTOR_MAX];
	struct rte_mbuf *packets[VECTOR_MAX];
	size_t count = 0;

	SET_FOR_EACH(i, set) {
		ingress[count] = vector->ingress[i] & INGRESS_ID;
		egress[count] = egress_of(view, vector, i);
		packets[count++] = vector->packets[i];
	}
	return set_after(set, worker_pass_on(port, packets, ingress, egress, count));
}

/* Returns the packets that the device refused. */
static packet_set transmit(struct worker *worker, const struct vector *vector, packet_set set,
			   unsigned port)
{
	const struct view view = worker->view;
	iface_id own = view.root->ports[port].iface;
	struct traffic *counters = worker->counters.iface_tx;
	struct rte_mbuf *packets[VECTOR_MAX];
	size_t count = 0, bytes = 0, sent;
	packet_set refused;

	SET_FOR_EACH(i, set) {
		packets[count++] = vector->packets[i];
		bytes += vector->sent_sizes[i];
	}
	sent = worker_transmit(worker, port, packets, count);
	refused = set_after(set, sent);
	if (sent == count && !(view.ifaces[own].ingress & INGRESS_VLANS)) {
		traffic_add(&counters[own], count, bytes);
		return refused;
	}
	set &= ~refused;
	SET_FOR_EACH(i, set)
		traffic_add(&counters[egress_of(&view, vector, i)], 1, vector->sent_sizes[i]);
	return refused;
}

static void send_to_port(struct worker *worker, struct vector *vector, packet_set set,
			 unsigned index)
{
	const struct dp_port *port = &worker->view.root->ports[index];
	packet_set refused = worker_can_transmit(worker, port)
				     ? transmit(worker, vector, set, index)
				     : pass_on(&worker->view, vector, set, index);

	if (OH_UNLIKELY(refused))
		drop(worker, vector, refused, port_refusal(port));
}

static void describe_path(const struct view *view, const struct vector *vector, size_t i,
			  struct exception *exception)
{
	const struct dp_adjacency *adjacency = &view->adjacencies[vector->adjacencies[i]];
	const uint8_t *ip = vector->ip[i];

	exception->own = vector->wrapped >> i & 1;
	exception->egress = adjacency->iface;
	exception->mtu = dp_hop_mtu(&view->hops[vector->hops[SIDE_DESTINATION][i]], ip_family(ip));
	if (adjacency->kind != ADJ_ON_LINK)
		exception->next_hop = adjacency->address;
	else if (vector->steered & set_of(i))
		exception->next_hop = *view_gateway(view, vector->steering[i]);
	else
		exception->next_hop = ip_destination(ip, ip_family(ip));
}

static void post(const struct worker *worker, struct vector *vector, size_t i, unsigned exit)
{
	struct letter letter = {vector->packets[i],
				{exit, .ingress = vector->ingress[i] & INGRESS_ID}};

	if (exit_has_path(exit))
		describe_path(&worker->view, vector, i, &letter.exception);
	remove_tags(vector, i);
	mailbox_post(worker, exit_class(exit), &letter);
}

/* Returns the packets that keep their own reason: the policer's, and those that only lose an error.
 */
static packet_set hand_over(struct worker *worker, struct vector *vector, packet_set set,
			    unsigned exit)
{
	enum exception_class id = exit_class(exit);
	struct admission admission = mailbox_admit(worker, id, set, vector->ingress);

	SET_FOR_EACH(i, admission.taken)
		post(worker, vector, i, exit);
	if (admission.taken)
		mailboxes_wake();
	if (admission.unqueued && exit_kind(exit) == EXIT_CLASS && id != CLASS_UNRESOLVED) {
		drop_as_arrived(worker, vector, admission.unqueued, DROP_EXCEPTION_FULL);
		set &= ~admission.unqueued;
	}
	return set & ~admission.taken;
}

void WIDE(leave)(struct worker *worker, struct vector *vector)
{
	for (packet_set left = set_below(vector->count); left;) {
		unsigned exit = vector->exits[set_first(left)];
		packet_set set = with_exit(vector, exit) & left;

		left &= ~set;
		if (exit_kind(exit) == EXIT_PORT) {
			send_to_port(worker, vector, set, exit & EXIT_DETAIL);
			continue;
		}
		if (exit_kind(exit) != EXIT_DROP)
			set = hand_over(worker, vector, set, exit);
		drop_as_arrived(worker, vector, set, exit_reason(exit));
	}
}
