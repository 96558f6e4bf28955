/* SPDX-License-Identifier: BSD-3-Clause */
/* The threads that handle packets, as the control lcore sees them. */
#pragma once

#include "app/datapath/counters.h"
#include "app/router/state.h"

/* Sets up `datapath` to read the router's image. Returns 0 or -ENOMEM. */
int workers_create(const struct router *router);
void workers_destroy(void);

/* The counters of all threads, summed. */
struct totals {
	uint64_t rx, generated, tx, punted, dropped;
	uint64_t port_rx[PORTS_MAX], port_tx[PORTS_MAX];
	uint64_t drops[DROP_REASONS];
};

struct totals workers_totals(void);
/* For packets that the control lcore found in a closed port's ring. */
void workers_count_stranded(uint64_t packets);

/* Both are called ten times a second. The first logs a worker that holds up publishing. */
void workers_watch(void);
bool workers_have_fallen_silent(void);

bool worker_has_stalled(unsigned id);
