/* SPDX-License-Identifier: BSD-3-Clause */
#include "app/datapath/policer.h"

uint64_t policer_now(void)
{
	struct timespec now;

	clock_gettime(CLOCK_MONOTONIC_COARSE, &now);
	return now.tv_sec * OH_SECOND + now.tv_nsec;
}

unsigned policer_take(struct policer *policer, uint32_t rate, uint32_t burst_ms, uint64_t now,
		      unsigned wanted)
{
	uint64_t from = OH_MAX(policer->full_at, now), cost, until;
	unsigned taken;

	if (!rate)
		return 0;
	cost = OH_SECOND / rate;
	until = now + OH_MAX(burst_ms * OH_MILLISECOND, cost);
	taken = from < until ? OH_MIN((until - from) / cost, wanted) : 0;
	policer->full_at = from + taken * cost;
	if (taken < wanted)
		policer->next_at = policer->full_at + cost - (until - now);
	return taken;
}
