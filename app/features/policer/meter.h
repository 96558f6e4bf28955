/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * A policer as workers run it. All draw from one token bucket, so the rate is right however the
 * traffic is spread. They draw a quantum at a time and spend it from a credit of their own, so the
 * bucket is written once for each quantum that passes, and never for what is dropped.
 *
 * Credit in workers' hands is the only error. It adds to the burst, and never to the rate.
 */
#pragma once

#include "app/datapath/bank.h"
#include "app/features/policer/policer.h"
#include "app/features/policer/units.h"

/* A reload holds the old policers and the new at once, and numbers wait before they are reused. */
#define POLICER_NUMBERS (4 * POLICERS_MAX)

/* A token is a byte, or a packet. */
struct dp_policer {
	double token_ticks; /* the time in which one is earned */
	uint64_t depth_ticks;
	uint32_t quantum;
	uint32_t serial; /* new settings get another, which voids workers' credit */
	uint16_t bucket; /* and another of these, which no worker with the old ones can spoil */
	bool per_packet;
};

struct dp_policers {
	struct dp_policer by_id[POLICER_NUMBERS]; /* the segment ends after the last in use */
};

enum meter_word {
	METER_PASSED,
	METER_PASSED_BYTES,
	METER_DROPPED,
	METER_DROPPED_BYTES,
	METER_COUNTERS,
	METER_CREDIT = METER_COUNTERS,
	METER_SERIAL,
	METER_WORDS,
};

/* By id. */
extern struct bank meter_bank;

/* Fills the bucket, which no worker may be using. */
struct dp_policer meter_start(const struct rate *rate, unsigned workers, uint16_t bucket);
