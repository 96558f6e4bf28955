/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * The bulk kernels. Each takes up to OH_VECTOR addresses through the same stages without a branch,
 * so that the cache misses of different addresses overlap: summary, bucket, answer.
 */
#pragma once

#include "lib/base/cpu.h"
#include "lpm/search.h"

#define OH_VECTOR 256

/* Gives every address its next hop. */
typedef void oh_kernel4(const struct oh_tables *tables, const uint32_t *addrs, unsigned count,
			oh_hop *hops);

/* The addresses that a round of IPv6's search has not finished. */
struct oh_left {
	uint32_t limits[OH_VECTOR]; /* only depths below these can answer them */
	uint16_t lanes[OH_VECTOR];
};

/*
 * One round. It leaves the addresses whose longest near node asks a shorter one, or was a false
 * positive, and returns their number. `limits` is NULL in the first round.
 */
typedef unsigned oh_kernel6(const struct oh_tables *tables, const uint8_t (*addrs)[16],
			    const uint32_t *limits, unsigned count, oh_hop *hops,
			    struct oh_left *left);

#define OH_NO_LIMIT (OH_FIRST_PROBE + 2)

oh_kernel4 oh_kernel4_portable, oh_kernel4_avx2, oh_kernel4_avx512;
oh_kernel6 oh_kernel6_portable, oh_kernel6_avx2, oh_kernel6_avx512;
