/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * Packets that wait for a neighbor's MAC (RFC 1812 3.3.2, RFC 4861 7.2.2). Linux is asked only
 * about neighbors that have a place here, so these bounds also bound what a scan of a subnet can
 * put in its tables (RFC 6583). The queue keeps copies, and so ties up no port's buffers.
 */
#pragma once

#include "app/datapath/mailbox.h"
#include "lib/base/clock.h"

#define WAITING_NEIGHBORS 256		/* a quarter of Linux's default gc_thresh3 */
#define WAITING_NEIGHBORS_OF_LINK 64	/* for one family on one interface */
#define WAITING_PACKETS 16		/* for one neighbor */
#define WAITING_BYTES ((size_t)2 << 20) /* in all, beyond each neighbor's first packet */
#define WAITING_TIME (3 * OH_SECOND)	/* Linux gives up after three tries, a second apart */
#define WAITING_RETRY OH_SECOND

struct held {
	struct held *next;
	struct exception exception;
	unsigned size;
	uint8_t frame[];
};

struct waiter {
	iface_id iface;
	struct oh_addr addr;
	uint64_t since, ask_at;
	unsigned count;
	struct held *packets; /* oldest first */
};

/* It starts zeroed. */
struct waiting {
	unsigned count;
	size_t bytes;
	struct waiter waiters[WAITING_NEIGHBORS];
};

/* Copies a frame that waits for `exception->next_hop`. Returns false if there is no room. */
bool waiting_add(struct waiting *waiting, const struct exception *exception, const uint8_t *frame,
		 unsigned size, uint64_t now);

/* Removes a waiter, whose index passes to the last one. The caller frees each of its packets. */
struct held *waiting_take(struct waiting *waiting, unsigned index);
