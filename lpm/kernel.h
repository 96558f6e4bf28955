/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * The bulk kernels. Each takes up to OH_VECTOR addresses through the same stages without a branch,
 * so that the cache misses of different addresses overlap: summary, bucket, answer.
 */
#pragma once

#include "lib/base/cpu.h"
#include "lpm/pool_layout.h"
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

/* oh_lpm_lookup4() or oh_lpm_lookup6(), in a view that has tables. */
void oh_view_lookup(const struct oh_image *image, const struct oh_fib_view *view,
		    enum oh_family family, const void *addrs, unsigned count, oh_hop *hops);

/* A vector of addresses, each with the number of a pool's member. */
struct oh_mixed {
	const struct oh_image *image;
	const struct oh_member_view *views; /* of the family */
	const uint32_t *numbers;
	const void *addrs;
	unsigned count;
	oh_hop *hops;
};

OH_INLINE size_t oh_addr_size(enum oh_family family)
{
	return oh_family_bits(family) / 8;
}

OH_INLINE const void *oh_addr_at(const void *addrs, enum oh_family family, unsigned i)
{
	return (const char *)addrs + i * oh_addr_size(family);
}

OH_INLINE const struct oh_member_view *oh_mixed_view(const struct oh_mixed *mixed, size_t i)
{
	return &mixed->views[mixed->numbers[i] < OH_LPM_NUMBERS ? mixed->numbers[i] : 0];
}

/* The next hops of a large member's aliases. */
OH_INLINE const oh_hop *oh_mixed_hops(const struct oh_mixed *mixed,
				      const struct oh_member_view *view)
{
	return (const oh_hop *)oh_image_segment(mixed->image, view->segment) +
	       view->hops * (OH_CACHE_LINE / sizeof(oh_hop));
}

/* A bit for each address of a vector. */
struct oh_lanes {
	uint64_t words[OH_VECTOR / 64];
};

OH_INLINE struct oh_lanes oh_lanes_first(unsigned count)
{
	struct oh_lanes set = {0};

	for (unsigned word = 0; word * 64 < count; word++)
		set.words[word] = UINT64_MAX >> (64 - OH_MIN(count - word * 64, 64));
	return set;
}

OH_INLINE void oh_lanes_remove(struct oh_lanes *set, const struct oh_lanes *others)
{
	for (unsigned word = 0; word < OH_COUNT(set->words); word++)
		set->words[word] &= ~others->words[word];
}

OH_INLINE bool oh_lanes_are_none(const struct oh_lanes *set)
{
	uint64_t any = 0;

	for (unsigned word = 0; word < OH_COUNT(set->words); word++)
		any |= set->words[word];
	return !any;
}

/* The addresses of `set`, whose members are large. */
void oh_search_staged(const struct oh_mixed *mixed, enum oh_family family,
		      const struct oh_lanes *set);

typedef void oh_pool_kernel(const struct oh_mixed *mixed, enum oh_family family);

oh_pool_kernel oh_pool_kernel_portable, oh_pool_kernel_avx2, oh_pool_kernel_avx512;
