/* SPDX-License-Identifier: BSD-3-Clause */
/* The parts of BGP's wire format that MRT files carry. Private to lib/formats. */
#pragma once

#include "lib/base/addr.h"

/* Bytes yet to be read. A read past the end yields nothing and sets `overrun`, so check it last. */
struct oh_span {
	const uint8_t *bytes;
	size_t size;
	bool overrun;
};

static inline struct oh_span oh_span_take(struct oh_span *span, size_t size)
{
	struct oh_span part = {span->bytes, size};

	if (size > span->size) {
		span->overrun = part.overrun = true;
		span->size = part.size = 0;
	}
	span->bytes += part.size;
	span->size -= part.size;
	return part;
}

/* A big-endian number of up to four bytes. */
static inline uint32_t oh_span_number(struct oh_span *span, size_t size)
{
	struct oh_span part = oh_span_take(span, size);
	uint32_t number = 0;

	for (size_t i = 0; i < part.size; i++)
		number = number << 8 | part.bytes[i];
	return number;
}

/* A part that follows its own length, which is `width` bytes wide. */
static inline struct oh_span oh_span_counted(struct oh_span *span, size_t width)
{
	return oh_span_take(span, oh_span_number(span, width));
}

static inline struct oh_addr oh_span_address(struct oh_span *span, enum oh_family family)
{
	struct oh_span part = oh_span_take(span, oh_family_bits(family) / 8);

	return part.size ? oh_addr_from_bytes(family, part.bytes) : (struct oh_addr){0};
}

/* A list of prefixes (RFC 4271, 4.3), each perhaps after a path identifier (RFC 7911). */
struct oh_bgp_nlri {
	struct oh_span span;
	enum oh_family family;
	bool add_path;
};

struct oh_bgp_attributes {
	/* Next hops are all zero where there is none. */
	struct oh_addr next_hop;    /* NEXT_HOP */
	struct oh_addr mp_next_hop; /* from MP_REACH_NLRI */
	/* Empty unless they are unicast IPv4 or IPv6. */
	struct oh_bgp_nlri reach, unreach;
	bool has_origin;
	uint32_t origin;
	uint16_t path_length;
};

/* The family of an AFI, or -1. */
static inline int oh_bgp_family(unsigned afi)
{
	return afi == 1 ? OH_IPV4 : afi == 2 ? OH_IPV6 : -1;
}

#define OH_BGP_SAFI_UNICAST 1

/*
 * `as_size` is 2 or 4. In a RIB entry, MP_REACH_NLRI may hold only its next hop (RFC 6396, 4.3.4).
 * Returns 0 or -EINVAL.
 */
int oh_bgp_attributes(struct oh_span span, unsigned as_size, bool rib_entry,
		      struct oh_bgp_attributes *attributes, struct oh_error *error);

/* Takes the next prefix, with any stray bits. False if it is malformed. */
bool oh_bgp_nlri_next(struct oh_bgp_nlri *nlri, struct oh_prefix *prefix);
/* Checks the whole list. It sets `add_path` where the identifiers are there undeclared. */
int oh_bgp_nlri_check(struct oh_bgp_nlri *nlri, struct oh_error *error);
