/* SPDX-License-Identifier: BSD-3-Clause */
/* Packets as a classifier takes them: an array for each word of their parsed headers. */
#pragma once

#include "lib/base/util.h"

#define OH_PACKETS_MAX 128

/* A bit for each packet. */
__extension__ typedef unsigned __int128 oh_packet_set;

/* The bits of `traits`. Others are ignored. */
enum oh_trait {
	OH_TRAIT_TTL = 0xff,
	OH_TRAIT_PROTOCOL_SHIFT = 8,
	OH_TRAIT_HEAD = 1 << 16,  /* `heads` is valid */
	OH_TRAIT_PORTS = 1 << 17, /* and holds ports; never for ICMP */
	OH_TRAIT_FRAGMENT = 1 << 18,
	OH_TRAIT_LATER_FRAGMENT = 1 << 19, /* only with OH_TRAIT_FRAGMENT */
	OH_TRAIT_IPV6 = 1 << 22,
};

/* The bits of `details`. Others are ignored. */
enum oh_detail {
	OH_DETAIL_TCP_FLAGS = 0xff,
	OH_DETAIL_DSCP_SHIFT = 8,
	OH_DETAIL_HAS_TCP_FLAGS = 1 << 14, /* it is TCP, and holds the byte of the flags */
	OH_DETAIL_DONT_FRAGMENT = 1 << 15,
	OH_DETAIL_MORE_FRAGMENTS = 1 << 16,
};

/*
 * Each array has room for OH_PACKETS_MAX entries. Those of packets that are not asked about may
 * hold anything, and their pointers are not followed.
 */
struct oh_packets {
	const uint32_t *addresses[2]; /* of IPv4 packets: source and destination, in host order */
	uint8_t *const *ip;	      /* of IPv6 packets: the header, for its addresses */
	const uint32_t *traits;
	const uint32_t *heads;	 /* the transport header's first 4 bytes, as a big-endian number */
	const uint32_t *lengths; /* more than 65,535 counts as that */
	/* These two may be NULL unless oh_classifier_needs() asks for them. */
	const uint32_t *details;
	const uint32_t *marks; /* the caller's own facts, such as "its source is in that list" */
};
