/* SPDX-License-Identifier: BSD-3-Clause */
/* A few packets and a short list, as with a list for each VLAN: vectors would be mostly empty. */
#pragma once

#include "lib/classify/vector/entries.h"

/* In the time of one entry on one packet: what a key takes to make, and a sheet to set up. */
#define KEY_COST 7
#define SHEET_COST 70

typedef uint32_t four_words __attribute__((vector_size(16)));

STEP bool are_few(const struct oh_image *image, const struct oh_part *part, unsigned packets)
{
	const struct oh_sheet *sheet;

	if (packets > SHEET_COST / KEY_COST || part->group_count || part->sheet_count != 1)
		return false;
	sheet = oh_ref_at(image, *(const oh_ref *)oh_ref_at(image, part->sheets));
	return packets * (KEY_COST + sheet->count) <= SHEET_COST + sheet->count;
}

STEP void make_key(const struct oh_classifier_root *root, const struct oh_packets *packets,
		   unsigned i, enum oh_family family, uint32_t *words)
{
	uint32_t traits = packets->traits[i];

	UNROLLED
	for (unsigned side = 0; side < 2; side++) {
		UNROLLED
		for (unsigned nth = 0; family == OH_IPV6 && nth < 4; nth++)
			words[oh_address_word(side, nth)] =
				load_word(packets->ip[i] + IPV6_SOURCE + 16 * side + 4 * nth);
		if (family == OH_IPV4)
			words[side] = packets->addresses[side][i];
	}
	words[OH_WORD_HEAD] = packets->heads[i];
	words[OH_WORD_KIND] = KIND_WORD(traits, OH_MIN(packets->lengths[i], UINT16_MAX));
	words[OH_WORD_DETAILS] =
		DETAILS_WORD(traits, root->needs.details ? packets->details[i] : 0);
	words[OH_WORD_MARKS] = root->needs.marks ? packets->marks[i] : 0;
}

/* Tries the entries of the part's one sheet in order. */
STEP oh_packet_set classify_few(const struct oh_image *image, const struct oh_classifier_root *root,
				const struct oh_packets *packets, oh_packet_set asked,
				uint32_t *values, enum oh_family family)
{
	const oh_ref *sheets = oh_ref_at(image, root->parts[family].sheets);
	const struct oh_sheet *sheet = oh_ref_at(image, sheets[0]);
	const struct oh_sheet_slot *slots = oh_sheet_slots(sheet);
	oh_packet_set matched = 0;

	for (; asked; asked &= asked - 1) {
		uint32_t words[OH_KEY_WORDS];
		quad quads[OH_BOXES_MAX];
		unsigned i = first_of(asked);

		make_key(root, packets, i, family, words);
		UNROLLED
		for (size_t box = 0; box < oh_box_count(family); box++)
			quads[box] = (quad)(four_words){words[4 * box], words[4 * box + 1],
							words[4 * box + 2], words[4 * box + 3]};
		for (unsigned slot = 0; slot < sheet->count; slot++) {
			const struct oh_entry *entry = oh_ref_at(image, slots[slot].entry);

			if (entry_holds(entry, quads, words, 1, family)) {
				values[i] = entry->verdict;
				matched |= asked & -asked;
				break;
			}
		}
	}
	return matched;
}
