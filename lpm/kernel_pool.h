/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * A pool's kernel, for any width. Addresses of small members go down the levels of their ranges
 * together, whichever member each is in. Those of a large member are gathered for its own kernel.
 */
#pragma once

#include "lpm/kernel_ipv4.h"

/* Fewer addresses than this do not repay gathering. After so many such members, none is tried. */
#define GROUP_MIN 8
#define GROUP_MISSES 4
#define GROUPS_MAX 8

/* What stands in for the segment of a member that has none. */
static const uint8_t zero_line[OH_CACHE_LINE] OH_ALIGNED;

STEP const void *line_of(const void *segment, size_t line)
{
	return (const char *)segment + line * OH_CACHE_LINE;
}

/* An address on its way down. */
struct descent {
	const struct oh_member_view *view;
	const void *segment;
	const void *keys; /* the line to read next */
	size_t place;	  /* its number in its level; at last, that of the range */
};

STEP uint64_t high_key(const uint8_t *addr)
{
	return ~oh_point_of(addr) >> 64;
}

STEP size_t place_below(const struct descent *at, enum oh_family family, const void *addr)
{
	return at->place * oh_range_fanout(family) +
	       (family == OH_IPV4 ? count_above_32(at->keys, ~*(const uint32_t *)addr)
				  : count_above_64(at->keys, high_key(addr)));
}

STEP const oh_hop *hops_of(const struct descent *at)
{
	return line_of(at->segment, at->view->hops);
}

/* Takes all addresses to their lines in `level`, and fetches what they will need there. */
STEP void descend(const struct oh_mixed *m, enum oh_family family, struct descent *all,
		  unsigned level)
{
	for (size_t i = 0; i < m->count; i++) {
		struct descent *at = &all[i];

		at->place = place_below(at, family, oh_addr_at(m->addrs, family, i));
		at->keys = line_of(at->segment, at->view->levels[level] + at->place);
		__builtin_prefetch(at->keys);
		if (level == 0)
			__builtin_prefetch(hops_of(at) + at->place * oh_range_fanout(family));
	}
}

/* The levels go by the high half. A range that ends within that /64 may end before the address. */
STEP size_t heed_low_half(const struct descent *at, size_t range, const uint8_t *addr)
{
	const uint64_t *base = at->segment;
	struct oh_range_keys keys = {line_of(base, at->view->levels[0]),
				     line_of(base, at->view->lows), at->view->count};
	bool ties = ((const uint64_t *)keys.keys)[range] == high_key(addr);

	if (OH_UNLIKELY(base[oh_pick(ties, keys.lows + range - base, 0)] >
			(uint64_t)~oh_point_of(addr)))
		return oh_range_seek(keys, OH_IPV6, range + 1, oh_point_of(addr));
	return range;
}

/* Returns whether any member is large. Its addresses get OH_HOP_NONE. */
STEP bool search_ranges(const struct oh_mixed *m, enum oh_family family)
{
	struct descent all[OH_VECTOR];
	unsigned height = 1, kinds = 0;

	for (size_t i = 0; i < m->count; i++) {
		const struct oh_member_view *view = oh_mixed_view(m, i);

		all[i].view = view;
		all[i].segment = oh_image_segment(m->image, view->segment) ?: zero_line;
		height = OH_MAX(height, view->height);
		kinds |= view->large.kind;
	}
	for (struct descent *at = all; at < all + m->count; at++) {
		at->place = 0;
		at->keys = line_of(at->segment, at->view->levels[height - 1]);
		__builtin_prefetch(at->keys);
	}
	for (unsigned level = height - 1; level > 1; level--)
		descend(m, family, all, level - 1);
	if (height > 1)
		descend(m, family, all, 0);
	for (size_t i = 0; i < m->count; i++) {
		const void *addr = oh_addr_at(m->addrs, family, i);
		size_t range = place_below(&all[i], family, addr);

		if (family == OH_IPV6)
			range = heed_low_half(&all[i], range, addr);
		m->hops[i] = hops_of(&all[i])[range];
	}
	return kinds != OH_INDEX_NONE;
}

/* The addresses that have `number`. Returns how many they are. */
STEP unsigned find_lanes(const struct oh_mixed *m, uint32_t number, struct oh_lanes *set)
{
	unsigned count = 0;

	*set = (struct oh_lanes){0};
	for (unsigned word = 0; word * 64 < m->count; word++) {
		unsigned left = m->count - word * 64;
		uint64_t bits = 0;

		for (unsigned i = 0; i < OH_MIN(left, 64); i += LANES) {
			lanes numbers = load_lanes(m->numbers + word * 64 + i, left - i);

			bits |= (uint64_t)mask_bits(is_equal(numbers, splat(number))) << i;
		}
		set->words[word] = bits;
		count += __builtin_popcountll(bits);
	}
	return count;
}

