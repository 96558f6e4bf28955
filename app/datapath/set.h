/* SPDX-License-Identifier: BSD-3-Clause */
/* A set of a vector's packets: a number with a bit for each, so that & and | combine sets. */
#pragma once

#include "lib/base/util.h"

/* The most packets that a worker handles at once. With 256 their headers outgrow L1, for no gain.
 */
#define VECTOR_MAX 128

__extension__ typedef unsigned __int128 packet_set;

/* A loop over the members, in order, that `continue` works in and `break` does not. */
#define SET_FOR_EACH(i, set)                                                                   \
	for (uint64_t i##_left = (set), i##_high = (set) >> 64, i##_base = 0;                  \
	     i##_base < VECTOR_MAX; i##_left = i##_high, i##_base += 64)                       \
		for (size_t i;                                                                 \
		     i##_left && ((i) = i##_base + (unsigned)__builtin_ctzll(i##_left), true); \
		     i##_left &= i##_left - 1)

OH_INLINE packet_set set_of(size_t i)
{
	return (packet_set)1 << i;
}

/* The first `count` packets. */
OH_INLINE packet_set set_below(unsigned count)
{
	return (count < VECTOR_MAX ? set_of(count) : 0) - 1;
}

OH_INLINE unsigned set_size(packet_set set)
{
	return __builtin_popcountll(set) + __builtin_popcountll(set >> 64);
}

/* Of a set that is not empty. */
OH_INLINE unsigned set_first(packet_set set)
{
	return (uint64_t)set ? __builtin_ctzll(set) : 64 + __builtin_ctzll(set >> 64);
}

/* Whether its members are the first packets of the vector, with no gap. */
OH_INLINE bool set_is_leading(packet_set set)
{
	return (set & (set + 1)) == 0;
}

/* Without its first `count` members. */
OH_INLINE packet_set set_after(packet_set set, unsigned count)
{
	if (count >= set_size(set))
		return 0;
	while (count--)
		set &= set - 1;
	return set;
}

/* Its first `count` members, or all. */
OH_INLINE packet_set set_before(packet_set set, unsigned count)
{
	return set & ~set_after(set, count);
}
