/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * A running capture, as it lies in the shared segment that is its stage's state. Its settings never
 * change. Each worker copies packets into a ring of its own, which the control lcore empties; when
 * the ring is full the copy is lost and counted, so a capture never holds up forwarding.
 */
#pragma once

#include <sys/types.h> /* for the next */

#include <pcap/bpf.h>

#include "app/datapath/stage.h"

#define TAP_RING_BYTES (2 << 20)
#define TAP_SNAPLEN_MAX 16384
#define TAP_FILTER_MAX 4096 /* instructions, as in Linux */
#define TAP_NO_PORT PORTS_MAX

enum tap_event {
	TAP_IN,
	TAP_OUT,
	TAP_DROP,
};

/* Followed in the ring by `captured` bytes. */
struct tap_record {
	uint64_t time; /* nanoseconds since 1970 */
	uint32_t length, captured;
	uint8_t port, event, reason;
};

/* `head` and `tail` count bytes and never wrap. */
struct tap_ring {
	_Atomic uint64_t head OH_ALIGNED; /* the worker's */
	counter lost;
	_Atomic uint64_t tail OH_ALIGNED; /* the control lcore's */
	uint8_t bytes[TAP_RING_BYTES] OH_ALIGNED;
};

struct tap {
	unsigned events; /* a bit for each tap_event */
	uint64_t ports;	 /* a bit for each port, and for TAP_NO_PORT */
	uint32_t snaplen;
	struct bpf_insn filter[TAP_FILTER_MAX];
	struct tap_ring rings[]; /* by worker id */
};

/* Takes the oldest record of the first `ring_count` rings. Returns false if they are empty. */
bool tap_take(struct tap *tap, unsigned ring_count, struct tap_record *record,
	      uint8_t data[TAP_SNAPLEN_MAX]);

/* Its state is a `struct tap`. */
extern const struct stage capture_stage;
