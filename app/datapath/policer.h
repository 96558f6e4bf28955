/* SPDX-License-Identifier: BSD-3-Clause */
/* A token bucket for one thread, kept as the time at which it will be full again. */
#pragma once

#include "lib/base/clock.h"
#include "lib/base/util.h"

/* Zeroed, it is full. */
struct policer {
	uint64_t full_at;
	uint64_t next_at; /* of its next token, when it was last found empty */
};

/* The policers' clock costs a few nanoseconds, and ticks at least every 10 ms. */
uint64_t policer_now(void);

/*
 * Takes up to `wanted` tokens, and returns how many there were. The bucket gains `rate` a second,
 * and holds those of `burst_ms`, or else one. At a rate of 0 it is always empty.
 */
unsigned policer_take(struct policer *policer, uint32_t rate, uint32_t burst_ms, uint64_t now,
		      unsigned wanted);

/* Whether a bucket surely has no token: much cheaper than asking it for one. */
static inline bool policer_is_empty(const struct policer *policer, uint64_t now)
{
	return now < policer->next_at;
}
