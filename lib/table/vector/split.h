/* SPDX-License-Identifier: BSD-3-Clause */
/* From keys, or fields of keys, that lie end to end to columns of words. */
#pragma once

#include "lib/table/vector/lanes.h"

#define QUAD 16 /* the bytes of an item that are read at once */

/*
 * The bytes of each row that follow its whole quads. With `backward` they are read as the end of a
 * quad, which a short row begins before; else as the start of one, which reaches beyond the row.
 */
STEP void split_rest(unsigned size, const uint8_t *const *rows, bool backward, oh_column *columns,
		     unsigned i)
{
	unsigned rest = size % QUAD, skip = backward ? QUAD - rest : 0, words = oh_words_in(rest);
	lanes quad[5] = {0};

	transpose(rows, (ptrdiff_t)(size - rest) - skip, quad);
	UNROLLED
	for (unsigned j = 0; j < words; j++) {
		lanes word = quad[skip / 4 + j] >> skip % 4 * 8;

		if (skip % 4)
			word |= quad[skip / 4 + j + 1] << (32 - skip % 4 * 8);
		AT(columns[j], i) = word & (j + 1 < words ? UINT32_MAX : oh_last_word_mask(size));
	}
}

/* The sizes that need no transposing, and so read nothing but the items. */
STEP bool is_plain_size(unsigned size)
{
	return size == 1 || size == 4 || size == 8;
}

/* One vector's items. */
STEP void split_group(unsigned size, const uint8_t *items, bool backward, oh_column *columns,
		      unsigned i)
{
	const uint8_t *rows[LANES];

	if (size == 1) {
		AT(columns[0], i) = load_bytes(items);
	} else if (size == 4) {
		memcpy(columns[0] + i, items, sizeof(lanes));
	} else if (size == 8) {
		AT(columns[0], i) = load_halves(items, 0);
		AT(columns[1], i) = load_halves(items, 1);
	}
	if (is_plain_size(size))
		return;
	UNROLLED
	for (unsigned lane = 0; lane < LANES; lane++)
		rows[lane] = items + lane * size;
	UNROLLED
	for (unsigned at = 0; at + QUAD <= size; at += QUAD, columns += 4) {
		lanes quad[4];

		transpose(rows, at, quad);
		UNROLLED
		for (unsigned j = 0; j < 4; j++)
			AT(columns[j], i) = quad[j];
	}
	if (size % QUAD)
		split_rest(size, rows, backward, columns, i);
}

/* Reads no byte outside the items: the first go forward, the rest backward or from a copy. */
STEP void split_items(unsigned size, const uint8_t *items, unsigned count, oh_column *columns)
{
	unsigned reach = is_plain_size(size) || size >= QUAD ? 0 : QUAD - size;
	unsigned end = oh_round_up(count, OH_LANES_MAX), i = 0;
	uint8_t copy[QUAD + 2 * OH_LANES_MAX * OH_KEY_MAX];

	for (; i * size < reach && (i + LANES) * size + reach <= count * size; i += LANES)
		split_group(size, items + i * size, false, columns, i);
	for (; i * size >= reach && i + LANES <= count; i += LANES)
		split_group(size, items + i * size, true, columns, i);
	if (i == end)
		return;
	memset(copy, 0, QUAD + (end - i) * size);
	memcpy(copy + QUAD, items + i * size, (count - i) * size);
	for (items = copy + QUAD; i < end; i += LANES, items += LANES * size)
		split_group(size, items, true, columns, i);
}

TARGET static void split(const struct oh_field *field, unsigned count, oh_column *columns)
{
	switch (field->size) {
#define CASE(size)                                               \
	case size:                                               \
		split_items(size, field->items, count, columns); \
		break
		/* Protocols, addresses, and both families' 5-tuples. */
		CASE(1);
		CASE(4);
		CASE(8);
		CASE(13);
		CASE(16);
		CASE(37);
#undef CASE
	default:
		split_items(OH_MIN(field->size, OH_KEY_MAX), field->items, count, columns);
	}
}
