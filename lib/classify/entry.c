/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * Every test of a match becomes a clause on a column. One that is a single range narrows a box, and
 * that is all; the others narrow it as far as they can, and are kept as terms.
 */
#include "lib/classify/entry.h"

#include <netinet/in.h>
#include <stdlib.h>

#include "lib/base/mem.h"

#define FIXED_TERMS 32 /* at most, for all that is not a list of ranges */
#define ALL_NIBBLES 0xffff

/* Where a field lies in the key. */
struct place {
	uint8_t column, shift;
	uint16_t mask;
	uint16_t present; /* bits of the mask that must be set besides */
};

static const struct place places[OH_MATCH_FIELDS] = {
	[OH_MATCH_PROTOCOL] = {OH_LOW(OH_WORD_KIND), 4, 0xfff0},
	[OH_MATCH_SOURCE_PORT] = {OH_HIGH(OH_WORD_HEAD), 0, 0xffff},
	[OH_MATCH_DESTINATION_PORT] = {OH_LOW(OH_WORD_HEAD), 0, 0xffff},
	[OH_MATCH_LENGTH] = {OH_HIGH(OH_WORD_KIND), 0, 0xffff},
	[OH_MATCH_TTL] = {OH_HIGH(OH_WORD_DETAILS), 8, 0xff00},
	[OH_MATCH_DSCP] = {OH_LOW(OH_WORD_DETAILS), OH_DETAIL_DSCP_SHIFT, 0x3f00},
	[OH_MATCH_ICMP_TYPE] = {OH_HIGH(OH_WORD_HEAD), 8, 0xff00},
	[OH_MATCH_ICMP_CODE] = {OH_HIGH(OH_WORD_HEAD), 0, 0x00ff},
	[OH_MATCH_TCP_FLAGS] = {OH_LOW(OH_WORD_DETAILS), 0, OH_DETAIL_HAS_TCP_FLAGS | 0xff,
				OH_DETAIL_HAS_TCP_FLAGS},
};

struct draft {
	enum oh_family family;
	bool impossible;
	struct oh_range ranges[OH_KEY_COLUMNS];
	unsigned term_count;
	struct oh_term terms[];
};

static unsigned boxed_columns(enum oh_family family)
{
	return OH_LOW(family == OH_IPV4 ? OH_WORD_IPV6 : OH_WORD_DETAILS);
}

static unsigned last_of(const struct oh_term *term)
{
	return term->first + term->span;
}

static void narrow(struct draft *draft, unsigned column, unsigned first, unsigned last)
{
	struct oh_range *range = &draft->ranges[column];

	range->first = OH_MAX(range->first, first);
	range->last = OH_MIN(range->last, last);
	draft->impossible |= range->first > range->last;
}

static int compare_terms(const void *a, const void *b)
{
	return ((const struct oh_term *)a)->first - ((const struct oh_term *)b)->first;
}

/* Sorts the ranges into terms that neither overlap nor touch, and returns their number. */
static unsigned merge_ranges(struct oh_ranges list, struct oh_term *terms)
{
	struct oh_term *kept = terms;

	for (unsigned i = 0; i < list.count; i++)
		terms[i] = (struct oh_term){.first = list.ranges[i].first,
					    .span = list.ranges[i].last - list.ranges[i].first};
	qsort(terms, list.count, sizeof(*terms), compare_terms);
	for (unsigned i = 1; i < list.count; i++) {
		if (terms[i].first > last_of(kept) + 1)
			*++kept = terms[i];
		else if (last_of(&terms[i]) > last_of(kept))
			kept->span = last_of(&terms[i]) - kept->first;
	}
	return kept - terms + 1;
}

static void add_clause(struct draft *draft, struct place place, struct oh_ranges list)
{
	struct oh_term *terms = draft->terms + draft->term_count;
	uint16_t below = (1U << place.shift) - 1;
	/* A field at the top of its column takes the bits below it into its ranges. */
	bool whole = (place.mask | below) == UINT16_MAX;
	unsigned count;

	if (!list.count)
		return;
	count = merge_ranges(list, terms);
	for (unsigned i = 0; i < count; i++)
		terms[i] = (struct oh_term){place.column, i == count - 1,
					    whole ? UINT16_MAX : place.mask,
					    terms[i].first << place.shift | place.present,
					    terms[i].span << place.shift | (whole ? below : 0)};
	if (whole && place.column < boxed_columns(draft->family)) {
		narrow(draft, place.column, terms[0].first, last_of(&terms[count - 1]));
		if (count == 1)
			return;
	}
	draft->term_count += count;
}

static void add_masked(struct draft *draft, unsigned column, uint16_t mask, uint16_t value)
{
	draft->impossible |= (value & ~mask) != 0;
	if (mask)
		draft->terms[draft->term_count++] = (struct oh_term){column, true, mask, value, 0};
}

