/* SPDX-License-Identifier: BSD-3-Clause */
/* How long batches of changes take to reach the workers. */
#pragma once

#include <jansson.h>

#include "app/router/publish.h"

#define LATENCY_PENDING_MAX 64
#define LATENCY_STEPS 16 /* to each doubling, so a percentile is at most 6% too high */

/* Starts zeroed. */
struct latency {
	struct latency_batch {
		publish_epoch epoch;
		uint64_t since, changes;
	} pending[LATENCY_PENDING_MAX];
	unsigned first, pending_count;

	uint64_t histogram[64 * LATENCY_STEPS]; /* of changes */
	uint64_t changes, worst;
};

/* Asks for a publish of `changes` changes, the first of which was due at `since`. Needs room. */
void latency_start(struct router *router, struct latency *latency, uint64_t since,
		   uint64_t changes);
/* Stops the clock for the batches that have become visible. */
void latency_poll(const struct router *router, struct latency *latency);

/* "median", "p99" and "worst", in microseconds. */
json_t *latency_describe(const struct latency *latency);
