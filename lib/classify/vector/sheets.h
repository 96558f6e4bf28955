/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * Sheets. A register holds a byte for each packet of a batch, which is four registers of keys. Byte
 * j of lane l belongs to lane l of the j-th of those: that order takes only shifts and masks to
 * make.
 */
#pragma once

#include "lib/classify/vector/keys.h"

#define BATCH (4 * LANES)
#define WAYS 2 /* batches that share the reading of a sheet */

/* A column of a batch: the packets of the even bytes, and those of the odd. */
struct column {
	halves even, odd;
};

STEP void split_word(const struct keys *keys, unsigned from, unsigned word, struct column *low,
		     struct column *high)
{
	lanes x[4];

	UNROLLED
	for (unsigned j = 0; j < 4; j++)
		x[j] = from + j * LANES < keys->count ? AT(keys->words[word], from + j * LANES)
						      : (lanes){0};
	*low = (struct column){(halves)((x[0] & 0xffff) | x[2] << 16),
			       (halves)((x[1] & 0xffff) | x[3] << 16)};
	*high = (struct column){(halves)(x[0] >> 16 | (x[2] & 0xffff0000)),
				(halves)(x[1] >> 16 | (x[3] & 0xffff0000))};
}

/* Adds to each block's bytes the rules that this column fails. */
STEP void test_column(const struct oh_sheet_line *lines, uint32_t users,
		      const struct column *column, bytes (*restrict failed)[WAYS], unsigned ways)
{
	bytes nibbles[WAYS][4];

	UNROLLED
	for (unsigned way = 0; way < ways; way++) {
		halves low = (column[way].even & 0xff) | column[way].odd << 8;
		halves high = column[way].even >> 8 | (column[way].odd & 0xff00);

		nibbles[way][0] = (bytes)(low & 0x0f0f);
		nibbles[way][1] = (bytes)(low >> 4 & 0x0f0f);
		nibbles[way][2] = (bytes)(high & 0x0f0f);
		nibbles[way][3] = (bytes)(high >> 4 & 0x0f0f);
	}
	for (; users; users &= users - 1) {
		size_t block = (unsigned)__builtin_ctz(users);
		const struct oh_sheet_line *line = &lines[block];
		bytes fails[WAYS];

		UNROLLED
		for (unsigned way = 0; way < ways; way++)
			fails[way] = either(either(look_up(line->fails[0], nibbles[way][0]),
						   look_up(line->fails[1], nibbles[way][1]),
						   failed[block][way]),
					    look_up(line->fails[2], nibbles[way][2]),
					    look_up(line->fails[3], nibbles[way][3]));
		UNROLLED
		for (unsigned way = 0; way < ways; way++)
			failed[block][way] = fails[way];
	}
}

/* Adds `bit` to the bytes of the packets that fail one of the clauses. */
STEP void test_terms(const struct oh_term *terms, unsigned count,
		     const struct column (*columns)[WAYS], uint8_t bit, bytes *restrict failed,
		     unsigned ways)
{
	halves even_bit = (halves){0} + bit, odd_bit = even_bit << 8;

	for (const struct oh_term *term = terms; term < terms + count;) {
		struct column outside[WAYS];

		UNROLLED
		for (unsigned way = 0; way < ways; way++)
			outside[way] = (struct column){even_bit, odd_bit};
		do {
			UNROLLED
			for (unsigned way = 0; way < ways; way++) {
				struct column column = columns[term->column][way];

				outside[way].even =
					if_above((column.even & term->mask) - term->first,
						 term->span, outside[way].even);
				outside[way].odd = if_above((column.odd & term->mask) - term->first,
							    term->span, outside[way].odd);
			}
		} while (!term++->ends_clause);
		UNROLLED
		for (unsigned way = 0; way < ways; way++)
			failed[way] = either(failed[way], (bytes)outside[way].even,
					     (bytes)outside[way].odd);
	}
}

