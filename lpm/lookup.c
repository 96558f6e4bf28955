/* SPDX-License-Identifier: BSD-3-Clause */
/* Chooses a kernel for each burst, and finishes the addresses that it leaves. */
#include "lpm/lookup.h"

#include "lpm/kernel.h"
#include "lpm/search.h"

static const struct {
	oh_kernel4 *ipv4;
	oh_kernel6 *ipv6;
} kernels[OH_ISA_COUNT] = {
	[OH_ISA_PORTABLE] = {oh_kernel4_portable, oh_kernel6_portable},
#ifdef __x86_64__
	[OH_ISA_AVX2] = {oh_kernel4_avx2, oh_kernel6_avx2},
	[OH_ISA_AVX512] = {oh_kernel4_avx512, oh_kernel6_avx512},
#endif
};

/* A vector costs the same however few of its lanes are used. */
OH_INLINE enum oh_isa isa_for(unsigned count)
{
	if (count <= 2)
		return OH_ISA_PORTABLE;
	return count <= 8 ? OH_MIN(oh_isa(), OH_ISA_AVX2) : oh_isa();
}

/* NULL if the family has no route. */
static const struct oh_fib_view *find_view(const struct oh_image *image, oh_segment_id lpm,
					   enum oh_family family)
{
	const struct oh_fib_view *views = oh_image_segment(image, lpm);

	return views && views[family].tiers[OH_NEAR].kind != OH_INDEX_NONE ? &views[family] : NULL;
}

/* False if no kernel reads this index. */
OH_INLINE bool find_near(const struct oh_image *image, const struct oh_fib_view *view,
			 struct oh_near *near)
{
	const struct oh_tier_view *tier = &view->tiers[OH_NEAR];
	const void *index = oh_image_segment(image, tier->index);

	*near = (struct oh_near){
		.table = tier->kind == OH_INDEX_DIRECT ? NULL : index,
		.direct = index,
		.bitmaps = oh_image_segment(image, view->bitmaps),
		.arena = oh_image_segment(image, tier->arena),
	};
	return tier->kind == OH_INDEX_NARROW ? !near->table->stashed
					     : tier->kind != OH_INDEX_GENERIC;
}

void oh_lpm_lookup4(const struct oh_image *image, oh_segment_id lpm, const uint32_t *addrs,
		    unsigned count, oh_hop *hops)
{
	const struct oh_fib_view *view = find_view(image, lpm, OH_IPV4);
	struct oh_near near;

	if (!view || !find_near(image, view, &near)) {
		for (unsigned i = 0; i < count; i++)
			hops[i] = view ? oh_search4(image, view, addrs[i]) : OH_HOP_NONE;
		return;
	}
	for (unsigned at = 0; at < count; at += OH_BURST) {
		uint64_t left = kernels[isa_for(count - at)].ipv4(
			&near, addrs + at, OH_MIN(count - at, OH_BURST), hops + at);

		for (; left; left &= left - 1) {
			unsigned i = at + __builtin_ctzll(left);

			hops[i] = hops[i] == OH_ASK_FLOOR ? near.arena[addrs[i] >> 16]
							  : oh_search4(image, view, addrs[i]);
		}
	}
}

void oh_lpm_lookup6(const struct oh_image *image, oh_segment_id lpm, const uint8_t (*addrs)[16],
		    unsigned count, oh_hop *hops)
{
	const struct oh_fib_view *view = find_view(image, lpm, OH_IPV6);
	struct oh_near near;

	if (!view || !find_near(image, view, &near)) {
		for (unsigned i = 0; i < count; i++)
			hops[i] = view ? oh_search6(image, view, addrs[i]) : OH_HOP_NONE;
		return;
	}
	for (unsigned at = 0; at < count; at += OH_BURST) {
		uint64_t left = kernels[isa_for(count - at)].ipv6(
			&near, addrs + at, OH_MIN(count - at, OH_BURST), hops + at);

		for (; left; left &= left - 1) {
			unsigned i = at + __builtin_ctzll(left);

			hops[i] = hops[i] == OH_ASK_FLOOR
					  ? near.arena[addrs[i][0] << 8 | addrs[i][1]]
					  : oh_search6(image, view, addrs[i]);
		}
	}
}
