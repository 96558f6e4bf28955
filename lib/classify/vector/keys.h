/* SPDX-License-Identifier: BSD-3-Clause */
/* The keys of one family's packets, as an array for each word. */
#pragma once

#include "lib/classify/vector/lanes.h"

#define IPV6_SOURCE 8

typedef uint32_t key_array[OH_PACKETS_MAX];

/* The last register's spare lanes hold keys too, whose verdicts nobody reads. */
struct keys {
	key_array words[OH_KEY_WORDS]; /* the first four, and those that the part tests */
	oh_verdict verdicts[OH_PACKETS_MAX];
	unsigned count;
} OH_ALIGNED;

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
			(length | (lanes)(length > UINT16_MAX)) << 16 | (traits >> 4 & 0xff0) |
			(traits >> 14 & (OH_KIND_HEAD | OH_KIND_PORTS)) |
			(traits >> 18 & (OH_KIND_FRAGMENT | OH_KIND_LATER));
		if (words >> OH_WORD_DETAILS & 1) {
			lanes given = details ? AT(packets->details, from + i) : (lanes){0};

			AT(keys->words[OH_WORD_DETAILS], i) =
				traits << 24 |
				(traits & (OH_PIECE_FRAGMENT | OH_PIECE_LATER) << 16) |
				(given << 1 & (OH_PIECE_DONT_FRAGMENT | OH_PIECE_MORE) << 16) |
				(given & 0x7fff);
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

STEP void pack_ipv6(uint32_t *restrict to, uint8_t *const *ip, unsigned offset, const uint8_t *list,
		    unsigned count)
{
	AT(to, (count - 1) / LANES * LANES) = (lanes){0};
	for (unsigned i = 0; i < count; i++) {
		uint32_t word;

		memcpy(&word, ip[list[i]] + offset, sizeof(word));
		to[i] = be32toh(word);
	}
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
