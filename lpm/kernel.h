/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * The bulk kernels. Each answers the common case of a burst without a branch, in stages, so that
 * the cache misses of different addresses overlap: summary, bucket, the node's map, the run.
 *
 * A kernel takes 1 to OH_BURST addresses and stores what it finds for each: a next hop, or a code
 * above OH_HOP_MAX. It returns a bit for each code, and lookup.c finishes those addresses.
 */
#pragma once

#include "lib/base/cpu.h"
#include "lpm/probe.h"

/* A family's near tier. */
struct oh_near {
	const struct oh_emoma_header *table; /* for IPv4: with an empty stash, or else NULL */
	const uint16_t *direct;		     /* IPv4, if there is no table */
	const uint64_t *bitmaps;	     /* IPv4 */
	const oh_hop *arena;
};

typedef uint64_t oh_kernel4(const struct oh_near *near, const uint32_t *addrs, unsigned count,
			    oh_hop *hops);
/* Where these find no node, they may say OH_ASK_SHORTER and leave the search to search.c. */
typedef uint64_t oh_kernel6(const struct oh_near *near, const uint8_t (*addrs)[16], unsigned count,
			    oh_hop *hops);

oh_kernel4 oh_kernel4_portable, oh_kernel4_avx2, oh_kernel4_avx512;
oh_kernel6 oh_kernel6_portable, oh_kernel6_avx2, oh_kernel6_avx512;
