/* SPDX-License-Identifier: BSD-3-Clause */
#include "tools/flowspec/spell.h"

#define ITEMS_MAX 64 /* that an access list takes for one field */

static const char *const keywords[FIELDS] = {
	[FIELD_PROTOCOL] = "proto",
	[FIELD_SOURCE_PORT] = "sport",
	[FIELD_DESTINATION_PORT] = "dport",
	[FIELD_ICMP_TYPE] = "icmp-type",
	[FIELD_ICMP_CODE] = "icmp-code",
	[FIELD_LENGTH] = "length",
	[FIELD_DSCP] = "dscp",
};

/* The bytes whose bits under `mask` are `value`. */
struct pattern {
	uint8_t value, mask;
};

static bool is_within(struct pattern pattern, const bool *wanted)
{
	for (unsigned flags = 0; flags <= UINT8_MAX; flags++)
		if ((flags & pattern.mask) == pattern.value && !wanted[flags])
			return false;
	return true;
}

/* Grows a pattern around each byte that no earlier one covers. Returns how many there are. */
static unsigned cover(const struct spans *spans, struct pattern patterns[UINT8_MAX + 1])
{
	bool wanted[UINT8_MAX + 1] = {0};
	unsigned count = 0;

	for (unsigned i = 0; i < spans->count; i++)
		for (unsigned flags = spans->at[i].first; flags <= spans->at[i].last; flags++)
			wanted[flags] = true;
	for (unsigned flags = 0; flags <= UINT8_MAX; flags++) {
		struct pattern pattern = {flags, UINT8_MAX};
		bool needed = wanted[flags];

		for (unsigned i = 0; needed && i < count; i++)
			needed = (flags & patterns[i].mask) != patterns[i].value;
		for (unsigned bit = 0x80; needed && bit; bit >>= 1) {
			struct pattern wider = {pattern.value & ~bit, pattern.mask & ~bit};

			if (is_within(wider, wanted))
				pattern = wider;
		}
		if (needed)
			patterns[count++] = pattern;
	}
	return count;
}

const char *spell_obstacle(const struct box *box)
{
	struct pattern patterns[UINT8_MAX + 1];

	if (box->excess)
		return box->excess;
	for (enum field field = 0; field < FIELDS; field++) {
		const struct spans *spans = &box->fields[field];

		if (spans->count > ITEMS_MAX &&
		    (keywords[field] || cover(spans, patterns) > ITEMS_MAX))
			return "it has too many ranges";
	}
	return NULL;
}

static void spell_tcp_flags(FILE *file, const struct spans *spans)
{
	struct pattern patterns[UINT8_MAX + 1];
	unsigned count = cover(spans, patterns);

	for (unsigned i = 0; i < count; i++)
		fprintf(file, "%s0x%02x/0x%02x", i ? "|" : " tcp-flags ", patterns[i].value,
			patterns[i].mask);
}

static void spell_spans(FILE *file, const char *keyword, const struct spans *spans)
{
	fprintf(file, " %s", keyword);
	for (unsigned i = 0; i < spans->count; i++) {
		fprintf(file, "%c%u", i ? ',' : ' ', spans->at[i].first);
		if (spans->at[i].last > spans->at[i].first)
			fprintf(file, "-%u", spans->at[i].last);
	}
}

static void spell_kinds(FILE *file, unsigned kinds)
{
	static const char *const names[] = {"whole", "first", "middle", "last"};
	const char *before = " fragment-kind ";

	for (unsigned kind = 0; kind < OH_COUNT(names); kind++) {
		if (kinds >> kind & 1) {
			fprintf(file, "%s%s", before, names[kind]);
			before = ",";
		}
	}
}

static void spell_line(FILE *file, const struct box *box, unsigned kinds, const char *df,
		       const char *action)
{
	if (!kinds)
		return;
	fprintf(file, "to %s", oh_prefix_text(&box->prefixes[0]).s);
	if (box->prefixes[1].length)
		fprintf(file, " from %s", oh_prefix_text(&box->prefixes[1]).s);
	for (enum field field = 0; field < FIELDS; field++) {
		if (box->fields[field].tested && keywords[field])
			spell_spans(file, keywords[field], &box->fields[field]);
		else if (box->fields[field].tested)
			spell_tcp_flags(file, &box->fields[field]);
	}
	if (kinds != (box->has_header ? KINDS_WITH_HEADER : KINDS_ALL))
		spell_kinds(file, kinds);
	fprintf(file, "%s%s\n", df, action);
}

void spell_box(FILE *file, const struct box *box, const char *action)
{
	unsigned without = box->fragments & KINDS_ALL, with = box->fragments >> 4;

	if (with == without) {
		spell_line(file, box, with, "", action);
		return;
	}
	spell_line(file, box, without, " df 0", action);
	spell_line(file, box, with, " df 1", action);
}
