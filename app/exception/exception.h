/* SPDX-License-Identifier: BSD-3-Clause */
/* How workers hand the exception thread what they cannot finish themselves. */
#pragma once

#include "app/datapath/worker.h"

enum exception_kind {
	EXCEPTION_HOST,	    /* for the router itself; where `ingress` has a TAP, need not be IP */
	EXCEPTION_NO_ROUTE, /* these four drop under their own name, with an ICMP error */
	EXCEPTION_UNREACHABLE,
	EXCEPTION_PROHIBIT,
	EXCEPTION_TTL_EXPIRED,
	EXCEPTION_TOO_BIG,     /* for the MTU of `egress`: fragment it, or say so */
	EXCEPTION_NO_NEIGHBOR, /* no MAC for `next_hop`; `egress` may be IFACE_NONE */
};

/* It names addresses, never a hop or an adjacency: those are reused while a packet waits. */
struct exception {
	uint8_t kind;
	iface_id ingress, egress;
	struct oh_addr next_hop;
};

/*
 * Takes a frame as it arrived, but untagged and in one segment. It is counted once in the end: as
 * sent, punted or dropped. Never blocks.
 */
void exception_submit(struct worker *worker, struct rte_mbuf *packet,
		      const struct exception *exception);

/* After each burst: wakes the thread, if anything was submitted. */
void exception_flush(struct worker *worker);

/* Whether every worker could submit a whole burst now without loss. */
bool exception_has_room(void);

/* Finishes all that was submitted before the call, so that a port's buffers can be freed. */
void exception_drain(void);
