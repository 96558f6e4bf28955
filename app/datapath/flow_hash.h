/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * The hash that picks among a route's paths. It is made of 32-bit multiplications, so that workers
 * compute it for a vector of packets at once; its macros take a number or a vector.
 */
#pragma once

#include "app/datapath/transport.h"

#define FLOW_BUCKET_BITS 10
#define FLOW_BUCKETS (1 << FLOW_BUCKET_BITS)

/* An IPv6 address in 32 bits, from its four big-endian words. */
#define IPV6_WORD(w) ((w)[0] * 0x85ebca6bU + (w)[1] * 0xc2b2ae35U + (w)[2] * 0x27d4eb2fU + (w)[3])

/* An IPv4 address as a number, or the IPV6_WORD(). */
uint32_t addr_word(const uint8_t *bytes, enum oh_family family);

/* What tells flows apart. */
struct flow {
	uint32_t source, destination; /* addr_word() */
	/*
	 * Both ports or, without them, IPv6's flow label (RFC 6438). Fragments have neither this
	 * nor a protocol, since only the first piece shows them, and a datagram must take one path.
	 */
	uint32_t detail;
	uint32_t protocol;
};

#define FLOW_STIR(hash, word)                                          \
	__extension__({                                                \
		__auto_type stirred = ((hash) ^ (word)) * 0x9e3779b1U; \
		stirred ^ stirred >> 15;                               \
	})

/* The bucket of a `struct flow`, or of its like made of vectors. */
#define FLOW_BUCKET(seed, flow)                                               \
	__extension__({                                                       \
		__auto_type state = FLOW_STIR((flow).source, seed);           \
		state = FLOW_STIR(state, (flow).destination);                 \
		state = FLOW_STIR(state, (flow).detail);                      \
		FLOW_STIR(state, (flow).protocol) >> (32 - FLOW_BUCKET_BITS); \
	})

/*
 * An ICMP error belongs to the flow whose reply it quotes, so that it reaches the same server of an
 * anycast service (RFC 7690 3).
 */
unsigned ip_flow_bucket(uint32_t seed, const uint8_t *ip, enum oh_family family);
