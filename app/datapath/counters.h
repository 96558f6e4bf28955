/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * Each thread that handles packets has its own counters. It alone writes them; any thread may read.
 * At rest, summed over the threads: rx + generated = tx + punted + drops.
 */
#pragma once

#include <stdatomic.h>

#include "app/datapath/state.h"

typedef _Atomic uint64_t counter;

/* Bytes are those of whole frames, with their tags and without the frame check sequence. */
struct traffic {
	counter packets, bytes;
};

struct counters {
	counter rx[PORTS_MAX], tx[PORTS_MAX];
	counter generated; /* ICMP errors, extra fragments and frames from the host */
	counter punted;	   /* written to a TAP */
	counter drops[DROP_REASONS];
	counter rounds; /* passes over the queues: a heartbeat */
	counter busy_cycles, idle_cycles;
	/* By interface. The pages of ids that are never used are never touched. */
	struct traffic iface_rx[IFACES_MAX] OH_ALIGNED, iface_tx[IFACES_MAX];
	counter iface_drops[IFACES_MAX][DROP_REASONS]; /* by where the packet arrived */
};

static inline uint64_t counter_read(const counter *c)
{
	return atomic_load_explicit(c, memory_order_relaxed);
}

/* With one writer, this needs no locked instruction. */
static inline void counter_add(counter *c, uint64_t n)
{
	atomic_store_explicit(c, counter_read(c) + n, memory_order_relaxed);
}

static inline void traffic_add(struct traffic *traffic, uint64_t packets, uint64_t bytes)
{
	counter_add(&traffic->packets, packets);
	counter_add(&traffic->bytes, bytes);
}
