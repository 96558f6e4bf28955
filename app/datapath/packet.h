/* SPDX-License-Identifier: BSD-3-Clause */
/* Reading and changing IP headers. `ip` always points at one that passed the input checks. */
#pragma once

#include <netinet/in.h>

#include "lib/base/addr.h"

#define ETHER_HEADER 14
#define VLAN_HEADER 4
#define IPV4_HEADER 20
#define IPV6_HEADER 40
#define ICMP_HEADER 8U
#define GRE_HEADER 4
#define GRE_FIELD 4 /* each of checksum, key and sequence number */
#define IPV4_MTU_MIN 68
#define IPV6_MTU_MIN 1280

#define VLAN_IDS 4096
#define VLAN_DEPTH_MAX 2 /* tags in a frame */
#define TYPE_IPV4 0x0800
#define TYPE_IPV6 0x86dd
#define TYPE_802_1Q 0x8100
#define TYPE_802_1AD 0x88a8

#define IPV4_DONT_FRAGMENT 0x4000
#define IPV4_MORE_FRAGMENTS 0x2000
#define IPV4_FRAGMENT_OFFSET 0x1fff
#define IPV6_FLOW_LABEL 0xfffff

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

static inline void store_be32(uint8_t *at, uint32_t value)
{
	value = htobe32(value);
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

/* DSCP over ECN. */
static inline unsigned ip_traffic_class(const uint8_t *ip, enum oh_family family)
{
	return load_be16(ip) >> (family == OH_IPV4 ? 0 : 4) & 0xff;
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

static inline uint8_t icmp_protocol(enum oh_family family)
{
	return family == OH_IPV4 ? IPPROTO_ICMP : IPPROTO_ICMPV6;
}

/* Not for IPv6 (RFC 8200 4.5), nor for IPv4 with Don't Fragment. */
static inline bool ip_may_fragment(const uint8_t *ip)
{
	return ip_family(ip) == OH_IPV4 && !(load_be16(ip + IPV4_FRAGMENT) & IPV4_DONT_FRAGMENT);
}

void ip_decrement_ttl(uint8_t *ip, enum oh_family family);
