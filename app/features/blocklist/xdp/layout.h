/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * What the XDP program reads. Each list is one BPF array of cache lines, so swapping one inner map
 * replaces all of it at once:
 *
 *	struct xdp_header | IPv4 filter | IPv4 set | IPv6 filter | IPv6 set
 *
 * The filters are the workers' own, bit for bit, and the sets confirm their hits. Ranges, and the
 * addresses added or removed since the filters were built, are in an LPM trie that the header
 *names.
 */
#pragma once

#include "lib/base/random.h"

#define XDP_SLOTS 64
#define XDP_TRIES 256
#define XDP_FAMILIES 2 /* IPv4, then IPv6 */

/*
 * A set of addresses: lines that fill from the front and spill into the next. IPv4 addresses are
 * numbers in host order. All zeros mark an empty cell, so that address has a flag of its own.
 */
struct addrset_shape {
	uint64_t seed;
	uint32_t lines;
	bool has_zero;
};

/* Sets are half full, so a run of this many full lines has a chance below 10^-20. */
#define ADDRSET_REACH 64

OH_INLINE uint32_t addrset_home(const struct addrset_shape *shape, uint64_t low, uint64_t high)
{
	return oh_reduce32(oh_mix64((low ^ shape->seed) + oh_mix64(high ^ shape->seed)) >> 32,
			   shape->lines);
}

struct xdp_hosts {
	struct addrset_shape set;
	uint32_t filter_line; /* 0: there are no addresses of this family */
	uint32_t set_line;    /* 0: hits are not confirmed */
};

enum xdp_mark {
	XDP_MARK_LISTED,  /* a range, or an added address */
	XDP_MARK_REMOVED, /* an address that is still in the filter and the set */
	XDP_MARKS,
};

struct xdp_header {
	struct xdp_hosts hosts[XDP_FAMILIES];
	uint32_t trie;
	bool marked[XDP_FAMILIES][XDP_MARKS]; /* whether the trie need be asked */
	bool destination;
};

_Static_assert(sizeof(struct xdp_header) == OH_CACHE_LINE, "the header is one line");

struct xdp_trie_key {
	uint32_t length; /* of the prefix, plus XDP_TRIE_TAG_BITS */
	uint16_t family, mark;
	uint8_t address[16];
};

#define XDP_TRIE_TAG_BITS 32

/* A bit for each slot whose list is in force. */
struct xdp_roles {
	uint64_t blocking, allowing;
};

/* For each slot and CPU. */
struct xdp_counts {
	uint64_t matched, unmatched, false_positives;
};

/* For each interface. */
struct xdp_settings {
	bool armed;	 /* until then, nothing is dropped */
	bool to_sockets; /* what passes goes to an af_xdp port, and not to the kernel */
};
