/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * The generator's frames: UDP, with a tag that names the run and numbers the frame. All else
 * follows from that number, so a frame that comes back is checked without keeping a copy.
 */
#pragma once

#include "lib/base/addr.h"

/* Sizes count the 4-byte frame check sequence, as in RFC 2544; lengths do not. */
#define FRAME_FCS 4
#define FRAME_SIZE_MIN 64
#define FRAME_SIZE_MAX 9216
#define FRAME_SIZES_MAX 32
#define FRAME_HEADERS 72 /* at least IPv6's, with the tag */

/* Headers without destination, number and checksums; and the sums of what they do hold. */
struct frame_blank {
	uint8_t headers[FRAME_HEADERS];
	uint32_t ip_sum, udp_sum;
	unsigned length;
};

struct frame_plan {
	struct oh_mac dst_mac, src_mac;
	struct oh_addr source[OH_FAMILIES];
	const void *trace[OH_FAMILIES]; /* as workload_trace() makes; NULL for a family not sent */
	uint32_t trace_mask;		/* a trace's length, a power of two, less one */
	uint16_t sizes[FRAME_SIZES_MAX];
	unsigned size_count;

	/* Set by frame_plan_sign(). */
	uint32_t signature;
	struct frame_blank blanks[OH_FAMILIES][FRAME_SIZES_MAX];
};

/* Readies the plan for a run. Frames from a run with another signature count as foreign. */
void frame_plan_sign(struct frame_plan *plan, uint32_t signature);

enum frame_verdict {
	FRAME_FOREIGN, /* not from this run */
	FRAME_DAMAGED,
	FRAME_INTACT, /* but for what a router may change: MACs, TTL and header checksum */
};

/* With both families, frames alternate. */
static inline enum oh_family frame_family(const struct frame_plan *plan, uint32_t number)
{
	if (plan->trace[OH_IPV4] && plan->trace[OH_IPV6])
		return number % 2;
	return plan->trace[OH_IPV4] ? OH_IPV4 : OH_IPV6;
}

/* Returns the length. `frame` has room for the plan's largest size, and for FRAME_HEADERS. */
unsigned frame_write(const struct frame_plan *plan, uint32_t number, uint8_t *frame);

/* Sets `number` unless the frame is foreign. */
enum frame_verdict frame_check(const struct frame_plan *plan, const uint8_t *frame, unsigned length,
			       uint32_t *number);
