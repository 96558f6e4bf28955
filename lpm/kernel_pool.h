/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * A pool's kernel, for any width. Addresses of small members go down the levels of their ranges
 * together, whichever member each is in. Those of a large member are gathered for its own kernel.
 */
#pragma once

#include "lpm/kernel_vector.h"

#define SET_WORDS (OH_VECTOR / 64)

/* Fewer addresses than this do not repay gathering. After so many such members, none is tried. */
#define GROUP_MIN 4
#define GROUP_MISSES 4

/* What stands in for the segment of a member that has none. */
static const uint8_t zero_line[OH_CACHE_LINE] OH_ALIGNED;

STEP const struct oh_member_view *view_at(const struct oh_mixed *m, unsigned i)
{
	return &m->views[m->numbers[i] < OH_LPM_NUMBERS ? m->numbers[i] : 0];
}

STEP const void *line_of(const void *segment, size_t line)
{
	return (const char *)segment + line * OH_CACHE_LINE;
}

/* An address on its way down. */
struct descent {
	const struct oh_member_view *view;
	const void *segment;
};

STEP uint64_t high_key(const uint8_t *addr)
{
	return ~oh_point_of(addr) >> 64;
}

/* From the address's line in a level to its line in the next, or at last to its range. */
STEP size_t descend(struct descent at, enum oh_family family, unsigned level, size_t line,
		    const void *addr)
{
	const void *keys = line_of(at.segment, at.view->levels[level] + line);

	return line * oh_range_fanout(family) +
	       (family == OH_IPV4 ? count_above_32(keys, ~*(const uint32_t *)addr)
				  : count_above_64(keys, high_key(addr)));
}

/* The levels go by the high half. A range that ends within that /64 may end before the address. */
STEP size_t heed_low_half(struct descent at, size_t range, const uint8_t *addr)
{
	struct oh_range_keys keys = {line_of(at.segment, at.view->levels[0]),
				     line_of(at.segment, at.view->lows), at.view->count};
	bool ties = ((const uint64_t *)keys.keys)[range] == high_key(addr);
	const uint64_t *low = (const uint64_t *)at.segment +
			      oh_pick(ties, keys.lows + range - (const uint64_t *)at.segment, 0);

	if (OH_UNLIKELY(*low > (uint64_t)~oh_point_of(addr)))
		return oh_range_seek(keys, OH_IPV6, range + 1, oh_point_of(addr));
	return range;
}

/* Returns whether any member is large. Its addresses get no hop. */
STEP bool search_ranges(const struct oh_mixed *mixed, enum oh_family family)
{
	const struct oh_mixed m = *mixed;
	struct descent at[OH_VECTOR];
	uint32_t places[OH_VECTOR];
	unsigned height = 0, kinds = 0;

	for (unsigned i = 0; i < m.count; i++) {
		const struct oh_member_view *view = view_at(&m, i);

		at[i] = (struct descent){view,
					 oh_image_segment(m.image, view->segment) ?: zero_line};
		places[i] = 0;
		height = OH_MAX(height, view->height);
		kinds |= view->large.kind;
	}
	for (unsigned level = height; level-- > 0;)
		for (unsigned i = 0; i < m.count; i++)
			places[i] = descend(at[i], family, level, places[i],
					    oh_addr_at(m.addrs, family, i));
	for (unsigned i = 0; i < m.count; i++) {
		size_t range = places[i];

		if (family == OH_IPV6)
			range = heed_low_half(at[i], range, oh_addr_at(m.addrs, family, i));
		m.hops[i] = ((const oh_hop *)line_of(at[i].segment, at[i].view->hops))[range];
	}
	return kinds != OH_INDEX_NONE;
}

STEP const oh_hop *hops_of_aliases(const struct oh_mixed *m, const struct oh_member_view *view)
{
	return line_of(oh_image_segment(m->image, view->segment), view->hops);
}

/* A bit for each address of a vector. */
struct lane_set {
	uint64_t words[SET_WORDS];
};

STEP struct lane_set lanes_of(const struct oh_mixed *m, uint32_t number)
{
	struct lane_set set = {0};

	for (unsigned i = 0; i < m->count; i += LANES) {
		mask same = is_equal(load_lanes(m->numbers + i, m->count - i), splat(number));

		set.words[i / 64] |= (uint64_t)mask_bits(same) << i % 64;
	}
	return set;
}

/* The addresses of one large member. Returns how many they are. */
STEP unsigned search_group(const struct oh_mixed *m, enum oh_family family,
			   const struct oh_member_view *view, const struct lane_set *set)
{
	const oh_hop *hops = hops_of_aliases(m, view);
	uint32_t gathered[OH_VECTOR * 16 / sizeof(uint32_t)];
	uint16_t origins[OH_VECTOR];
	oh_hop aliases[OH_VECTOR];
	unsigned count = 0;

	for (unsigned word = 0; word * 64 < m->count; word++) {
		for (uint64_t bits = set->words[word]; bits; bits &= bits - 1, count++) {
			origins[count] = word * 64 + __builtin_ctzll(bits);
			memcpy((char *)gathered + count * oh_addr_size(family),
			       oh_addr_at(m->addrs, family, origins[count]), oh_addr_size(family));
		}
	}
	oh_view_lookup(m->image, &view->large, family, gathered, count, aliases);
	for (unsigned n = 0; n < count; n++)
		m->hops[origins[n]] = hops[aliases[n]];
	return count;
}

STEP void pool_kernel(const struct oh_mixed *m, enum oh_family family)
{
	struct lane_set done = {0};

	if (!search_ranges(m, family))
		return;
	for (unsigned i = 0; i < m->count; i++) {
		const struct oh_member_view *view = view_at(m, i);
		struct lane_set set;

		if (done.words[i / 64] >> i % 64 & 1 || !view->large.kind)
			continue;
		set = lanes_of(m, m->numbers[i]);
		search_group(m, family, view, &set);
		for (unsigned word = 0; word < SET_WORDS; word++)
			done.words[word] |= set.words[word];
	}
}
