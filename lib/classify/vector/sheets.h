/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * Sheets. A register holds a byte for each packet of a batch, which is four registers of keys. Byte
 * j of lane l belongs to lane l of the j-th of those: that order takes only shifts and masks to
 * make.
 */
#pragma once

#include "lib/classify/vector/keys.h"

#define BATCH (4 * LANES)

/* A column of a batch: the packets of the even bytes, and those of the odd. */
struct column {
	halves even, odd;
};

STEP void split_word(const struct keys *keys, unsigned from, unsigned word, struct column *columns)
{
	lanes x[4];

	UNROLLED
	for (unsigned j = 0; j < 4; j++)
		x[j] = from + j * LANES < keys->count ? AT(keys->words[word], from + j * LANES)
						      : (lanes){0};
	columns[OH_LOW(word)] = (struct column){(halves)((x[0] & 0xffff) | x[2] << 16),
						(halves)((x[1] & 0xffff) | x[3] << 16)};
	columns[OH_HIGH(word)] = (struct column){(halves)(x[0] >> 16 | (x[2] & 0xffff0000)),
						 (halves)(x[1] >> 16 | (x[3] & 0xffff0000))};
}

/* Adds to each block's byte the rules that this column fails. */
STEP void test_column(const struct oh_sheet_line *lines, uint32_t users, struct column column,
		      bytes *restrict failed)
{
	halves low = (column.even & 0xff) | column.odd << 8;
	halves high = column.even >> 8 | (column.odd & 0xff00);
	bytes nibbles[] = {(bytes)(low & 0x0f0f), (bytes)(low >> 4 & 0x0f0f),
			   (bytes)(high & 0x0f0f), (bytes)(high >> 4 & 0x0f0f)};

	for (; users; users &= users - 1) {
		size_t block = __builtin_ctz(users);
		const struct oh_sheet_line *line = &lines[block];

		failed[block] |=
			look_up(line->fails[0], nibbles[0]) | look_up(line->fails[1], nibbles[1]) |
			look_up(line->fails[2], nibbles[2]) | look_up(line->fails[3], nibbles[3]);
	}
}

/* All ones for the packets that fail one of the clauses. */
STEP bytes test_terms(const struct oh_term *terms, unsigned count, const struct column *columns)
{
	halves failed = {0}, outside = ~(halves){0};

	for (const struct oh_term *term = terms; term < terms + count; term++) {
		struct column column = columns[term->column];
		halves even = (halves)((column.even & term->mask) - term->first > term->span);
		halves odd = (halves)((column.odd & term->mask) - term->first > term->span);

		outside &= (even & 0xff) | (odd & 0xff00);
		if (term->ends_clause) {
			failed |= outside;
			outside = ~(halves){0};
		}
	}
	return (bytes)failed;
}

/* The first slot that each packet does not fail. The slot after the last fails none. */
STEP bytes first_slots(const bytes *failed, unsigned blocks)
{
	static const uint8_t low_zero[16] = {0, 1, 0, 2, 0, 1, 0, 3, 0, 1, 0, 2, 0, 1, 0, 4};
	bytes base = {0}, fails = failed[0], low, high;

	for (unsigned block = 1; block < blocks; block++) {
		__auto_type go_on = fails == 0xff;

		base = PICK(go_on, base + OH_BLOCK_RULES, base);
		fails = PICK(go_on, failed[block], fails);
	}
	low = look_up(low_zero, fails & 0xf);
	high = look_up(low_zero, (bytes)((halves)fails >> 4 & 0x0f0f));
	return base + low + (high & (bytes)(low == 4));
}

STEP bytes test_sheet(const struct oh_image *image, const struct oh_sheet *sheet,
		      const struct column *columns)
{
	const struct oh_sheet_slot *slots = oh_sheet_slots(sheet);
	const struct oh_sheet_line *lines = sheet->lines;
	unsigned blocks = sheet->count / OH_BLOCK_RULES + 1;
	bytes failed[OH_SHEET_BLOCKS + 1];

	for (unsigned block = 0; block < blocks; block++) {
		failed[block] = (bytes){0};
		__asm__(""
			: "+m"(failed[block])); /* or this loop becomes a slow call of memset() */
	}
	for (uint32_t left = sheet->columns; left; left &= left - 1, lines += sheet->blocks) {
		unsigned column = __builtin_ctz(left);

		if (sheet->users[column])
			test_column(lines, sheet->users[column], columns[column], failed);
	}
	for (unsigned i = 0; i < sheet->inexact_count; i++) {
		unsigned slot = sheet->inexact[i];
		bytes fails = test_terms(oh_ref_at(image, slots[slot].terms),
					 slots[slot].term_count, columns);

		failed[slot / OH_BLOCK_RULES] |= fails & (uint8_t)(1U << slot % OH_BLOCK_RULES);
	}
	return first_slots(failed, blocks);
}

/* `first` says that the packets have no verdicts yet. */
STEP void take_verdicts(struct keys *restrict keys, unsigned from, const oh_verdict *verdicts,
			bytes slots, bool first)
{
	const uint8_t *slot = (const uint8_t *)&slots;

	__asm__("" : "+m"(slots)); /* loading a byte is cheaper than extracting it */
	for (size_t i = from; i < from + BATCH && i < keys->count; i += LANES, slot++) {
		UNROLLED
		for (size_t lane = 0; lane < LANES; lane++) {
			oh_verdict verdict = verdicts[slot[4 * lane]],
				   *best = &keys->verdicts[i + lane];

			*best = first ? verdict : OH_MIN(*best, verdict);
		}
	}
}

/* Gives every key its first verdict. The part has a sheet. */
TARGET static void ask_sheets(const struct oh_image *image, const struct oh_part *part,
			      struct keys *restrict keys)
{
	const oh_ref *sheets = oh_ref_at(image, part->sheets);
	struct column columns[OH_KEY_COLUMNS];

	for (unsigned from = 0; from < keys->count; from += BATCH) {
		for (uint32_t left = part->words; left; left &= left - 1)
			split_word(keys, from, __builtin_ctz(left), columns);
		for (unsigned i = 0; i < part->sheet_count; i++) {
			const struct oh_sheet *sheet = oh_ref_at(image, sheets[i]);
			bytes slots = test_sheet(image, sheet, columns);

			if (i == 0)
				take_verdicts(keys, from, oh_sheet_verdicts(sheet), slots, true);
			else
				take_verdicts(keys, from, oh_sheet_verdicts(sheet), slots, false);
		}
	}
}
