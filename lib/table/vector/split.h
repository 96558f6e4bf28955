/* SPDX-License-Identifier: BSD-3-Clause */
/* From keys, or fields of keys, that lie end to end to columns of words. */
#pragma once

#include "lib/table/vector/lanes.h"

/* One vector's items. May read 15 bytes beyond them, unless their size is a power of two. */
STEP void split_group(unsigned size, const uint8_t *items, oh_column *columns, unsigned i)
{
	unsigned words = oh_words_in(size);
	const uint8_t *rows[LANES];

	if (size == 1) {
		AT(columns[0], i) = load_bytes(items);
		return;
	}
	if (size == 4) {
		memcpy(columns[0] + i, items, sizeof(lanes));
		return;
	}
	if (size == 8) {
		AT(columns[0], i) = load_halves(items, 0);
		AT(columns[1], i) = load_halves(items, 1);
		return;
	}
	UNROLLED
	for (unsigned lane = 0; lane < LANES; lane++)
		rows[lane] = items + lane * size;
	UNROLLED
	for (unsigned j = 0; j < words; j += 4) {
		lanes quad[4];

		transpose(rows, 4 * j, quad);
		UNROLLED
		for (unsigned k = 0; k < 4; k++)
			if (j + k < words)
				AT(columns[j + k], i) =
					quad[k] &
					(j + k + 1 < words ? UINT32_MAX : oh_last_word_mask(size));
	}
}

STEP void split_items(unsigned size, const uint8_t *items, unsigned count, oh_column *columns)
{
	unsigned beyond = size == 1 || size == 4 || size == 8 ? 0 : -size % 16;
	unsigned end = oh_round_up(count, OH_LANES_MAX), i = 0;
	/* The last items are read from a copy, so that nothing behind them is. */
	uint8_t last[2 * OH_LANES_MAX * OH_KEY_MAX + 16];

	for (; (i + LANES) * size + beyond <= count * size; i += LANES)
		split_group(size, items + i * size, columns, i);
	if (i == end)
		return;
	memcpy(last, items + i * size, (count - i) * size);
	memset(last + (count - i) * size, 0, (end - count) * size + beyond);
	for (items = last; i < end; i += LANES, items += LANES * size)
		split_group(size, items, columns, i);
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
