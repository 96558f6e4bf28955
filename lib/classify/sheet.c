/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * A clause allows each nibble of its column some values. If it allows every combination of those,
 * as a prefix or a single port does, the sheet's lines state it exactly. If not, they state more,
 * and the slot keeps the clause for lookups to test.
 */
#include "lib/classify/sheet.h"

#include "lib/classify/entry.h"

#define EACH_BYTE UINT64_C(0x0101010101010101)

typedef uint64_t line_word __attribute__((may_alias));
#define LINE_WORDS (sizeof(struct oh_sheet_line) / sizeof(line_word))

/* An entry as a sheet holds it. */
struct row {
	uint32_t columns;
	uint16_t fails[OH_KEY_COLUMNS][4]; /* for each nibble, a set of values */
	unsigned term_count;
	struct oh_term *terms; /* NULL only to count them */
};

static unsigned allowed_values(const struct oh_term *term, unsigned nibble)
{
	unsigned first = term->first >> 4 * nibble, last = (term->first + term->span) >> 4 * nibble;
	unsigned mask = term->mask >> 4 * nibble & 0xf, reached = 0, allowed = 0;

	for (unsigned value = first; value <= last && value < first + 16; value++)
		reached |= 1U << value % 16;
	if (mask == 0xf)
		return reached;
	for (unsigned value = 0; value < 16; value++)
		allowed |= (reached >> (value & mask) & 1) << value;
	return allowed;
}

static void add_clause(struct row *row, const struct oh_term *terms, unsigned count)
{
	unsigned members = 0, combinations = 1;

	for (unsigned i = 0; i < count; i++)
		members += ((terms[i].span >> __builtin_ctz(terms[i].mask)) + 1U)
			   << (16 - __builtin_popcount(terms[i].mask));
	for (unsigned nibble = 0; nibble < 4; nibble++) {
		unsigned allowed = 0;

		for (unsigned i = 0; i < count; i++)
			allowed |= allowed_values(&terms[i], nibble);
		row->fails[terms->column][nibble] |= ~allowed;
		combinations *= __builtin_popcount(allowed);
	}
	row->columns |= 1U << terms->column;
	if (combinations == members)
		return;
	if (row->terms)
		memcpy(row->terms + row->term_count, terms, count * sizeof(*terms));
	row->term_count += count;
}

static struct row make_row(const struct oh_entry *entry, struct oh_term *room)
{
	const struct oh_term *terms = oh_entry_terms(entry, entry->family);
	struct row row = {.terms = room};
	uint32_t implied = 0; /* the columns whose range is only the extent of a clause */

	for (unsigned start = 0, i = 0; i < entry->term_count; i++) {
		struct oh_term range = oh_entry_range(entry, terms[i].column);

		if (!terms[i].ends_clause)
			continue;
		add_clause(&row, terms + start, i + 1 - start);
		if (terms[i].mask == UINT16_MAX && terms[start].first == range.first &&
		    terms[i].first + terms[i].span == range.first + range.span)
			implied |= 1U << range.column;
		start = i + 1;
	}
	for (unsigned column = 0; column < OH_KEY_COLUMNS; column++) {
		struct oh_term range = oh_entry_range(entry, column);

		if (range.span != UINT16_MAX && !(implied >> column & 1))
			add_clause(&row, &range, 1);
	}
	return row;
}

static size_t sheet_size(unsigned blocks, uint32_t columns)
{
	return sizeof(struct oh_sheet) + sizeof(oh_verdict) +
	       blocks * (__builtin_popcount(columns) * sizeof(struct oh_sheet_line) +
			 OH_BLOCK_RULES * (sizeof(oh_verdict) + sizeof(struct oh_sheet_slot)));
}

static struct oh_sheet *edit_sheet(struct oh_space *space, oh_ref ref)
{
	const struct oh_sheet *sheet = oh_space_at(space, ref);

	return oh_space_edit(space, ref, 0, sheet_size(sheet->blocks, sheet->columns));
}

