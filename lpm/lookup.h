/* SPDX-License-Identifier: BSD-3-Clause */
/* The online half of the longest-prefix match: lookups in an image, from any thread. */
#pragma once

#include "lib/base/addr.h"
#include "lib/table/lookup.h"

/* A next-hop number, from 1 to OH_HOP_MAX. What it stands for is the caller's business. */
typedef uint16_t oh_hop;
#define OH_HOP_NONE 0 /* no prefix matches */
#define OH_HOP_MAX 65000

/*
 * `lpm` is an oh_lpm_id(). IPv4 addresses are numbers in host order; IPv6 is as on the wire.
 * `count` may be any: up to 256 addresses go through each stage together.
 */
void oh_lpm_lookup4(const struct oh_image *image, oh_segment_id lpm, const uint32_t *addrs,
		    unsigned count, oh_hop *hops);
void oh_lpm_lookup6(const struct oh_image *image, oh_segment_id lpm, const uint8_t (*addrs)[16],
		    unsigned count, oh_hop *hops);

/* The members of a pool have numbers below this. */
#define OH_LPM_NUMBERS 16384

/*
 * `pool` is an oh_lpm_pool_id(). Each address is looked up in the member of its oh_lpm_number().
 * Number 0, and one that is free, match nothing.
 */
void oh_lpm_pool_lookup4(const struct oh_image *image, oh_segment_id pool, const uint32_t *numbers,
			 const uint32_t *addrs, unsigned count, oh_hop *hops);
void oh_lpm_pool_lookup6(const struct oh_image *image, oh_segment_id pool, const uint32_t *numbers,
			 const uint8_t (*addrs)[16], unsigned count, oh_hop *hops);

/* The same answer, slowly, adding to `reads`. */
oh_hop oh_lpm_lookup_counted(const struct oh_image *image, oh_segment_id lpm,
			     const struct oh_addr *addr, struct oh_table_reads *reads);
