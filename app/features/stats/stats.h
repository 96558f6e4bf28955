/* SPDX-License-Identifier: BSD-3-Clause */
#pragma once

#include <jansson.h>

#include "app/datapath/counters.h"

/* The counters of all threads, summed. */
struct totals {
	uint64_t rx, generated, tx, punted, dropped;
	uint64_t port_rx[PORTS_MAX], port_tx[PORTS_MAX];
	uint64_t drops[DROP_REASONS];
};

struct totals stats_totals(void);

/* For packets that the control lcore found in a closed port's ring. */
void stats_count_stranded(uint64_t packets);

/* The keys of the `stats` reply, in a new object. */
json_t *stats_describe(void);

/* Logs a worker that holds up publishing. Called ten times a second. */
void stats_watch_workers(void);
