/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * IP addresses, prefixes and MAC addresses. The structures have no padding, and unused bytes are
 * zero, so they may be compared and hashed as bytes.
 */
#pragma once

#include <endian.h>
#include <string.h>

#include "lib/base/error.h"

enum oh_family {
	OH_IPV4,
	OH_IPV6,
	OH_FAMILIES,
};

struct oh_addr {
	uint8_t bytes[16]; /* network order; IPv4 uses the first four */
	uint8_t family;
};

struct oh_prefix {
	struct oh_addr addr;
	uint8_t length;
};

struct oh_mac {
	uint8_t bytes[6];
};

/* Text by value, so that `printf("%s", oh_addr_text(&a).s)` needs no buffer. */
struct oh_text {
	char s[52];
};

static inline unsigned oh_family_bits(enum oh_family family)
{
	return family == OH_IPV4 ? 32 : 128;
}

/* "ipv4" or "ipv6". */
static inline const char *oh_family_name(enum oh_family family)
{
	return family == OH_IPV4 ? "ipv4" : "ipv6";
}

/* From 4 or 16 bytes in network order. */
static inline struct oh_addr oh_addr_from_bytes(enum oh_family family, const void *bytes)
{
	struct oh_addr addr = {.family = family};

	if (family == OH_IPV4)
		memcpy(addr.bytes, bytes, 4);
	else
		memcpy(addr.bytes, bytes, 16);
	return addr;
}

/* From and to a number in host order. */
static inline struct oh_addr oh_addr_from_ipv4(uint32_t number)
{
	number = htobe32(number);
	return oh_addr_from_bytes(OH_IPV4, &number);
}

static inline uint32_t oh_addr_to_ipv4(const struct oh_addr *addr)
{
	uint32_t number;

	memcpy(&number, addr->bytes, sizeof(number));
	return be32toh(number);
}

static inline bool oh_addr_equal(const struct oh_addr *a, const struct oh_addr *b)
{
	return memcmp(a, b, sizeof(*a)) == 0;
}

static inline bool oh_prefix_equal(const struct oh_prefix *a, const struct oh_prefix *b)
{
	return memcmp(a, b, sizeof(*a)) == 0;
}

/* Orders by family, then address, then length. */
int oh_addr_compare(const struct oh_addr *a, const struct oh_addr *b);
int oh_prefix_compare(const struct oh_prefix *a, const struct oh_prefix *b);

/* Clears the bits past the length, and says whether any was set. */
bool oh_prefix_mask(struct oh_prefix *prefix);
struct oh_addr oh_prefix_last(const struct oh_prefix *prefix);
bool oh_prefix_contains(const struct oh_prefix *prefix, const struct oh_addr *addr);

int oh_addr_parse(const char *text, struct oh_addr *addr, struct oh_error *error);
/* Reads ADDRESS/LENGTH, or a bare address as a host prefix. Host bits are kept. */
int oh_prefix_parse(const char *text, struct oh_prefix *prefix, struct oh_error *error);
/* The same, but host bits are an error that suggests the masked prefix. */
int oh_prefix_parse_strict(const char *text, struct oh_prefix *prefix, struct oh_error *error);
int oh_mac_parse(const char *text, struct oh_mac *mac, struct oh_error *error);

struct oh_text oh_addr_text(const struct oh_addr *addr);
struct oh_text oh_prefix_text(const struct oh_prefix *prefix);
struct oh_text oh_mac_text(const struct oh_mac *mac);
