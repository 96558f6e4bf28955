/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * Classes of exception. Each worker has a policer and a ring for each, so a flood of one class
 * costs the others neither tokens nor room.
 */
#pragma once

#include "lib/base/clock.h"
#include "lib/base/util.h"

enum exception_class {
	/* For the host. */
	CLASS_BFD,
	CLASS_BGP,	 /* open sessions with neighbors */
	CLASS_BGP_OTHER, /* new sessions, and those with anyone further away */
	CLASS_NEIGHBOR,	 /* ARP and ND */
	CLASS_ROUTING,	 /* OSPF, IS-IS, VRRP, RIP, Babel */
	CLASS_ICMP,
	CLASS_OTHER,
	/* To be answered. A scan of unrouted space must not silence traceroute or path MTUs. */
	CLASS_UNREACHABLE,
	CLASS_TIME_EXCEEDED,
	CLASS_TOO_BIG,
	/* To be forwarded. */
	CLASS_FRAGMENT,
	CLASS_UNRESOLVED,
	CLASS_COUNT,
};

#define CLASS_RATE_MAX 10000000

struct class_spec {
	const char *name;
	uint32_t rate;	   /* the default, in packets a second for each worker */
	uint32_t burst_ms; /* a burst may spend this much of the rate at once */
	uint32_t ring;	   /* entries: at least two of a worker's bursts */
};

extern const struct class_spec class_specs[CLASS_COUNT];

bool frame_is_ip(const uint8_t *frame);

/*
 * The class of an untagged frame for the host; for CLASS_BGP, supposing that a neighbor sent it. If
 * it is IP, it has passed the input checks.
 */
enum exception_class class_of_punt(const uint8_t *frame, unsigned size);

/* A token bucket, kept as the time at which it will be full again. It starts as 0. */
struct policer {
	uint64_t full_at;
};

/* Takes a token, if there is one. At a rate of 0 there never is. */
bool policer_admit(struct policer *policer, uint32_t rate, uint32_t burst_ms, uint64_t now);
