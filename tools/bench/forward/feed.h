/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * The feed stands in for a NIC and its traffic. It is a library that the benchmark preloads into
 * every program it measures. On each null port it writes packets into the buffers that the driver
 * hands out, counts the packets that are sent, and keeps samples of them.
 *
 * This header describes the memory that the feed shares with the benchmark. The descriptors of its
 * two parts are in the environment variables below.
 */
#pragma once

#include <stdatomic.h>

#include "lib/base/addr.h"
#include "lib/base/random.h"
#include "tools/bench/checksum.h"
#include "tools/bench/workload.h"

#define FEED_TRACE_VARIABLE "ONEHOP_FEED_TRACE"
#define FEED_STATE_VARIABLE "ONEHOP_FEED_STATE"

#define FEED_PORTS 2
#define FEED_QUEUES 4
#define FEED_FRAME 64
#define FEED_SAMPLES 4096
#define FEED_TTL 64

/* Offsets in a frame. */
enum {
	FEED_TYPE = 12,
	FEED_IP = 14,
	FEED_IPV4_TTL = 22,
	FEED_IPV4_CHECKSUM = 24,
	FEED_IPV4_SRC = 26,
	FEED_IPV4_DST = 30,
	FEED_IPV4_UDP = 34,
	FEED_IPV6_TTL = 21,
	FEED_IPV6_SRC = 22,
	FEED_IPV6_DST = 38,
	FEED_IPV6_UDP = 54,
};

enum feed_mode {
	FEED_SILENT,
	FEED_IPV4,
	FEED_IPV6,
	FEED_MIX, /* a quarter IPv6, at random */
};

/*
 * The packet at position p goes from address p to address p + 1, so sources vary as destinations
 * do, at no cost in memory. Its UDP ports hold p, by which a sample names the packet that it was.
 */
struct feed_trace {
	uint8_t blank[OH_FAMILIES][FEED_FRAME]; /* frames without addresses, ports and checksum */
	uint64_t blank_sum;			/* of the blank IPv4 header */
	OH_ALIGNED uint8_t ipv4[WORKLOAD_TRACE + 1][4];
	OH_ALIGNED uint8_t ipv6[WORKLOAD_TRACE + 1][16];
};

/* One thread writes each queue. The benchmark resets `sampled` while the program is stopped. */
struct feed_rx {
	atomic_bool polled;
	atomic_uint_fast64_t cursor; /* its position, not wrapped */
} OH_ALIGNED;

struct feed_tx {
	atomic_uint_fast64_t sent;
	uint64_t sample_at; /* the value of `sent` from which the next sample is due */
	atomic_uint sampled;
	uint8_t samples[FEED_SAMPLES][FEED_FRAME];
} OH_ALIGNED;

struct feed_state {
	atomic_int mode;
	struct feed_rx rx[FEED_PORTS][FEED_QUEUES];
	struct feed_tx tx[FEED_PORTS][FEED_QUEUES];
};

static inline enum oh_family feed_family(enum feed_mode mode, uint32_t position)
{
	if (mode == FEED_MIX)
		return oh_mix64(position / 32) >> position % 32 * 2 & 3 ? OH_IPV4 : OH_IPV6;
	return mode == FEED_IPV4 ? OH_IPV4 : OH_IPV6;
}

/* The source port in the high half, the destination port in the low one. */
static inline uint32_t feed_ports(uint32_t position)
{
	return UINT32_C(1) << 31 | position;
}

OH_INLINE void feed_write(const struct feed_trace *trace, enum oh_family family, uint32_t position,
			  uint8_t *frame)
{
	uint32_t ports = htobe32(feed_ports(position)), pair[2];
	uint16_t checksum;

	memcpy(frame, trace->blank[family], FEED_FRAME);
	if (family == OH_IPV6) {
		memcpy(frame + FEED_IPV6_SRC, &trace->ipv6[position], 2 * sizeof(trace->ipv6[0]));
		memcpy(frame + FEED_IPV6_UDP, &ports, sizeof(ports));
		return;
	}
	memcpy(pair, &trace->ipv4[position], sizeof(pair));
	checksum = checksum_finish(trace->blank_sum + pair[0] + pair[1]);
	memcpy(frame + FEED_IPV4_CHECKSUM, &checksum, sizeof(checksum));
	memcpy(frame + FEED_IPV4_SRC, pair, sizeof(pair));
	memcpy(frame + FEED_IPV4_UDP, &ports, sizeof(ports));
}
