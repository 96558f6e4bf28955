/* SPDX-License-Identifier: BSD-3-Clause */
/* What a rule asks of a packet. A zeroed match holds for every packet; each member narrows it. */
#pragma once

#include "lib/base/addr.h"
#include "lib/classify/packets.h"

/* A packet that lacks a field fails every test of it, even one for all its values. */
enum oh_match_field {
	OH_MATCH_PROTOCOL,
	OH_MATCH_SOURCE_PORT, /* these two are there with OH_TRAIT_PORTS */
	OH_MATCH_DESTINATION_PORT,
	OH_MATCH_LENGTH,
	OH_MATCH_TTL,
	OH_MATCH_DSCP,
	OH_MATCH_ICMP_TYPE, /* these two with OH_TRAIT_HEAD, in the ICMP of the packet's family */
	OH_MATCH_ICMP_CODE,
	OH_MATCH_TCP_FLAGS, /* the byte as a number, with OH_DETAIL_HAS_TCP_FLAGS */
	OH_MATCH_FIELDS,
};

#define OH_MATCH_RANGES_MAX 1024 /* for each field */

struct oh_range {
	uint16_t first, last;
};

/* In any order; they may overlap. With none, the field is not tested. */
struct oh_ranges {
	const struct oh_range *ranges;
	unsigned count;
};

/* A packet is of one of these eight kinds. */
enum oh_fragment_kind {
	OH_FRAGMENT_NONE = 1 << 0,
	OH_FRAGMENT_FIRST = 1 << 1,
	OH_FRAGMENT_MIDDLE = 1 << 2,
	OH_FRAGMENT_LAST = 1 << 3,
	OH_FRAGMENT_DF_SHIFT = 4, /* the same four, with "don't fragment" set */
};

/* Those kinds, whatever "don't fragment" says. */
#define OH_FRAGMENT_ANY_DF(kinds) ((kinds) | (kinds) << OH_FRAGMENT_DF_SHIFT)

enum oh_match_ports {
	OH_PORTS_EITHER,
	OH_PORTS_PRESENT,
	OH_PORTS_ABSENT,
};

struct oh_match {
	uint8_t families; /* 1 << OH_IPV4 or 1 << OH_IPV6; 0 for both */
	/* Source and destination. One of length 0 is not tested; any other implies its family. */
	struct oh_prefix prefixes[2];
	uint8_t fragments;		   /* a set of enum oh_fragment_kind; 0 for all */
	uint8_t ports;			   /* enum oh_match_ports */
	uint8_t tcp_flags, tcp_flags_mask; /* unless the mask is 0: flags & mask == tcp_flags */
	uint32_t marks;			   /* the packet has all of these */
	struct oh_ranges fields[OH_MATCH_FIELDS];
};

/* Refuses what is malformed. A match that merely contradicts itself is valid, and never holds. */
int oh_match_check(const struct oh_match *match, struct oh_error *error);

/* The definition, for packet `i`. It needs `details` and `marks` only to test them. */
bool oh_match_holds(const struct oh_match *match, const struct oh_packets *packets, unsigned i);
