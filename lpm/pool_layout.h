/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * What lookups read of a pool. Each family of a member is in one of two forms.
 *
 * A *large* one has the segments of layout.h to itself. Its answers are *aliases*, which an array
 * turns into next hops.
 *
 * A *small* one is a sorted array of *ranges*, which cover all addresses and have one next hop
 * each. A range's key is the complement of its last address, so keys fall, the last is 0, and zeros
 * serve as padding. An address lies in the range whose number is the count of keys above its
 * complement. To count them, the keys have levels: each holds the last key of every cache line of
 * the level below, and the top is a single line. IPv6's keys are the high halves, with the low ones
 * aside.
 */
#pragma once

#include "lpm/layout.h"

#define OH_SMALL_ROUTES_MAX 8192
#define OH_RANGE_LEVELS 5

/* The segment that oh_lpm_pool_id() names holds one for each family and number. */
struct oh_member_view {
	struct oh_fib_view large; /* OH_INDEX_NONE unless it is */
	oh_segment_id segment;
	uint16_t count; /* of ranges */
	uint16_t height;
	/* Cache lines of `segment`. Line 0 is zero, and stands in for all that a form lacks. */
	uint16_t levels[OH_RANGE_LEVELS]; /* from the bottom */
	uint16_t lows;
	uint16_t hops; /* of the ranges, or of the aliases */
	uint16_t padding[3];
};

_Static_assert(sizeof(struct oh_member_view) == OH_CACHE_LINE / 2, "no view spans two lines");

struct oh_directory {
	struct oh_member_view views[OH_FAMILIES][OH_LPM_NUMBERS];
};

/* An address of either family, with its first bit at the top. */
__extension__ typedef unsigned __int128 oh_point;

OH_INLINE oh_point oh_point_of(const uint8_t bytes[16])
{
	uint64_t halves[2];

	memcpy(halves, bytes, sizeof(halves));
	return (oh_point)be64toh(halves[0]) << 64 | be64toh(halves[1]);
}

OH_INLINE unsigned oh_range_key_size(enum oh_family family)
{
	return family == OH_IPV4 ? sizeof(uint32_t) : sizeof(uint64_t);
}

OH_INLINE unsigned oh_range_fanout(enum oh_family family)
{
	return OH_CACHE_LINE / oh_range_key_size(family);
}

/* The bottom level of a small form. */
struct oh_range_keys {
	const void *keys;
	const uint64_t *lows;
	unsigned count;
};

OH_INLINE oh_point oh_range_last(struct oh_range_keys ranges, enum oh_family family, unsigned i)
{
	if (family == OH_IPV4)
		return ~((oh_point)((const uint32_t *)ranges.keys)[i] << 96);
	return ~((oh_point)((const uint64_t *)ranges.keys)[i] << 64 | ranges.lows[i]);
}

/* The range that holds `point`, which is not before range `from`, and likely near it. */
OH_INLINE unsigned oh_range_seek(struct oh_range_keys ranges, enum oh_family family, unsigned from,
				 oh_point point)
{
	unsigned step = 1;

	while (from + step < ranges.count &&
	       oh_range_last(ranges, family, from + step - 1) < point) {
		from += step;
		step *= 2;
	}
	while (step /= 2)
		if (from + step < ranges.count &&
		    oh_range_last(ranges, family, from + step - 1) < point)
			from += step;
	return from;
}
