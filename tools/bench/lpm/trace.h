/* SPDX-License-Identifier: BSD-3-Clause */
#pragma once

#include "lib/base/util.h"

#define TRACE_BURST_MAX 256 /* a worker's longest vector */
#define TRACE_AHEAD 2048    /* bytes past the burst */

/*
 * The burst from address `i` on. A router has just read its addresses from the packets, so both
 * sides get theirs from the cache: this fetches a later part of the trace meanwhile, into
 * L2, which leaves the lookups more of the core's misses in flight.
 */
static inline const void *trace_burst(const void *trace, size_t size, size_t i, unsigned burst)
{
	const char *addrs = (const char *)trace + i * size;

	for (size_t at = 0; at < burst * size; at += OH_CACHE_LINE)
		__builtin_prefetch(addrs + burst * size + at + TRACE_AHEAD, 0, 2);
	return addrs;
}