/* The addresses of some large members, gathered one member after another. */
struct groups {
	uint32_t addrs[OH_VECTOR * 16 / sizeof(uint32_t)];
	uint16_t origins[OH_VECTOR];
	oh_hop aliases[OH_VECTOR];
	unsigned count, gathered;
	struct group {
		const oh_hop *hops;
		unsigned start, end;
		bool unanswered;
		struct vector vector;
	} each[GROUPS_MAX];
};

/* Several full tables overflow the cache. So IPv4's answers are only fetched, while others search.
 */
STEP void start_group(const struct oh_mixed *m, enum oh_family family, struct groups *groups,
		      const struct oh_member_view *view, const struct oh_lanes *set)
{
	struct group *group = &groups->each[groups->count++];
	size_t size = oh_addr_size(family), start = groups->gathered, end = start;
	struct vector *v = &group->vector;
	struct oh_tables tables;

	for (size_t word = 0; word * 64 < m->count; word++) {
		for (uint64_t bits = set->words[word]; bits; bits &= bits - 1, end++) {
			size_t i = word * 64 + __builtin_ctzll(bits);

			groups->origins[end] = i;
			memcpy((char *)groups->addrs + end * size, oh_addr_at(m->addrs, family, i),
			       size);
		}
	}
	group->hops = oh_mixed_hops(m, view);
	group->start = start;
	group->end = groups->gathered = end;
	group->unanswered = family == OH_IPV4 && oh_find_tables(m->image, &view->large, &tables);
	if (!group->unanswered) {
		oh_view_lookup(m->image, &view->large, family,
			       oh_addr_at(groups->addrs, family, start), end - start,
			       groups->aliases + start);
		return;
	}
	start_vector(v, &tables, groups->addrs + start, end - start, groups->aliases + start);
	find4(&tables, v);
	for (unsigned r = 0; r < v->rows; r++)
#pragma GCC unroll 16
		for (unsigned lane = 0; lane < LANES; lane++)
			__builtin_prefetch((const char *)tables.arena + v->next[r].at[lane]);
}

STEP void finish_groups(const struct oh_mixed *m, struct groups *groups)
{
	for (struct group *group = groups->each; group < groups->each + groups->count; group++) {
		if (group->unanswered)
			answer4(&group->vector);
		for (size_t n = group->start; n < group->end; n++)
			m->hops[groups->origins[n]] = group->hops[groups->aliases[n]];
	}
}

/* Takes from `left` the addresses of the large members that have many. Stops at a small one. */
STEP void start_groups(const struct oh_mixed *m, enum oh_family family, struct groups *groups,
		       struct oh_lanes *left)
{
	struct oh_lanes untried = *left, set;
	unsigned misses = 0;

	for (unsigned word = 0; word * 64 < m->count; word++) {
		while (untried.words[word] && misses < GROUP_MISSES && groups->count < GROUPS_MAX) {
			unsigned i = word * 64 + __builtin_ctzll(untried.words[word]);
			const struct oh_member_view *view = oh_mixed_view(m, i);

			if (view->large.kind == OH_INDEX_NONE)
				return;
			if (find_lanes(m, m->numbers[i], &set) >= GROUP_MIN) {
				start_group(m, family, groups, view, &set);
				oh_lanes_remove(left, &set);
			} else {
				misses++;
			}
			oh_lanes_remove(&untried, &set);
		}
	}
}

/* Returns whether it removed any. */
STEP bool remove_small(const struct oh_mixed *m, struct oh_lanes *set)
{
	uint64_t removed = 0;

	for (unsigned word = 0; word * 64 < m->count; word++) {
		uint64_t small = 0;

		for (uint64_t bits = set->words[word]; bits; bits &= bits - 1)
			small |= oh_pick(
				oh_mixed_view(m, word * 64 + __builtin_ctzll(bits))->large.kind, 0,
				bits & -bits);
		set->words[word] &= ~small;
		removed |= small;
	}
	return removed;
}

/*
 * Most vectors are all small or all large, so the first address says which to try first.
 * search_ranges() writes every hop, and so comes before the large members' hops are stored.
 */
STEP void pool_kernel(const struct oh_mixed *mixed, enum oh_family family)
{
	const struct oh_mixed m = *mixed;
	struct oh_lanes left = oh_lanes_first(m.count);
	bool seems_small = oh_mixed_view(&m, 0)->large.kind == OH_INDEX_NONE;
	struct groups groups;

	if (seems_small && !search_ranges(&m, family))
		return;
	groups.count = groups.gathered = 0;
	start_groups(&m, family, &groups, &left);
	if (remove_small(&m, &left)) {
		if (!seems_small)
			search_ranges(&m, family);
		start_groups(&m, family, &groups, &left);
	}
	if (!oh_lanes_are_none(&left))
		oh_search_staged(mixed, family, &left);
	finish_groups(&m, &groups);
}