static struct oh_sheet_line *lines_of(struct oh_sheet *sheet, unsigned column)
{
	return (struct oh_sheet_line *)oh_sheet_lines(sheet, column);
}

static oh_verdict *verdicts_of(struct oh_sheet *sheet)
{
	return (oh_verdict *)oh_sheet_verdicts(sheet);
}

static struct oh_sheet_slot *slots_of(struct oh_sheet *sheet)
{
	return (struct oh_sheet_slot *)oh_sheet_slots(sheet);
}

/* Makes room for one more rule, which tests these columns. */
static bool reserve(struct oh_space *space, oh_ref *ref, uint32_t columns)
{
	static const struct oh_sheet none;
	const struct oh_sheet *old = *ref ? oh_space_at(space, *ref) : &none;
	unsigned blocks = old->blocks;
	struct oh_sheet *sheet;
	oh_ref larger;

	if (old->count == blocks * OH_BLOCK_RULES)
		blocks = OH_MIN(blocks + 1 + blocks / 2, OH_SHEET_BLOCKS);
	columns |= old->columns;
	if (blocks == old->blocks && columns == old->columns)
		return true;
	larger = oh_space_alloc(space, sheet_size(blocks, columns));
	if (!larger)
		return false;
	sheet = oh_space_edit(space, larger, 0, sheet_size(blocks, columns));
	*sheet = *old;
	sheet->blocks = blocks;
	sheet->columns = columns;
	for (unsigned column = 0; column < OH_KEY_COLUMNS; column++)
		if (old->columns >> column & 1)
			memcpy(lines_of(sheet, column), oh_sheet_lines(old, column),
			       old->blocks * sizeof(struct oh_sheet_line));
	for (unsigned slot = 0; slot < old->count; slot++) {
		verdicts_of(sheet)[slot] = oh_sheet_verdicts(old)[slot];
		slots_of(sheet)[slot] = oh_sheet_slots(old)[slot];
	}
	oh_space_free(space, *ref);
	*ref = larger;
	return true;
}

/* In every byte of a block's line, the bits of the slots before `slot`. */
static uint64_t bits_before(unsigned slot, unsigned block)
{
	return block == slot / OH_BLOCK_RULES ? ((1U << slot % OH_BLOCK_RULES) - 1) * EACH_BYTE : 0;
}

/* Moves the bits of a column from `slot` on up by one. The last is in block `last` then. */
static void open_gap(struct oh_sheet_line *lines, unsigned slot, unsigned last)
{
	uint64_t carries[LINE_WORDS] = {0};

	for (unsigned block = slot / OH_BLOCK_RULES; block <= last; block++) {
		line_word *words = (line_word *)&lines[block];
		uint64_t kept = bits_before(slot, block);

		for (unsigned i = 0; i < LINE_WORDS; i++) {
			uint64_t word = words[i];

			words[i] = (word & kept) | ((word & ~kept) << 1 & ~EACH_BYTE) | carries[i];
			carries[i] = word >> 7 & EACH_BYTE;
		}
	}
}

/* Moves those after `slot` down by one. The last was in block `last`. */
static void close_gap(struct oh_sheet_line *lines, unsigned slot, unsigned last)
{
	uint64_t carries[LINE_WORDS] = {0};

	for (unsigned block = last + 1; block-- > slot / OH_BLOCK_RULES;) {
		line_word *words = (line_word *)&lines[block];
		uint64_t kept = bits_before(slot, block);

		for (unsigned i = 0; i < LINE_WORDS; i++) {
			uint64_t word = words[i];

			words[i] = (word & kept) | ((word & ~EACH_BYTE) >> 1 & ~kept) | carries[i];
			carries[i] = (word & EACH_BYTE) << 7;
		}
	}
}

