/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * Each thread that handles packets has its own counters. It alone writes them; any thread may read.
 * At rest, summed over the threads: rx + generated = tx + punted + drops.
 */
#pragma once

#include <stdatomic.h>

#include "app/datapath/state.h"

enum drop_reason {
#define DROP(constant, name) DROP_##constant,
#include "app/datapath/drops.def"
#undef DROP
	DROP_REASONS,
	DROP_NONE = DROP_REASONS,
};

extern const char *const drop_names[DROP_REASONS];

typedef _Atomic uint64_t counter;

struct counters {
	counter rx[PORTS_MAX], tx[PORTS_MAX];
	counter generated; /* ICMP errors, extra fragments and frames from the host */
	counter punted;	   /* written to a TAP */
	counter drops[DROP_REASONS];
	counter rounds; /* passes over the queues: a heartbeat */
	counter busy_cycles, idle_cycles;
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
