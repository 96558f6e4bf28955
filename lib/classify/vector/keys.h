/* SPDX-License-Identifier: BSD-3-Clause */
/* The keys of one family's packets, as an array for each word. */
#pragma once

#include "lib/classify/vector/lanes.h"

#define IPV6_SOURCE 8

/* These two take numbers, or vectors of them. */
#define KIND_WORD(traits, length)                            \
	((length) << 16 | ((traits) >> 4 & 0xff0) |          \
	 ((traits) >> 14 & (OH_KIND_HEAD | OH_KIND_PORTS)) | \
	 ((traits) >> 18 & (OH_KIND_FRAGMENT | OH_KIND_LATER)))
#define DETAILS_WORD(traits, details)                                               \
	((traits) << 24 | ((traits) & (OH_PIECE_FRAGMENT | OH_PIECE_LATER) << 16) | \
	 ((details) << 1 & (OH_PIECE_DONT_FRAGMENT | OH_PIECE_MORE) << 16) | ((details)&0x7fff))

_Static_assert(KIND_WORD(OH_TRAIT_HEAD | OH_TRAIT_LATER_FRAGMENT, 0) ==
			       (OH_KIND_HEAD | OH_KIND_LATER) &&
		       DETAILS_WORD((uint32_t)OH_TRAIT_FRAGMENT, OH_DETAIL_DONT_FRAGMENT) ==
			       (OH_PIECE_FRAGMENT | OH_PIECE_DONT_FRAGMENT) << 16,
	       "the shifts fit the bits");

typedef uint32_t key_array[OH_PACKETS_MAX];

/* The last register's spare lanes hold keys too, whose verdicts nobody reads. */
struct keys {
	key_array words[OH_KEY_WORDS]; /* the first four, and those that the part tests */
	oh_verdict verdicts[OH_PACKETS_MAX];
	unsigned count;
} OH_ALIGNED;

/* These three are of a set that is not empty. */
STEP unsigned first_of(oh_packet_set set)
{
	return (uint64_t)set ? __builtin_ctzll(set) : 64 + __builtin_ctzll(set >> 64);
}

STEP unsigned end_of(oh_packet_set set)
{
	return set >> 64 ? 128 - __builtin_clzll(set >> 64) : 64 - __builtin_clzll(set);
}

STEP unsigned size_of(oh_packet_set set)
{
	return __builtin_popcountll(set) + __builtin_popcountll(set >> 64);
}

/* From the packets' arrays as they are, starting at a multiple of LANES. */
STEP void load_keys(struct keys *restrict keys, const struct oh_packets *packets, unsigned from,
		    uint32_t words, bool details)
{
	for (unsigned i = 0; i < keys->count; i += LANES) {
		lanes traits = AT(packets->traits, from + i),
		      length = AT(packets->lengths, from + i);

		AT(keys->words[OH_WORD_SOURCE], i) = AT(packets->addresses[0], from + i);
		AT(keys->words[OH_WORD_DESTINATION], i) = AT(packets->addresses[1], from + i);
		AT(keys->words[OH_WORD_HEAD], i) = AT(packets->heads, from + i);
		AT(keys->words[OH_WORD_KIND], i) =
			KIND_WORD(traits, length | (lanes)(length > UINT16_MAX));
		if (words >> OH_WORD_DETAILS & 1) {
			lanes given = details ? AT(packets->details, from + i) : (lanes){0};

			AT(keys->words[OH_WORD_DETAILS], i) = DETAILS_WORD(traits, given);
		}
		if (words >> OH_WORD_MARKS & 1)
			AT(keys->words[OH_WORD_MARKS], i) = AT(packets->marks, from + i);
	}
}

STEP void pack_array(uint32_t *restrict to, const uint32_t *from, const uint8_t *list,
		     unsigned count)
{
	AT(to, (count - 1) / LANES * LANES) = (lanes){0};
	for (unsigned i = 0; i < count; i++)
		to[i] = from[list[i]];
}

STEP uint32_t load_word(const uint8_t *at)
{
	uint32_t word;

	memcpy(&word, at, sizeof(word));
	return be32toh(word);
}

STEP void pack_ipv6(uint32_t *restrict to, uint8_t *const *ip, unsigned offset, const uint8_t *list,
		    unsigned count)
{
	AT(to, (count - 1) / LANES * LANES) = (lanes){0};
	for (unsigned i = 0; i < count; i++)
		to[i] = load_word(ip[list[i]] + offset);
}

/* From the packets that `list` names. */
STEP void pack_keys(struct keys *restrict keys, const struct oh_packets *packets,
		    const uint8_t *list, enum oh_family family, uint32_t words, bool details)
{
	key_array addresses[2], traits, heads, lengths, given, marks;
	struct oh_packets packed = {
		{addresses[0], addresses[1]}, NULL, traits, heads, lengths, given, marks};
	unsigned count = keys->count;

	for (unsigned side = 0; side < 2; side++) {
		unsigned offset = IPV6_SOURCE + 16 * side;

		if (family == OH_IPV4) {
			pack_array(addresses[side], packets->addresses[side], list, count);
			continue;
		}
		pack_ipv6(addresses[side], packets->ip, offset, list, count);
		for (unsigned nth = 1; nth < 4; nth++)
			if (words >> oh_address_word(side, nth) & 1)
				pack_ipv6(keys->words[oh_address_word(side, nth)], packets->ip,
					  offset + 4 * nth, list, count);
	}
	pack_array(traits, packets->traits, list, count);
	pack_array(heads, packets->heads, list, count);
	pack_array(lengths, packets->lengths, list, count);
	if (details)
		pack_array(given, packets->details, list, count);
	if (words >> OH_WORD_MARKS & 1)
		pack_array(marks, packets->marks, list, count);
	load_keys(keys, &packed, 0, words, details);
}

/* A word of LANES keys; zeros if no entry tests it, since it was then not loaded. */
STEP lanes word_of(const struct keys *keys, uint32_t words, unsigned word, unsigned i)
{
	return word < OH_WORD_IPV6 || words >> word & 1 ? AT(keys->words[word], i) : (lanes){0};
}
