/* SPDX-License-Identifier: BSD-3-Clause */
/* Chooses a kernel for each vector, and takes IPv6's unfinished addresses round again. */
#include "lpm/lookup.h"

#include "lpm/kernel.h"

#define FEW 2 /* so many addresses are searched faster one by one */

static const struct {
	oh_kernel4 *ipv4;
	oh_kernel6 *ipv6;
	oh_pool_kernel *pool;
} kernels[OH_ISA_COUNT] = {
	[OH_ISA_PORTABLE] = {oh_kernel4_portable, oh_kernel6_portable, oh_pool_kernel_portable},
#ifdef __x86_64__
	[OH_ISA_AVX2] = {oh_kernel4_avx2, oh_kernel6_avx2, oh_pool_kernel_avx2},
	[OH_ISA_AVX512] = {oh_kernel4_avx512, oh_kernel6_avx512, oh_pool_kernel_avx512},
#endif
};

/* A row costs the same however few of its lanes are used. */
OH_INLINE enum oh_isa isa_for(unsigned count)
{
	if (count <= 4)
		return OH_ISA_PORTABLE;
	return count <= 8 ? OH_MIN(oh_isa(), OH_ISA_AVX2) : oh_isa();
}

/* NULL if the family has no route. */
OH_INLINE const struct oh_fib_view *find_view(const struct oh_image *image, oh_segment_id lpm,
					      enum oh_family family)
{
	const struct oh_fib_view *views = oh_image_segment(image, lpm);

	return views && views[family].kind != OH_INDEX_NONE ? &views[family] : NULL;
}

static oh_hop search_slowly(const struct oh_image *image, const struct oh_fib_view *view,
			    struct oh_addr addr)
{
	return view ? oh_search(image, view, &addr, NULL) : OH_HOP_NONE;
}

OH_INLINE void lookup4(const struct oh_image *image, const struct oh_fib_view *view,
		       const uint32_t *addrs, unsigned count, oh_hop *hops)
{
	struct oh_tables tables;

	if (OH_UNLIKELY(!oh_find_tables(image, view, &tables))) {
		for (unsigned i = 0; i < count; i++)
			hops[i] = search_slowly(image, view, oh_addr_from_ipv4(addrs[i]));
	} else if (count <= FEW) {
		for (unsigned i = 0; i < count; i++)
			hops[i] = oh_search4(&tables, addrs[i]);
	} else {
		for (unsigned at = 0; at < count; at += OH_VECTOR)
			kernels[isa_for(count - at)].ipv4(&tables, addrs + at,
							  OH_MIN(count - at, OH_VECTOR), hops + at);
	}
}

/* Returns how many addresses it leaves. */
OH_INLINE unsigned search_round(const struct oh_tables *tables, const uint8_t (*addrs)[16],
				const uint32_t *limits, unsigned count, oh_hop *hops,
				struct oh_left *left)
{
	if (count > FEW)
		return kernels[isa_for(count)].ipv6(tables, addrs, limits, count, hops, left);
	for (unsigned i = 0; i < count; i++)
		hops[i] = oh_search6(tables, addrs[i]);
	return 0;
}

/* Gathers the unfinished lanes into a vector of their own. Each round lowers their limits. */
static void go_round_again(const struct oh_tables *tables, const uint8_t (*addrs)[16],
			   const struct oh_left *left, unsigned count, oh_hop *hops)
{
	uint8_t gathered[OH_VECTOR][16];
	struct oh_left still_left;
	oh_hop found[OH_VECTOR];
	unsigned more;

	for (unsigned n = 0; n < count; n++)
		memcpy(gathered[n], addrs[left->lanes[n]], sizeof(gathered[n]));
	more = search_round(tables, gathered, left->limits, count, found, &still_left);
	if (more)
		go_round_again(tables, gathered, &still_left, more, found);
	for (unsigned n = 0; n < count; n++)
		hops[left->lanes[n]] = found[n];
}

OH_INLINE void lookup6(const struct oh_image *image, const struct oh_fib_view *view,
		       const uint8_t (*addrs)[16], unsigned count, oh_hop *hops)
{
	struct oh_tables tables;

	if (OH_UNLIKELY(!oh_find_tables(image, view, &tables))) {
		for (unsigned i = 0; i < count; i++)
			hops[i] = search_slowly(image, view, oh_addr_from_bytes(OH_IPV6, addrs[i]));
		return;
	}
	for (unsigned at = 0; at < count; at += OH_VECTOR) {
		struct oh_left left;
		unsigned more = search_round(&tables, addrs + at, NULL,
					     OH_MIN(count - at, OH_VECTOR), hops + at, &left);

		if (more)
			go_round_again(&tables, addrs + at, &left, more, hops + at);
	}
}

void oh_lpm_lookup4(const struct oh_image *image, oh_segment_id lpm, const uint32_t *addrs,
		    unsigned count, oh_hop *hops)
{
	lookup4(image, find_view(image, lpm, OH_IPV4), addrs, count, hops);
}

void oh_lpm_lookup6(const struct oh_image *image, oh_segment_id lpm, const uint8_t (*addrs)[16],
		    unsigned count, oh_hop *hops)
{
	lookup6(image, find_view(image, lpm, OH_IPV6), addrs, count, hops);
}

void oh_view_lookup(const struct oh_image *image, const struct oh_fib_view *view,
		    enum oh_family family, const void *addrs, unsigned count, oh_hop *hops)
{
	if (family == OH_IPV4)
		lookup4(image, view, addrs, count, hops);
	else
		lookup6(image, view, addrs, count, hops);
}

OH_INLINE void pool_lookup(const struct oh_image *image, oh_segment_id pool, enum oh_family family,
			   const uint32_t *numbers, const void *addrs, unsigned count, oh_hop *hops)
{
	const struct oh_directory *directory = oh_image_segment(image, pool);

	if (OH_UNLIKELY(!directory)) {
		memset(hops, 0, count * sizeof(*hops));
		return;
	}
	for (unsigned at = 0; at < count; at += OH_VECTOR) {
		struct oh_mixed mixed = {image,
					 directory->views[family],
					 numbers + at,
					 oh_addr_at(addrs, family, at),
					 OH_MIN(count - at, OH_VECTOR),
					 hops + at};

		kernels[oh_isa()].pool(&mixed, family);
	}
}

void oh_lpm_pool_lookup4(const struct oh_image *image, oh_segment_id pool, const uint32_t *numbers,
			 const uint32_t *addrs, unsigned count, oh_hop *hops)
{
	pool_lookup(image, pool, OH_IPV4, numbers, addrs, count, hops);
}

void oh_lpm_pool_lookup6(const struct oh_image *image, oh_segment_id pool, const uint32_t *numbers,
			 const uint8_t (*addrs)[16], unsigned count, oh_hop *hops)
{
	pool_lookup(image, pool, OH_IPV6, numbers, addrs, count, hops);
}

oh_hop oh_lpm_lookup_counted(const struct oh_image *image, oh_segment_id lpm,
			     const struct oh_addr *addr, struct oh_table_reads *reads)
{
	const struct oh_fib_view *view = find_view(image, lpm, addr->family);
	uint64_t before = reads->buckets;
	oh_hop hop = view ? oh_search(image, view, addr, reads) : OH_HOP_NONE;

	reads->lookups++;
	reads->most_buckets = OH_MAX(reads->most_buckets, reads->buckets - before);
	return hop;
}