/* Brings up to date what follows from the lines and slots, which changed from `slot` on. */
static void summarize(struct oh_sheet *sheet, unsigned slot)
{
	static const struct oh_sheet_line zeros;
	unsigned end = OH_MIN(sheet->count / OH_BLOCK_RULES + 1, sheet->blocks);
	const struct oh_sheet_slot *slots = oh_sheet_slots(sheet);

	for (uint32_t left = sheet->columns; left; left &= left - 1) {
		unsigned column = __builtin_ctz(left);
		const struct oh_sheet_line *lines = oh_sheet_lines(sheet, column);

		sheet->users[column] &= (1U << slot / OH_BLOCK_RULES) - 1;
		for (unsigned block = slot / OH_BLOCK_RULES; block < end; block++)
			if (memcmp(&lines[block], &zeros, sizeof(zeros)) != 0)
				sheet->users[column] |= 1U << block;
	}
	while (sheet->inexact_count && sheet->inexact[sheet->inexact_count - 1] >= slot)
		sheet->inexact_count--;
	for (; slot < sheet->count; slot++)
		if (slots[slot].terms)
			sheet->inexact[sheet->inexact_count++] = slot;
	verdicts_of(sheet)[sheet->count] = OH_NO_VERDICT;
}

static void insert(struct oh_sheet *sheet, oh_verdict verdict, struct oh_sheet_slot added,
		   const struct row *row)
{
	struct oh_sheet_slot *slots = slots_of(sheet);
	oh_verdict *verdicts = verdicts_of(sheet);
	unsigned slot = sheet->count;

	for (; slot && verdicts[slot - 1] > verdict; slot--) {
		verdicts[slot] = verdicts[slot - 1];
		slots[slot] = slots[slot - 1];
	}
	verdicts[slot] = verdict;
	slots[slot] = added;
	for (uint32_t left = sheet->columns; left; left &= left - 1) {
		unsigned column = __builtin_ctz(left);
		struct oh_sheet_line *lines = lines_of(sheet, column);

		open_gap(lines, slot, sheet->count / OH_BLOCK_RULES);
		for (unsigned nibble = 0; nibble < 4; nibble++)
			for (unsigned set = row->fails[column][nibble]; set; set &= set - 1)
				lines[slot / OH_BLOCK_RULES].fails[nibble][__builtin_ctz(set)] |=
					1U << slot % OH_BLOCK_RULES;
	}
	sheet->count++;
	summarize(sheet, slot);
}

bool oh_sheet_add(struct oh_space *space, oh_ref *sheet, oh_ref entry)
{
	const struct oh_entry *added = oh_space_at(space, entry);
	struct row row = make_row(added, NULL);
	struct oh_sheet_slot slot = {entry, 0, row.term_count};
	size_t size = row.term_count * sizeof(struct oh_term);

	if (size) {
		slot.terms = oh_space_alloc(space, size);
		if (!slot.terms)
			return false;
		row = make_row(added, oh_space_edit(space, slot.terms, 0, size));
	}
	if (!reserve(space, sheet, row.columns)) {
		oh_space_free(space, slot.terms);
		return false;
	}
	insert(edit_sheet(space, *sheet), added->verdict, slot, &row);
	return true;
}

void oh_sheet_remove(struct oh_space *space, oh_ref sheet, oh_ref entry)
{
	struct oh_sheet *edited = edit_sheet(space, sheet);
	struct oh_sheet_slot *slots = slots_of(edited);
	oh_verdict *verdicts = verdicts_of(edited);
	unsigned slot = --edited->count;

	while (slots[slot].entry != entry)
		slot--;
	oh_space_free(space, slots[slot].terms);
	memmove(slots + slot, slots + slot + 1, (edited->count - slot) * sizeof(*slots));
	memmove(verdicts + slot, verdicts + slot + 1, (edited->count - slot) * sizeof(*verdicts));
	for (uint32_t left = edited->columns; left; left &= left - 1)
		close_gap(lines_of(edited, __builtin_ctz(left)), slot,
			  edited->count / OH_BLOCK_RULES);
	summarize(edited, slot);
}

void oh_sheet_free(struct oh_space *space, oh_ref sheet)
{
	const struct oh_sheet *freed = oh_space_at(space, sheet);

	for (unsigned i = 0; i < freed->inexact_count; i++)
		oh_space_free(space, oh_sheet_slots(freed)[freed->inexact[i]].terms);
	oh_space_free(space, sheet);
}
