/* SPDX-License-Identifier: BSD-3-Clause */
#include "app/features/route/latency.h"

#include "lib/base/clock.h"

void latency_start(struct router *router, struct latency *latency, uint64_t since, uint64_t changes)
{
	unsigned slot = (latency->first + latency->pending_count++) % LATENCY_PENDING_MAX;

	latency->pending[slot] = (struct latency_batch){publish_soon(router), since, changes};
}

static void record(struct latency *latency, uint64_t microseconds, uint64_t changes)
{
	unsigned shift = 0;

	while (microseconds >> shift >= 2 * LATENCY_STEPS)
		shift++;
	latency->histogram[shift * LATENCY_STEPS + (microseconds >> shift)] += changes;
	latency->changes += changes;
	latency->worst = OH_MAX(latency->worst, microseconds);
}

/* The highest value that record() puts in a bucket. */
static uint64_t bucket_top(unsigned bucket)
{
	unsigned shift = OH_MAX(bucket / LATENCY_STEPS, 1) - 1;

	return ((uint64_t)(bucket - shift * LATENCY_STEPS + 1) << shift) - 1;
}

void latency_poll(const struct router *router, struct latency *latency)
{
	for (; latency->pending_count; latency->pending_count--) {
		const struct latency_batch *batch = &latency->pending[latency->first];

		if (!publish_is_visible(router, batch->epoch))
			return;
		record(latency, (oh_now() - batch->since) / OH_MICROSECOND, batch->changes);
		latency->first = (latency->first + 1) % LATENCY_PENDING_MAX;
	}
}

static json_int_t percentile(const struct latency *latency, unsigned percent)
{
	uint64_t below = latency->histogram[0];
	unsigned bucket = 0;

	while (below * 100 < latency->changes * percent)
		below += latency->histogram[++bucket];
	return OH_MIN(bucket_top(bucket), latency->worst);
}

json_t *latency_describe(const struct latency *latency)
{
	return json_pack("{sI sI sI}", "median", percentile(latency, 50), "p99",
			 percentile(latency, 99), "worst", (json_int_t)latency->worst);
}
