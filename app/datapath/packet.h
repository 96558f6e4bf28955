/* SPDX-License-Identifier: BSD-3-Clause */
/* Reading and changing IP headers. `ip` always points at one that passed the input checks. */
#pragma once

#include <netinet/in.h>

#include "lib/base/addr.h"

#define ETHER_HEADER 14
#define VLAN_HEADER 4
#define IPV4_HEADER 20
#define IPV6_HEADER 40

enum header_offset {
	ETHER_TYPE = 12,
	IPV4_LENGTH = 2,
	IPV4_FRAGMENT = 6,
	IPV4_TTL = 8,
	IPV4_PROTOCOL = 9,
	IPV4_CHECKSUM = 10,
	IPV4_SOURCE = 12,
	IPV4_DESTINATION = 16,
	IPV6_LENGTH = 4,
	IPV6_NEXT_HEADER = 6,
	IPV6_HOP_LIMIT = 7,
	IPV6_SOURCE = 8,
	IPV6_DESTINATION = 24,
};

/* Unaligned loads, in the order of memory. */
static inline uint16_t load16(const uint8_t *at)
{
	uint16_t value;

	memcpy(&value, at, sizeof(value));
	return value;
}

static inline uint32_t load32(const uint8_t *at)
{
	uint32_t value;

	memcpy(&value, at, sizeof(value));
	return value;
}

static inline uint64_t load64(const uint8_t *at)
{
	uint64_t value;

	memcpy(&value, at, sizeof(value));
	return value;
}

static inline uint16_t load_be16(const uint8_t *at)
{
	return be16toh(load16(at));
}

static inline uint32_t load_be32(const uint8_t *at)
{
	return be32toh(load32(at));
}

static inline void store_be16(uint8_t *at, uint16_t value)
{
	value = htobe16(value);
	memcpy(at, &value, sizeof(value));
}

static inline enum oh_family ip_family(const uint8_t *ip)
{
	return ip[0] >> 4 == 4 ? OH_IPV4 : OH_IPV6;
}

/* The whole datagram's, header included. */
static inline unsigned ip_length(const uint8_t *ip, enum oh_family family)
{
	return family == OH_IPV4 ? load_be16(ip + IPV4_LENGTH)
				 : IPV6_HEADER + load_be16(ip + IPV6_LENGTH);
}

static inline unsigned ip_ttl(const uint8_t *ip, enum oh_family family)
{
	return ip[family == OH_IPV4 ? IPV4_TTL : IPV6_HOP_LIMIT];
}

static inline struct oh_addr ip_source(const uint8_t *ip, enum oh_family family)
{
	return oh_addr_from_bytes(family, ip + (family == OH_IPV4 ? IPV4_SOURCE : IPV6_SOURCE));
}

static inline struct oh_addr ip_destination(const uint8_t *ip, enum oh_family family)
{
	return oh_addr_from_bytes(family,
				  ip + (family == OH_IPV4 ? IPV4_DESTINATION : IPV6_DESTINATION));
}

OH_INLINE void ip_decrement_ttl(uint8_t *ip, enum oh_family family)
{
	uint32_t word, sum;
	uint16_t checksum;

	if (family == OH_IPV6) {
		ip[IPV6_HOP_LIMIT]--;
		return;
	}
	/* TTL and checksum share a word, and change in one addition unless the checksum carries. */
	word = le32toh(load32(ip + IPV4_TTL));
	if (OH_LIKELY(word >> 16 < 0xfffe)) {
		word = htole32(word - 1 + (1 << 16));
		memcpy(ip + IPV4_TTL, &word, sizeof(word));
		return;
	}
	/* RFC 1624: carrying at 0xffff, not past it, gives what a full computation would. */
	sum = load16(ip + IPV4_CHECKSUM) + htobe16(0x0100);
	checksum = sum + (sum >= 0xffff);
	memcpy(ip + IPV4_CHECKSUM, &checksum, sizeof(checksum));
	ip[IPV4_TTL]--;
}

/* What lies behind IPv4 options and IPv6 extension headers. */
struct transport {
	uint16_t source_port, destination_port; /* host order; 0 unless `has_ports` */
	uint16_t offset; /* of its header from `ip`; may be the datagram's end */
	uint8_t protocol;
	bool has_ports; /* TCP, UDP, UDP-Lite, SCTP or DCCP, with both ports in this packet */
	bool fragment;
	bool later_fragment; /* there is no header at `offset` */
};

bool protocol_has_ports(uint8_t protocol);
struct transport ip_transport(const uint8_t *ip, enum oh_family family);

/* Picks among equal paths. Fragments hash without ports, so one datagram takes one path. */
uint32_t flow_hash(uint64_t seed, const struct oh_addr *source, const struct oh_addr *destination,
		   const struct transport *transport);
uint32_t ip_flow_hash(uint64_t seed, const uint8_t *ip, enum oh_family family);