/* The first slot that each packet does not fail. The slot after the last fails none. */
STEP void first_slots(const bytes (*failed)[WAYS], unsigned blocks, bytes *slots, unsigned ways)
{
	static const uint8_t low_zero[16] = {0, 1, 0, 2, 0, 1, 0, 3, 0, 1, 0, 2, 0, 1, 0, 4};
	bytes start = (bytes){0} + (uint8_t)(blocks * OH_BLOCK_RULES);
	bytes base[WAYS] = {0}, fails[WAYS] = {0};

	while (blocks--) {
		start -= OH_BLOCK_RULES;
		UNROLLED
		for (unsigned way = 0; way < ways; way++) {
			base[way] = if_full(failed[blocks][way], base[way], start);
			fails[way] = if_full(failed[blocks][way], fails[way], failed[blocks][way]);
		}
	}
	UNROLLED
	for (unsigned way = 0; way < ways; way++) {
		bytes low = look_up(low_zero, fails[way] & 0xf);
		bytes high = look_up(low_zero, (bytes)((halves)fails[way] >> 4 & 0x0f0f));

		slots[way] = base[way] + low + (high & (bytes)(low == 4));
	}
}

STEP void test_sheet(const struct oh_image *image, const struct oh_sheet *sheet,
		     const struct column (*columns)[WAYS], bytes *firsts, unsigned ways)
{
	const struct oh_sheet_slot *slots = oh_sheet_slots(sheet);
	const struct oh_sheet_line *lines = sheet->lines;
	unsigned blocks = sheet->count / OH_BLOCK_RULES + 1;
	bytes failed[OH_SHEET_BLOCKS + 1][WAYS];

	for (unsigned block = 0; block < blocks; block++) {
		UNROLLED
		for (unsigned way = 0; way < ways; way++)
			failed[block][way] = (bytes){0};
		__asm__(""
			: "+m"(failed[block])); /* or this loop becomes a slow call of memset() */
	}
	for (uint32_t left = sheet->columns; left; left &= left - 1, lines += sheet->blocks) {
		unsigned column = __builtin_ctz(left);

		if (sheet->users[column])
			test_column(lines, sheet->users[column], columns[column], failed, ways);
	}
	for (unsigned i = 0; i < sheet->inexact_count; i++) {
		unsigned slot = sheet->inexact[i];

		test_terms(oh_ref_at(image, slots[slot].terms), slots[slot].term_count, columns,
			   1U << slot % OH_BLOCK_RULES, failed[slot / OH_BLOCK_RULES], ways);
	}
	first_slots(failed, blocks, firsts, ways);
}

/* `first` says that the packets have no verdicts yet. */
STEP void take_verdicts(struct keys *restrict keys, unsigned from, const oh_verdict *verdicts,
			const bytes *slots, bool first)
{
	const uint8_t *slot = (const uint8_t *)slots;

	/* Loading a byte is cheaper than extracting it, or adding up an address. */
	__asm__("" : "+r"(slot), "+r"(verdicts) : "m"(*slots));
	for (size_t i = from; i < from + BATCH && i < keys->count; i += LANES, slot++) {
		UNROLLED
		for (size_t lane = 0; lane < LANES; lane++) {
			oh_verdict verdict = verdicts[slot[4 * lane]],
				   *best = &keys->verdicts[i + lane];

			*best = first ? verdict : OH_MIN(*best, verdict);
		}
	}
}

STEP void ask_batches(const struct oh_image *image, const struct oh_part *part,
		      struct keys *restrict keys, unsigned from, unsigned ways)
{
	const oh_ref *sheets = oh_ref_at(image, part->sheets);
	struct column columns[OH_KEY_COLUMNS][WAYS];

	for (uint32_t left = part->words; left; left &= left - 1) {
		unsigned word = __builtin_ctz(left);

		UNROLLED
		for (unsigned way = 0; way < ways; way++)
			split_word(keys, from + way * BATCH, word, &columns[OH_LOW(word)][way],
				   &columns[OH_HIGH(word)][way]);
	}
	for (unsigned i = 0; i < part->sheet_count; i++) {
		const struct oh_sheet *sheet = oh_ref_at(image, sheets[i]);
		bytes slots[WAYS];

		test_sheet(image, sheet, columns, slots, ways);
		for (unsigned way = 0; way < ways; way++) {
			if (i == 0)
				take_verdicts(keys, from + way * BATCH, oh_sheet_verdicts(sheet),
					      &slots[way], true);
			else
				take_verdicts(keys, from + way * BATCH, oh_sheet_verdicts(sheet),
					      &slots[way], false);
		}
	}
}

/* Gives every key its first verdict. The part has a sheet. */
TARGET static void ask_sheets(const struct oh_image *image, const struct oh_part *part,
			      struct keys *restrict keys)
{
	for (unsigned from = 0; from < keys->count; from += WAYS * BATCH) {
		if (keys->count - from > BATCH)
			ask_batches(image, part, keys, from, WAYS);
		else
			ask_batches(image, part, keys, from, 1);
	}
}
