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

#define FEED_PORTS_MAX 8
#define FEED_QUEUES 4
#define FEED_FRAME 64 /* what a null port delivers; frames are as long unless they need more */
#define FEED_FRAME_MAX (3 * FEED_FRAME)
#define FEED_SAMPLES 2048
#define FEED_FLOWS (1 << 20) /* the positions of a shortened trace */

/* Offsets from the IP header. */
enum {
	FEED_IPV4_TTL = 8,
	FEED_IPV4_PROTOCOL = 9,
	FEED_IPV4_CHECKSUM = 10,
	FEED_IPV4_SRC = 12,
	FEED_IPV4_PORTS = 20,
	FEED_IPV6_TTL = 7,
	FEED_IPV6_SRC = 8,
};

enum feed_mode {
	FEED_SILENT,
	FEED_IPV4,
	FEED_IPV6,
	FEED_MIX, /* a quarter IPv6, at random */
};

struct feed_addresses {
	OH_ALIGNED uint8_t ipv4[WORKLOAD_TRACE + 1][4];
	OH_ALIGNED uint8_t ipv6[WORKLOAD_TRACE + 1][16];
};

/* In network order. */
struct feed_tuple {
	uint32_t addresses[2];
	uint16_t ports[2];
	uint8_t protocol;
};

/*
 * The packet at position p goes from address p to address p + 1, so sources vary as destinations
 * do, at no cost in memory. Traffic that is aimed elsewhere has its destinations in `targets`, and
 * IPv4 traffic for an access list has all of its fields in `tuples`.
 */
struct feed_trace {
	struct feed_addresses table;
	union {
		struct feed_addresses targets;
		struct feed_tuple tuples[FEED_FLOWS];
	};
};

/* A frame without its addresses, its checksum, its lane and its mark. */
struct feed_blank {
	uint8_t bytes[FEED_FRAME_MAX];
	uint16_t size;
	uint16_t ip;   /* the offset of the IP header, */
	uint16_t mark; /* and of the ports that hold the position, by which a sample is known */
	uint16_t lane; /* 0, or the offset of the byte that picks a VLAN or a tunnel at random, */
	uint8_t lane_mask; /* and its bits */
	bool aimed;	   /* at `targets` */
	bool tupled;	   /* it has no protocol either, and its mark lies past any header */
	uint32_t wrap;	   /* the mask of positions */
	uint64_t sum;	   /* of the IPv4 header */
} OH_ALIGNED;

/* One thread writes each queue. The benchmark resets `sampled` while the program is stopped. */
struct feed_rx {
	atomic_bool polled;
	atomic_uint_fast64_t cursor; /* its position, not wrapped */
} OH_ALIGNED;

struct feed_sample {
	uint8_t bytes[FEED_FRAME_MAX];
	unsigned size; /* 0 for a frame that no check accepts */
};

struct feed_tx {
	atomic_uint_fast64_t sent;
	uint64_t sample_at; /* the value of `sent` from which the next sample is due */
	atomic_uint sampled;
	struct feed_sample samples[FEED_SAMPLES];
} OH_ALIGNED;

struct feed_state {
	atomic_int mode;
	uint16_t burst_limit; /* if not 0, the most packets that a port gives at a call */
	struct feed_blank blanks[OH_FAMILIES];
	struct feed_rx rx[FEED_PORTS_MAX][FEED_QUEUES];
	struct feed_tx tx[FEED_PORTS_MAX][FEED_QUEUES];
};

/* The source port in the high half, the destination port in the low one. */
static inline uint32_t feed_ports(uint32_t position)
{
	return UINT32_C(1) << 31 | position;
}

/* The position of the packet that has this mark. */
static inline uint32_t feed_position(const uint8_t *mark)
{
	uint32_t ports;

	memcpy(&ports, mark, sizeof(ports));
	return be32toh(ports) % WORKLOAD_TRACE;
}

OH_INLINE const uint8_t *feed_address(const struct feed_addresses *addresses, enum oh_family family,
				      uint32_t index)
{
	return family == OH_IPV4 ? addresses->ipv4[index] : addresses->ipv6[index];
}

OH_INLINE const uint8_t *feed_destination(const struct feed_trace *trace,
					  const struct feed_blank *blank, enum oh_family family,
					  uint32_t position)
{
	if (blank->tupled)
		return (const uint8_t *)&trace->tuples[position].addresses[1];
	return feed_address(blank->aimed ? &trace->targets : &trace->table, family, position + 1);
}

/* The last bits of a source are random. */
OH_INLINE unsigned feed_lane(const uint8_t *source, enum oh_family family, unsigned mask)
{
	return source[family == OH_IPV4 ? 3 : 15] & mask;
}

OH_INLINE void feed_write_tuple(const struct feed_tuple *restrict tuple, uint64_t sum,
				uint8_t *restrict ip)
{
	uint16_t checksum = checksum_finish(sum + tuple->addresses[0] + tuple->addresses[1] +
					    htobe16(tuple->protocol));

	ip[FEED_IPV4_PROTOCOL] = tuple->protocol;
	memcpy(ip + FEED_IPV4_CHECKSUM, &checksum, sizeof(checksum));
	memcpy(ip + FEED_IPV4_SRC, tuple->addresses, sizeof(tuple->addresses));
	memcpy(ip + FEED_IPV4_PORTS, tuple->ports, sizeof(tuple->ports));
}

OH_INLINE void feed_write(const struct feed_trace *restrict trace,
			  const struct feed_blank *restrict blank, enum oh_family family,
			  uint32_t position, uint8_t *restrict frame)
{
	const uint8_t *source = feed_address(&trace->table, family, position);
	const uint8_t *destination = feed_destination(trace, blank, family, position);
	uint32_t ports = htobe32(feed_ports(position)), pair[2];
	uint8_t *ip = frame + blank->ip;
	uint16_t checksum;

	memcpy(frame, blank->bytes, FEED_FRAME);
	if (blank->size > FEED_FRAME)
		memcpy(frame + FEED_FRAME, blank->bytes + FEED_FRAME, FEED_FRAME);
	if (blank->size > 2 * FEED_FRAME)
		memcpy(frame + 2 * FEED_FRAME, blank->bytes + 2 * FEED_FRAME, FEED_FRAME);
	if (blank->lane)
		frame[blank->lane] = feed_lane(source, family, blank->lane_mask);
	memcpy(frame + blank->mark, &ports, sizeof(ports));
	if (blank->tupled) {
		feed_write_tuple(&trace->tuples[position], blank->sum, ip);
		return;
	}
	if (family == OH_IPV6) {
		memcpy(ip + FEED_IPV6_SRC, source, 16);
		memcpy(ip + FEED_IPV6_SRC + 16, destination, 16);
		return;
	}
	memcpy(&pair[0], source, sizeof(*pair));
	memcpy(&pair[1], destination, sizeof(*pair));
	checksum = checksum_finish(blank->sum + pair[0] + pair[1]);
	memcpy(ip + FEED_IPV4_CHECKSUM, &checksum, sizeof(checksum));
	memcpy(ip + FEED_IPV4_SRC, pair, sizeof(pair));
}