/* The column, under the mask, is `base` plus one of a set of numbers below 16. */
static void add_nibbles(struct draft *draft, unsigned column, uint16_t mask, unsigned base,
			unsigned set)
{
	struct oh_range ranges[16];
	unsigned count = 0;

	for (unsigned nibble = 0; nibble < 16; nibble++)
		if (set >> nibble & 1)
			ranges[count++] = (struct oh_range){base + nibble, base + nibble};
	draft->impossible |= !count;
	add_clause(draft, (struct place){column, 0, mask}, (struct oh_ranges){ranges, count});
}

/* The nibbles that have these bits under that mask. */
static unsigned nibbles_with(unsigned mask, unsigned bits)
{
	unsigned set = 0;

	for (unsigned nibble = 0; nibble < 16; nibble++)
		set |= ((nibble & mask) == bits) << nibble;
	return set;
}

static void add_prefix(struct draft *draft, const struct oh_prefix *prefix, unsigned side)
{
	draft->impossible |= prefix->length && prefix->addr.family != draft->family;
	for (unsigned at = 0; at < prefix->length; at += 16) {
		unsigned word = oh_address_word(side, at / 32);
		unsigned bits = prefix->addr.bytes[at / 8] << 8 | prefix->addr.bytes[at / 8 + 1];
		unsigned open = UINT16_MAX >> OH_MIN(prefix->length - at, 16);

		narrow(draft, at % 32 ? OH_LOW(word) : OH_HIGH(word), bits & ~open, bits | open);
	}
}

static bool has_piece(unsigned fragments, unsigned piece)
{
	unsigned kind = piece & OH_PIECE_FRAGMENT ? OH_FRAGMENT_FIRST : OH_FRAGMENT_NONE;

	if (piece & OH_PIECE_LATER)
		kind = piece & OH_PIECE_MORE ? OH_FRAGMENT_MIDDLE : OH_FRAGMENT_LAST;
	return fragments & (piece & OH_PIECE_DONT_FRAGMENT ? kind << OH_FRAGMENT_DF_SHIFT : kind);
}

/* Returns the set of enum oh_kind that it allows, and tests details only if it must. */
static unsigned add_fragments(struct draft *draft, unsigned fragments)
{
	unsigned pieces = 0, kinds = 0;
	bool detailed = false;

	for (unsigned nibble = 0; nibble < 16; nibble++) {
		bool has = has_piece(fragments, nibble);

		pieces |= has << nibble;
		detailed |=
			has != has_piece(fragments, nibble & (OH_PIECE_FRAGMENT | OH_PIECE_LATER));
		if (has)
			kinds |= nibbles_with(OH_KIND_FRAGMENT | OH_KIND_LATER, nibble >> 2);
	}
	if (detailed)
		add_nibbles(draft, OH_HIGH(OH_WORD_DETAILS), 0xf, 0, pieces);
	return kinds;
}

/* The protocol, and whether the packet has the fields that the match tests. */
static void add_kind(struct draft *draft, const struct oh_match *match)
{
	const struct oh_ranges *fields = match->fields;
	const struct oh_range *column = &draft->ranges[OH_LOW(OH_WORD_KIND)];
	unsigned kinds = match->fragments ? add_fragments(draft, match->fragments) : ALL_NIBBLES;

	if (fields[OH_MATCH_SOURCE_PORT].count || fields[OH_MATCH_DESTINATION_PORT].count ||
	    match->ports == OH_PORTS_PRESENT)
		kinds &= nibbles_with(OH_KIND_PORTS | OH_KIND_HEAD, OH_KIND_PORTS | OH_KIND_HEAD);
	if (match->ports == OH_PORTS_ABSENT)
		kinds &= nibbles_with(OH_KIND_PORTS, 0);
	if (fields[OH_MATCH_ICMP_TYPE].count || fields[OH_MATCH_ICMP_CODE].count) {
		unsigned icmp = draft->family == OH_IPV4 ? IPPROTO_ICMP : IPPROTO_ICMPV6;

		kinds &= nibbles_with(OH_KIND_PORTS | OH_KIND_HEAD, OH_KIND_HEAD);
		narrow(draft, OH_LOW(OH_WORD_KIND), icmp << 4, icmp << 4 | 0xf);
	}
	if (kinds == ALL_NIBBLES)
		return;
	/* With one protocol, the usual sets of kinds are a range of the column. */
	if (column->first >> 4 == column->last >> 4)
		add_nibbles(draft, OH_LOW(OH_WORD_KIND), UINT16_MAX, column->first & ~0xf, kinds);
	else
		add_nibbles(draft, OH_LOW(OH_WORD_KIND), 0xf, 0, kinds);
}

