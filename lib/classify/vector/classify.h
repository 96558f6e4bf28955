/* SPDX-License-Identifier: BSD-3-Clause */
/* A whole lookup: each family's keys, its sheets and its groups. */
#pragma once

#include "lib/classify/vector/few.h"
#include "lib/classify/vector/groups.h"
#include "lib/classify/vector/sheets.h"

#define ALL_LANES ((1U << LANES) - 1)

STEP void ask_part(const struct oh_image *image, const struct oh_part *part,
		   struct keys *restrict keys, enum oh_family family)
{
	if (part->sheet_count)
		ask_sheets(image, part, keys);
	else
		memset(keys->verdicts, 0xff, sizeof(keys->verdicts));
	if (part->group_count)
		ask_groups(image, part, keys, family);
}

/* Classifies all from the first that is asked to the last, which spares moving them. */
TARGET static OH_NOINLINE oh_packet_set classify_in_place(const struct oh_image *image,
							  const struct oh_classifier_root *root,
							  const struct oh_packets *packets,
							  oh_packet_set asked, uint32_t *values)
{
	const struct oh_part *part = &root->parts[OH_IPV4];
	unsigned from = first_of(asked) / LANES * LANES;
	uint64_t wanted[] = {asked, asked >> 64}, matched[2] = {0};
	struct keys keys;

	keys.count = end_of(asked) - from;
	load_keys(&keys, packets, from, part->words, root->needs.details);
	ask_part(image, part, &keys, OH_IPV4);
	for (unsigned i = from; i < from + keys.count; i += LANES) {
		lanes found = load_low_halves(keys.verdicts + (i - from));
		unsigned bits = wanted[i / 64] >> i % 64 & ALL_LANES & ~zeros_of(~found);

		store_some(values + i, found, bits);
		matched[i / 64] |= (uint64_t)bits << i % 64;
	}
	return (oh_packet_set)matched[1] << 64 | matched[0];
}

TARGET static OH_NOINLINE oh_packet_set classify_packed(const struct oh_image *image,
							const struct oh_classifier_root *root,
							const struct oh_packets *packets,
							oh_packet_set asked, uint32_t *values,
							enum oh_family family)
{
	const struct oh_part *part = &root->parts[family];
	uint64_t matched[2] = {0};
	uint8_t list[OH_PACKETS_MAX];
	unsigned count = 0;
	struct keys keys;

	for (unsigned base = 0; base < OH_PACKETS_MAX; base += 64)
		for (uint64_t left = asked >> base; left; left &= left - 1)
			list[count++] = base + __builtin_ctzll(left);
	keys.count = count;
	pack_keys(&keys, packets, list, family, part->words, root->needs.details);
	ask_part(image, part, &keys, family);
	for (unsigned n = 0; n < count; n++) {
		unsigned i = list[n];
		bool found = keys.verdicts[n] != OH_NO_VERDICT;
		uint32_t unwanted;

		*(found ? &values[i] : &unwanted) = keys.verdicts[n];
		matched[i / 64] |= (uint64_t)found << i % 64;
	}
	return (oh_packet_set)matched[1] << 64 | matched[0];
}

/* Packing a key costs about as much as testing it against a sheet, and far less than groups do. */
STEP bool is_worth_packing(const struct oh_part *part, oh_packet_set set)
{
	unsigned span = end_of(set) - first_of(set), size = size_of(set);

	if (part->group_count || part->sheet_count > 1)
		return 4 * size < 3 * span;
	return span > BATCH && 3 * size < span;
}

STEP oh_packet_set classify_family(const struct oh_image *image,
				   const struct oh_classifier_root *root,
				   const struct oh_packets *packets, oh_packet_set asked,
				   uint32_t *values, enum oh_family family)
{
	const struct oh_part *part = &root->parts[family];

	if (!asked || !(part->group_count | part->sheet_count))
		return 0;
	if (are_few(image, part, size_of(asked)))
		return classify_few(image, root, packets, asked, values, family);
	if (family == OH_IPV6 || is_worth_packing(part, asked))
		return classify_packed(image, root, packets, asked, values, family);
	return classify_in_place(image, root, packets, asked, values);
}

STEP oh_packet_set classify(const struct oh_image *image, const struct oh_classifier_root *root,
			    const struct oh_packets *packets, oh_packet_set asked, uint32_t *values)
{
	uint64_t bits[2] = {0};
	oh_packet_set ipv4;

	UNROLLED
	for (unsigned i = 0; i < OH_PACKETS_MAX; i += LANES)
		bits[i / 64] |= (uint64_t)zeros_of(AT(packets->traits, i) & (uint32_t)OH_TRAIT_IPV6)
				<< i % 64;
	ipv4 = (oh_packet_set)bits[1] << 64 | bits[0];
	return classify_family(image, root, packets, asked & ipv4, values, OH_IPV4) |
	       classify_family(image, root, packets, asked & ~ipv4, values, OH_IPV6);
}
