/* SPDX-License-Identifier: BSD-3-Clause */
/* Testing an entry on one packet. The quads and the words of its key lie `stride` apart. */
#pragma once

#include "lib/classify/vector/keys.h"

TARGET static OH_NOINLINE bool meets_clauses(const struct oh_term *terms, unsigned count,
					     const uint32_t *words, size_t stride)
{
	bool met = false;

	for (const struct oh_term *term = terms; term < terms + count; term++) {
		uint16_t column = words[term->column / 2 * stride] >> term->column % 2 * 16;

		met |= (uint16_t)((column & term->mask) - term->first) <= term->span;
		if (term->ends_clause && !met)
			return false;
		met &= !term->ends_clause;
	}
	return true;
}

STEP bool entry_holds(const struct oh_entry *entry, const quad *quads, const uint32_t *words,
		      size_t stride, enum oh_family family)
{
	bool holds = true;

	UNROLLED
	for (unsigned box = 0; box < oh_box_count(family); box++)
		holds &= is_in_box(&entry->boxes[box], quads[box * stride]);
	if (OH_UNLIKELY(entry->term_count) && holds)
		return meets_clauses(oh_entry_terms(entry, family), entry->term_count, words,
				     stride);
	return holds;
}
