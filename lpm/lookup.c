/* SPDX-License-Identifier: BSD-3-Clause */
#include "lpm/lookup.h"

#include "lpm/search.h"

/* NULL if the family has no route. */
static const struct oh_fib_view *find_view(const struct oh_image *image, oh_segment_id lpm,
					   enum oh_family family)
{
	const struct oh_fib_view *views = oh_image_segment(image, lpm);

	return views && views[family].tiers[OH_NEAR].kind != OH_INDEX_NONE ? &views[family] : NULL;
}

void oh_lpm_lookup4(const struct oh_image *image, oh_segment_id lpm, const uint32_t *addrs,
		    unsigned count, oh_hop *hops)
{
	const struct oh_fib_view *view = find_view(image, lpm, OH_IPV4);

	for (unsigned i = 0; i < count; i++)
		hops[i] = view ? oh_search4(image, view, addrs[i]) : OH_HOP_NONE;
}

void oh_lpm_lookup6(const struct oh_image *image, oh_segment_id lpm, const uint8_t (*addrs)[16],
		    unsigned count, oh_hop *hops)
{
	const struct oh_fib_view *view = find_view(image, lpm, OH_IPV6);

	for (unsigned i = 0; i < count; i++)
		hops[i] = view ? oh_search6(image, view, addrs[i]) : OH_HOP_NONE;
}
