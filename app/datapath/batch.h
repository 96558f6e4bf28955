/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * The stages of forwarding. A burst is split by family into batches, and each stage handles a whole
 * batch, so that its cache misses overlap. A set of packets is a mask with a bit for each.
 */
#pragma once

#include "app/datapath/worker.h"

union batch_addresses {
	uint32_t ipv4[OH_BURST]; /* host order */
	uint8_t ipv6[OH_BURST][16];
};

/* Packets with sound headers, untagged and in one segment each. */
struct batch {
	union batch_addresses sources OH_ALIGNED, destinations OH_ALIGNED;
	struct rte_mbuf *packets[OH_BURST];
	uint8_t *ip[OH_BURST];
	oh_hop hops[OH_BURST];	   /* from the LPM on */
	iface_id ifaces[OH_BURST]; /* where each arrived */
	unsigned count;
	enum oh_family family;
};

static inline uint64_t batch_bit(unsigned i)
{
	return UINT64_C(1) << i;
}

void batch_lookup(const struct view *view, const struct batch *batch,
		  const union batch_addresses *addresses, oh_hop *hops);
/* Forgets some packets, and closes the gaps. */
void batch_remove(struct batch *batch, uint64_t mask);

/* Checks headers, and fills a batch for each family. ARP and ND go to the host. */
void input_parse(struct worker *worker, unsigned port, struct rte_mbuf **packets, unsigned count,
		 struct batch batches[OH_FAMILIES]);

/* Returns the packets that a block list drops. Runs while `root->blocklists` is set. */
uint64_t blocklist_stage(struct worker *worker, const struct batch *batch);

/* Takes out what is not for forwarding: local traffic, multicast and martians. */
void screen_stage(struct worker *worker, struct batch *batch);

/* Returns the packets whose source fails its interface's check. */
uint64_t urpf_stage(const struct view *view, const struct batch *batch);

/*
 * Returns the packets that a rule drops; overwrites `hops` for `via`. Runs while `root->flows` is
 * set.
 */
uint64_t flow_stage(struct worker *worker, struct batch *batch);

/* Checks TTL and MTU, rewrites each packet, and queues it on its port. */
void output_stage(struct worker *worker, struct batch *batch);
