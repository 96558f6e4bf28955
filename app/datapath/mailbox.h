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
	uint8_t exit; /* EXIT_ANSWER or EXIT_CLASS, with its detail */
	bool own; /* the router has made its IP header, so that keeps its TTL and earns no error */
	iface_id ingress, egress; /* `egress` may be IFACE_NONE */
	uint16_t mtu;		  /* 0, or its route's own */
	struct oh_addr next_hop;
	uint32_t vrfs; /* of both interfaces, while it waits for a neighbor */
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
 * So that one interface cannot use up a class, each has a share of its rate. Within that share it
 * may draw on a reserve, of tokens and of places in the ring, that other packets cannot touch.
 */
#define MAILBOX_SHARES 16
#define MAILBOX_RESERVE 32

struct admission {
	packet_set taken;    /* these must be posted, and the reader woken */
	packet_set unqueued; /* the policer passed them, but the ring is full */
};

/* For packets of one class, whose interfaces are in `ingress`. None of these three blocks. */
struct admission mailbox_admit(const struct worker *worker, enum exception_class id,
			       packet_set packets, const uint32_t *ingress);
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
