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

/* Where a round of IPv6's search has left each address. */
struct oh_trail {
	uint32_t places[OH_VECTOR] OH_ALIGNED; /* of the node that answered */
	uint32_t depths[OH_VECTOR];	       /* the one that won */
	uint64_t codes[OH_VECTOR / 64];	       /* a bit for each answer that is no next hop */
};

/*
 * One round: the answer of each address's longest near node, or of the root. A false positive says
 * OH_ASK_SHORTER. `limits` is NULL at first; later only depths below them count.
 * Returns whether any answer is a code.
 */
typedef bool oh_kernel6(const struct oh_tables *tables, const uint8_t (*addrs)[16],
			const uint32_t *limits, unsigned count, oh_hop *hops,
			struct oh_trail *trail);

#define OH_NO_LIMIT (OH_FIRST_PROBE + 2)

oh_kernel4 oh_kernel4_portable, oh_kernel4_avx2, oh_kernel4_avx512;
oh_kernel6 oh_kernel6_portable, oh_kernel6_avx2, oh_kernel6_avx512;
