/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * ICMP and ICMPv6 errors and echoes. The packets that they are about have passed the input checks.
 */
#pragma once

#include "lib/base/addr.h"

#define ICMP_ERROR_MAX 1280

enum icmp_error {
	ICMP_ERROR_NO_ROUTE,
	ICMP_ERROR_UNREACHABLE, /* by an unreachable route */
	ICMP_ERROR_PROHIBITED,
	ICMP_ERROR_NO_NEIGHBOR,
	ICMP_ERROR_TIME_EXCEEDED,
	ICMP_ERROR_TOO_BIG,
	ICMP_ERROR_NO_PORT,
	ICMP_ERROR_BEYOND_SCOPE, /* IPv6 only */
};

struct icmp_request {
	enum icmp_error error;
	struct oh_addr source;
	uint16_t next_mtu; /* for ICMP_ERROR_TOO_BIG */
	uint16_t own_mtu;  /* of the link that the error leaves by */
	uint16_t id;	   /* IPv4's identification */
};

/* Whether the RFCs let a router send an error about this untagged frame. */
bool icmp_may_answer(const uint8_t *frame);

/* Writes the IP packet that answers `ip`, and returns its length. */
unsigned icmp_build(uint8_t out[ICMP_ERROR_MAX], const uint8_t *ip,
		    const struct icmp_request *request);

/* Whether an untagged frame holds a whole echo request. */
bool icmp_is_ping(const uint8_t *frame);

/* Writes the reply to one, which is no longer. Returns its length, or 0 for a wrong checksum. */
unsigned icmp_build_echo(uint8_t *out, const uint8_t *ip, const struct oh_addr *source,
			 uint16_t id);

#define ICMP_ADVERTISEMENT_SIZE 72

/* Whether an untagged frame holds a sound Neighbor Solicitation from a host that has an address. */
bool icmp_is_solicitation(const uint8_t *frame, struct oh_addr *target);
/* Writes a router's answer to one for an anycast address. */
void icmp_build_advertisement(uint8_t out[ICMP_ADVERTISEMENT_SIZE], const uint8_t *ip,
			      const struct oh_addr *source, const struct oh_mac *mac);
