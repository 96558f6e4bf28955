/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * How workers hand the exception thread what they cannot finish themselves. Each has a mailbox for
 * each class: a policer and a ring.
 */
#pragma once

#include "app/datapath/class.h"
#include "app/datapath/worker.h"

/* It names addresses, never a hop or an adjacency: those are reused while a packet waits. */
struct exception {
	uint8_t exit;		  /* EXIT_ANSWER or EXIT_CLASS, with its detail */
	iface_id ingress, egress; /* `egress` may be IFACE_NONE */
	struct oh_addr next_hop;
};

/*
 * The frame is as it arrived, but untagged and in one segment. It is counted once in the end: as
 * sent, punted or dropped.
 */
struct letter {
	struct rte_mbuf *packet;
	struct exception exception;
};

struct class_totals {
	uint64_t passed, refused;
};

int mailboxes_create(struct oh_error *error);
/* The rings must be empty. */
void mailboxes_destroy(void);

/*
 * A sender asks the policer, then the ring, how many of `count` packets each takes. It must post
 * that many, and then wake the reader. None of these blocks. The exception thread polices its own
 * errors with the first two.
 */
unsigned mailbox_admit(const struct worker *worker, enum exception_class id, unsigned count);
unsigned mailbox_reserve(const struct worker *worker, enum exception_class id, unsigned count);
void mailbox_post(const struct worker *worker, enum exception_class id,
		  const struct letter *letter);
void mailboxes_wake(void);

/* Whether every worker could post OH_BURST letters now without loss. */
bool mailboxes_have_room(void);

/* For one thread at a time: takes up to OH_BURST letters from one ring. */
unsigned mailbox_read(unsigned worker, enum exception_class id, struct letter *letters);

/*
 * To sleep, the reader calls mailboxes_doze(), and only if that returns true waits for
 * mailboxes_bell() to be readable. Either way it then calls mailboxes_rouse().
 */
bool mailboxes_doze(void);
void mailboxes_rouse(void);
int mailboxes_bell(void);
void mailboxes_ring_bell(void);

/* From any thread. */
uint32_t mailbox_rate(enum exception_class id);
void mailbox_set_rate(enum exception_class id, uint32_t rate);
struct class_totals mailbox_totals(enum exception_class id);
