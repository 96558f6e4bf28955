/* SPDX-License-Identifier: BSD-3-Clause */
/* Finding a packet's transport header. It is inline, since workers do it for hostile packets. */
#pragma once

#include "app/datapath/packet.h"

#define IPV6_FRAGMENT_OFFSET 0xfff8
#define IPV6_MORE_FRAGMENTS 1
#define EXTENSION_HEADER_MIN 8

/* What lies behind IPv4 options and IPv6 extension headers. */
struct transport {
	uint32_t head;	 /* its first four bytes, as a big-endian number; 0 unless `has_head` */
	uint16_t offset; /* of its header from `ip`; may be the datagram's end */
	uint8_t protocol;
	bool has_head;
	bool has_ports; /* `head` holds them: TCP, UDP, UDP-Lite, SCTP or DCCP */
	bool fragment;
	bool later_fragment; /* there is no header at `offset` */
	bool more_fragments;
	bool too_deep; /* the search gave up, and `protocol` is an extension header */
};

/* The source port in the high half and the destination port in the low one, or 0. */
static inline uint32_t transport_ports(const struct transport *transport)
{
	return transport->has_ports ? transport->head : 0;
}

/* These three take a number, or a vector of numbers. */
#define PROTOCOL_HAS_PORTS(protocol)                                   \
	(((protocol) == IPPROTO_TCP) | ((protocol) == IPPROTO_UDP) |   \
	 ((protocol) == IPPROTO_SCTP) | ((protocol) == IPPROTO_DCCP) | \
	 ((protocol) == IPPROTO_UDPLITE))
#define PROTOCOL_IS_EXTENSION(protocol)                                      \
	(((protocol) == IPPROTO_HOPOPTS) | ((protocol) == IPPROTO_ROUTING) | \
	 ((protocol) == IPPROTO_FRAGMENT) | ((protocol) == IPPROTO_AH) |     \
	 ((protocol) == IPPROTO_DSTOPTS))
#define ICMP_TYPE(head) ((head) >> 24)

/*
 * A frame can hold hundreds of extension headers, where RFC 8200 4.1 has use for seven. Workers
 * look behind this many, which bounds what a packet costs them.
 */
#define EXTENSIONS_NEAR 8

OH_INLINE struct transport past_ipv4_options(const uint8_t *ip)
{
	unsigned fragment = load_be16(ip + IPV4_FRAGMENT);

	return (struct transport){
		.offset = (ip[0] & 0x0f) * 4,
		.protocol = ip[IPV4_PROTOCOL],
		.fragment = fragment & (IPV4_MORE_FRAGMENTS | IPV4_FRAGMENT_OFFSET),
		.later_fragment = fragment & IPV4_FRAGMENT_OFFSET,
		.more_fragments = fragment & IPV4_MORE_FRAGMENTS,
	};
}

/* An extension header has 8 bytes, and this many for each unit of its second byte. */
static const struct {
	bool is_extension;
	uint8_t unit;
} extension_headers[UINT8_MAX + 1] = {
	[IPPROTO_HOPOPTS] = {true, 8},	/* RFC 8200 4.3 */
	[IPPROTO_ROUTING] = {true, 8},	/* 4.4 */
	[IPPROTO_FRAGMENT] = {true, 0}, /* 4.5 */
	[IPPROTO_DSTOPTS] = {true, 8},	/* 4.6 */
	[IPPROTO_AH] = {true, 4},	/* RFC 4302 2.2 */
};

OH_INLINE struct transport past_ipv6_extensions(const uint8_t *ip, unsigned length, unsigned depth)
{
	unsigned offset = IPV6_HEADER, protocol = ip[IPV6_NEXT_HEADER];
	bool fragment = false, later = false, more = false, too_deep = false;

	while (extension_headers[protocol].is_extension && !later &&
	       offset + EXTENSION_HEADER_MIN <= length) {
		const uint8_t *header = ip + offset;
		unsigned size = EXTENSION_HEADER_MIN + header[1] * extension_headers[protocol].unit;

		too_deep = depth-- == 0;
		if (too_deep || offset + size > length)
			break;
		if (protocol == IPPROTO_FRAGMENT) {
			fragment = true;
			later = load_be16(header + 2) & IPV6_FRAGMENT_OFFSET;
			more |= header[3] & IPV6_MORE_FRAGMENTS;
		}
		protocol = header[0];
		offset += size;
	}
	return (struct transport){.offset = offset,
				  .protocol = protocol,
				  .fragment = fragment,
				  .later_fragment = later,
				  .more_fragments = more,
				  .too_deep = too_deep};
}

/* Looks behind at most `depth` extension headers, in the first `length` bytes of the datagram. */
OH_INLINE struct transport ip_transport_within(const uint8_t *ip, unsigned length, unsigned depth)
{
	struct transport found = ip_family(ip) == OH_IPV4 ? past_ipv4_options(ip)
							  : past_ipv6_extensions(ip, length, depth);

	if (!found.later_fragment && found.offset + sizeof(found.head) <= length) {
		found.head = load_be32(ip + found.offset);
		found.has_head = true;
		found.has_ports = PROTOCOL_HAS_PORTS(found.protocol);
	}
	return found;
}

static inline struct transport ip_transport(const uint8_t *ip, enum oh_family family)
{
	return ip_transport_within(ip, ip_length(ip, family), UINT16_MAX);
}

static inline struct transport ip_near_transport(const uint8_t *ip, enum oh_family family)
{
	return ip_transport_within(ip, ip_length(ip, family), EXTENSIONS_NEAR);
}

/* Whether it is ICMP that asks for an echo, in one piece. */
bool transport_is_ping(const struct transport *transport, enum oh_family family);
/* Whether an ICMP error may be sent about it. */
bool transport_may_answer(const struct transport *transport, enum oh_family family);
