/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * IPv4 fragmentation (RFC 791 3.2, RFC 1812 5.2.6). DPDK's own returns chains of buffers, which
 * many drivers cannot send; these pieces are flat.
 */
#pragma once

#include "lib/base/util.h"

#define IPV4_HEADER_MAX 60

struct fragmenter {
	const uint8_t *ip;
	unsigned mtu;
	unsigned done;			 /* bytes of payload */
	uint8_t header[IPV4_HEADER_MAX]; /* of the pieces after the first */
};

/*
 * `ip` must outlive the fragmenter and be longer than `mtu`, which is at least 68. Returns false if
 * its options are malformed, or if it would end past 65,535 bytes when reassembled.
 */
bool fragmenter_start(struct fragmenter *fragmenter, const uint8_t *ip, unsigned mtu);

/* Writes the next piece, and returns its length; 0 after the last. */
unsigned fragmenter_next(struct fragmenter *fragmenter, uint8_t *out);