static void fill_draft(struct draft *draft, const struct oh_match *match)
{
	for (unsigned column = 0; column < OH_KEY_COLUMNS; column++)
		draft->ranges[column].last = UINT16_MAX;
	for (unsigned side = 0; side < 2; side++)
		add_prefix(draft, &match->prefixes[side], side);
	for (unsigned field = 0; field < OH_MATCH_FIELDS; field++)
		add_clause(draft, places[field], match->fields[field]);
	add_kind(draft, match);
	if (match->tcp_flags_mask)
		add_masked(draft, OH_LOW(OH_WORD_DETAILS),
			   OH_DETAIL_HAS_TCP_FLAGS | match->tcp_flags_mask,
			   OH_DETAIL_HAS_TCP_FLAGS | match->tcp_flags);
	add_masked(draft, OH_LOW(OH_WORD_MARKS), match->marks, match->marks);
	add_masked(draft, OH_HIGH(OH_WORD_MARKS), match->marks >> 16, match->marks >> 16);
}

static oh_ref store_draft(struct oh_space *space, const struct draft *draft, oh_verdict verdict)
{
	unsigned boxes = oh_box_count(draft->family);
	size_t terms_size = draft->term_count * sizeof(struct oh_term);
	size_t size = sizeof(struct oh_entry) + boxes * sizeof(struct oh_box) + terms_size;
	oh_ref ref = oh_space_alloc(space, size);
	struct oh_entry *entry;

	if (!ref)
		return 0;
	entry = oh_space_edit(space, ref, 0, size);
	*entry = (struct oh_entry){verdict, draft->term_count, draft->family};
	for (unsigned column = 0; column < boxes * OH_BOX_COLUMNS; column++) {
		struct oh_box *box = &entry->boxes[column / OH_BOX_COLUMNS];
		struct oh_range range = draft->ranges[column];

		box->first[column % OH_BOX_COLUMNS] = range.first;
		box->span[column % OH_BOX_COLUMNS] = range.last - range.first;
	}
	memcpy(entry->boxes + boxes, draft->terms, terms_size);
	return ref;
}

int oh_entry_make(struct oh_space *space, const struct oh_match *match, enum oh_family family,
		  oh_verdict verdict, oh_ref *ref)
{
	size_t terms = FIXED_TERMS;
	struct draft *draft;
	int rc = 0;

	*ref = 0;
	if (match->families && !(match->families >> family & 1))
		return 0;
	for (unsigned field = 0; field < OH_MATCH_FIELDS; field++)
		terms += match->fields[field].count;
	draft = oh_alloc(sizeof(*draft) + terms * sizeof(struct oh_term));
	if (!draft)
		return -ENOMEM;
	draft->family = family;
	fill_draft(draft, match);
	if (!draft->impossible) {
		*ref = store_draft(space, draft, verdict);
		rc = *ref ? 0 : -ENOMEM;
	}
	free(draft);
	return rc;
}

struct oh_term oh_entry_range(const struct oh_entry *entry, unsigned column)
{
	struct oh_term term = {column, true, UINT16_MAX, 0, UINT16_MAX};

	if (column < boxed_columns(entry->family)) {
		term.first = entry->boxes[column / OH_BOX_COLUMNS].first[column % OH_BOX_COLUMNS];
		term.span = entry->boxes[column / OH_BOX_COLUMNS].span[column % OH_BOX_COLUMNS];
	}
	return term;
}

struct oh_cover oh_entry_cover(const struct oh_entry *entry)
{
	struct oh_cover cover = {0};

	for (unsigned column = 0; column < boxed_columns(entry->family); column++) {
		struct oh_term range = oh_entry_range(entry, column);
		uint16_t mask = UINT32_MAX << oh_log2_ceil((range.first ^ last_of(&range)) + 1);

		cover.masks[column / 2] |= (uint32_t)mask << column % 2 * 16;
		cover.values[column / 2] |= (uint32_t)(range.first & mask) << column % 2 * 16;
	}
	return cover;
}

uint32_t oh_entry_words(const struct oh_entry *entry)
{
	const struct oh_term *terms = oh_entry_terms(entry, entry->family);
	uint32_t words = 0;

	for (unsigned column = 0; column < boxed_columns(entry->family); column++)
		words |= (oh_entry_range(entry, column).span != UINT16_MAX) << column / 2;
	for (unsigned i = 0; i < entry->term_count; i++)
		words |= 1U << terms[i].column / 2;
	return words;
}

struct oh_classifier_needs oh_entry_needs(const struct oh_entry *entry)
{
	const struct oh_term *terms = oh_entry_terms(entry, entry->family);
	struct oh_classifier_needs needs = {0};

	for (const struct oh_term *term = terms; term < terms + entry->term_count; term++) {
		bool is_ttl = term->column == OH_HIGH(OH_WORD_DETAILS) && term->mask == UINT16_MAX;

		if (term->column / 2 == OH_WORD_MARKS)
			needs.marks |= (uint32_t)term->mask << term->column % 2 * 16;
		needs.details |= term->column / 2 == OH_WORD_DETAILS && !is_ttl;
	}
	return needs;
}
