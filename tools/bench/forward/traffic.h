/* SPDX-License-Identifier: BSD-3-Clause */
/* The kinds of traffic that the feed can send. */
#pragma once

#include "tools/bench/forward/lab.h"

enum traffic_target {
	TO_TABLE, /* a prefix at random, then an address in it */
	TO_HOSTS,
	TO_HOST_ROUTES,
	TO_UNROUTED,
	TO_BLACKHOLE,
	TO_MARTIANS,
	TO_ROUTER,
	TO_VRF,	  /* as TO_TABLE, but among the routes of the packet's VRF */
	TO_RULES, /* see ruleset.h */
};

enum traffic_shape {
	SHAPE_UDP,
	SHAPE_BAD_CHECKSUM,
	SHAPE_LAST_HOP,	  /* a TTL of 1 */
	SHAPE_PING,	  /* with a wrong ICMP checksum, so that hardly any is answered */
	SHAPE_EXTENDED,	  /* 40 bytes of options, or more extension headers than workers read */
	SHAPE_ICMP_ERROR, /* that quotes a packet with options, or with extension headers */
};

struct traffic {
	enum feed_mode mode;
	enum traffic_target target;
	enum traffic_shape shape;
	const char *dropped_as[3]; /* if it is all dropped, the reasons in `stats` */
};

static inline bool traffic_has(const struct traffic *traffic, enum oh_family family)
{
	return traffic->mode == FEED_MIX ||
	       traffic->mode == (family == OH_IPV4 ? FEED_IPV4 : FEED_IPV6);
}

void traffic_write_blank(const struct traffic *traffic, const struct network *network,
			 enum oh_family family, struct feed_blank *blank);

/* Writes the trace's targets. False if the table leaves no such address. */
bool traffic_aim(const struct traffic *traffic, const struct network *network, struct lab *lab);

/* The address of host route `index`. The first is also the one that is blackholed. */
static inline struct oh_addr traffic_host_route(const struct lab *lab, enum oh_family family,
						uint32_t index)
{
	return lab_trace_addr(lab, family, index);
}
