/* SPDX-License-Identifier: BSD-3-Clause */
/* The order of a worker's decisions. */
#include <rte_mbuf.h>

#include "app/datapath/batch.h"
#include "app/datapath/capture.h"
#include "app/exception/exception.h"

const char *const drop_names[DROP_REASONS] = {
#define DROP(constant, name) name,
#include "app/datapath/drops.def"
#undef DROP
};

void worker_drop(struct worker *worker, struct rte_mbuf *packet, enum drop_reason reason)
{
	if (OH_UNLIKELY(worker->view.root->capture))
		capture_drop(worker, packet, reason);
	rte_pktmbuf_free(packet);
	counter_add(&worker->counters.drops[reason], 1);
}

void batch_lookup(const struct view *view, const struct batch *batch,
		  const union batch_addresses *addresses, oh_hop *hops)
{
	if (batch->family == OH_IPV4)
		oh_lpm_lookup4(view->image, view->root->lpm, addresses->ipv4, batch->count, hops);
	else
		oh_lpm_lookup6(view->image, view->root->lpm, addresses->ipv6, batch->count, hops);
}

static void move_packet(struct batch *batch, unsigned to, unsigned from)
{
	if (batch->family == OH_IPV4) {
		batch->sources.ipv4[to] = batch->sources.ipv4[from];
		batch->destinations.ipv4[to] = batch->destinations.ipv4[from];
	} else {
		memcpy(batch->sources.ipv6[to], batch->sources.ipv6[from], 16);
		memcpy(batch->destinations.ipv6[to], batch->destinations.ipv6[from], 16);
	}
	batch->packets[to] = batch->packets[from];
	batch->ip[to] = batch->ip[from];
	batch->hops[to] = batch->hops[from];
	batch->ifaces[to] = batch->ifaces[from];
}

void batch_remove(struct batch *batch, uint64_t mask)
{
	unsigned kept;

	if (OH_LIKELY(!mask))
		return;
	kept = __builtin_ctzll(mask);
	for (unsigned i = kept + 1; i < batch->count; i++)
		if (!(mask & batch_bit(i)))
			move_packet(batch, kept++, i);
	batch->count = kept;
}

static void drop(struct worker *worker, struct batch *batch, uint64_t mask, enum drop_reason reason)
{
	for (uint64_t left = mask; left; left &= left - 1)
		worker_drop(worker, batch->packets[__builtin_ctzll(left)], reason);
	batch_remove(batch, mask);
}

static void route_batch(struct worker *worker, struct batch *batch)
{
	const struct dp_root *root = worker->view.root;

	if (root->blocklists)
		drop(worker, batch, blocklist_stage(worker, batch), DROP_BLOCKLIST);
	screen_stage(worker, batch);
	if (root->urpf)
		drop(worker, batch, urpf_stage(&worker->view, batch), DROP_URPF);
	/* Flow rules outrank the LPM. They run after it so that `via` can overwrite its answer. */
	batch_lookup(&worker->view, batch, &batch->destinations, batch->hops);
	if (root->flows)
		drop(worker, batch, flow_stage(worker, batch), DROP_FLOW_RULE);
	output_stage(worker, batch);
}

void worker_forward(struct worker *worker, unsigned port, struct rte_mbuf **packets, unsigned count)
{
	struct batch batches[OH_FAMILIES];

	counter_add(&worker->counters.rx[port], count);
	if (OH_UNLIKELY(worker->view.root->capture))
		capture_frames(worker, port, CAPTURE_IN, packets, count);
	for (enum oh_family family = 0; family < OH_FAMILIES; family++) {
		batches[family].family = family;
		batches[family].count = 0;
	}
	input_parse(worker, port, packets, count, batches);
	for (enum oh_family family = 0; family < OH_FAMILIES; family++)
		if (batches[family].count)
			route_batch(worker, &batches[family]);
	worker_flush(worker);
	exception_flush(worker);
}
