/* SPDX-License-Identifier: BSD-3-Clause */
/* The outer headers of GRE (RFC 2784, 2890) and of IP in IP (RFC 2003, 2473, 4213). */
#pragma once

#include "app/datapath/checksum.h"
#include "app/datapath/state.h"

#define GRE_HAS_CHECKSUM 0x8000
#define GRE_HAS_KEY 0x2000
#define GRE_HAS_SEQUENCE 0x1000
#define GRE_MUST_BE_ZERO 0x4c07 /* RFC 2784 2.3: routing, recursion and the version */

#define ECN_MASK 3

enum tunnel_form {
	TUNNEL_IPIP,
	TUNNEL_GRE,
	TUNNEL_KEYED_GRE,
};

/* What tells tunnels apart. It has no padding. */
struct tunnel_ends {
	struct oh_addr local, remote;
	uint16_t form;
	uint32_t key;
};

/*
 * The key of dp_root.tunnels: both addresses, as in a dp_key; then the key and the form. The value
 * is an interface, or IFACE_NONE until that is in service.
 */
struct dp_tunnel_key {
	uint32_t words[10];
};

static inline unsigned dp_tunnel_key_size(enum oh_family family)
{
	return 2 * (oh_family_bits(family) / 8 + sizeof(uint32_t));
}

struct dp_tunnel_key dp_tunnel_key_of(const struct tunnel_ends *ends);

/* All but `hop`. */
void dp_tunnel_init(struct dp_tunnel *tunnel, const struct tunnel_ends *ends, unsigned ttl);

/* What a packet's outer headers say. */
struct wrapping {
	uint32_t key;
	uint16_t size;
	uint8_t form;
	uint8_t family; /* of the packet inside */
};

OH_INLINE bool read_gre(const uint8_t *gre, unsigned room, struct wrapping *wrapping)
{
	unsigned flags = load_be16(gre), type = load_be16(gre + 2);
	unsigned key_at = GRE_HEADER + (flags & GRE_HAS_CHECKSUM ? GRE_FIELD : 0);
	unsigned size = key_at + (flags & GRE_HAS_KEY ? GRE_FIELD : 0) +
			(flags & GRE_HAS_SEQUENCE ? GRE_FIELD : 0);

	if (flags & GRE_MUST_BE_ZERO || size > room || (type != TYPE_IPV4 && type != TYPE_IPV6))
		return false;
	wrapping->size += size;
	wrapping->form = flags & GRE_HAS_KEY ? TUNNEL_KEYED_GRE : TUNNEL_GRE;
	wrapping->family = type == TYPE_IPV4 ? OH_IPV4 : OH_IPV6;
	wrapping->key = flags & GRE_HAS_KEY ? load_be32(gre + key_at) : 0;
	return true;
}

/* Whether the `length` bytes at `ip`, with this protocol from `offset` on, have a tunnel's form. */
OH_INLINE bool read_wrapping(const uint8_t *ip, unsigned length, unsigned protocol, unsigned offset,
			     struct wrapping *wrapping)
{
	*wrapping = (struct wrapping){0, offset, TUNNEL_IPIP,
				      protocol == IPPROTO_IPIP ? OH_IPV4 : OH_IPV6};
	if (protocol != IPPROTO_GRE)
		return protocol == IPPROTO_IPIP || protocol == IPPROTO_IPV6;
	return offset + GRE_HEADER <= length && read_gre(ip + offset, length - offset, wrapping);
}

/* Of outer headers that tunnel_wrap() has written. */
static inline unsigned tunnel_header_size(const uint8_t *ip)
{
	struct transport transport = ip_near_transport(ip, ip_family(ip));
	struct wrapping wrapping;

	read_wrapping(ip, TUNNEL_HEADER_MAX, transport.protocol, transport.offset, &wrapping);
	return wrapping.size;
}

/* The tunnel that a packet comes out of, or IFACE_NONE. A fragment comes out of none. */
iface_id tunnel_find(const struct view *view, const uint8_t *ip, struct wrapping *wrapping);

/* Its exit, if GRE's checksum is wrong or its congestion mark would be lost; else EXIT_NONE. */
unsigned tunnel_check(const uint8_t *ip, const struct wrapping *wrapping);
/* RFC 6040 4.2: gives the packet inside what the outer header has learnt of congestion. */
void tunnel_pass_marks(uint8_t *ip, const struct wrapping *wrapping);

/* If it is ICMP that says that a tunnel's packet was too big: that tunnel, and the path's MTU. */
iface_id tunnel_find_complaint(const struct view *view, const uint8_t *ip, uint16_t *mtu);

/*
 * Writes the outer headers before a packet, and returns their start. They copy its DSCP and ECN
 * (RFC 6040 4.1). IPv4's forbids fragmenting, and so needs no identification (RFC 6864 4.1).
 */
OH_INLINE uint8_t *tunnel_wrap(const struct dp_tunnel *tunnel, uint8_t *ip, enum oh_family family,
			       unsigned length)
{
	const unsigned size = tunnel->size, class = ip_traffic_class(ip, family);
	const unsigned sum = tunnel->sum, ttl = tunnel->header[IPV4_TTL];
	const bool is_gre = tunnel->gre;
	unsigned protocol = family == OH_IPV4 ? IPPROTO_IPIP : IPPROTO_IPV6;
	uint8_t *outer = ip - size, *gre;

	protocol = is_gre ? IPPROTO_GRE : protocol;
	memcpy(ip - 8, tunnel->header + size - 8, 8);
	if (size < IPV6_HEADER) {
		memcpy(outer, tunnel->header, IPV4_HEADER);
		store_be32(outer, 0x45 << 24 | class << 16 | (size + length));
		store_be32(outer + IPV4_TTL,
			   ttl << 24 | protocol << 16 |
				   checksum_finish(sum + class + size + length + protocol));
		gre = outer + IPV4_HEADER;
	} else {
		memcpy(outer, tunnel->header, IPV6_HEADER);
		store_be16(outer, 6 << 12 | class << 4);
		store_be16(outer + IPV6_LENGTH, size + length - IPV6_HEADER);
		outer[IPV6_NEXT_HEADER] = protocol;
		gre = outer + IPV6_HEADER;
	}
	if (is_gre)
		store_be16(gre + 2, family == OH_IPV4 ? TYPE_IPV4 : TYPE_IPV6);
	return outer;
}
