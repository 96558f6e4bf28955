/* SPDX-License-Identifier: BSD-3-Clause */
/* Address lists as text: an entry on each line, among other columns or under a header. */
#include "lib/base/mem.h"
#include "lib/formats/field.h"
#include "lib/formats/list_source.h"
#include "lib/formats/rows.h"

enum column {
	COLUMN_ENTRY,
	COLUMN_LAST,
	COLUMN_LENGTH,
};

static const char *const column_names[] = {
	[COLUMN_ENTRY] = OH_LIST_ENTRY_NAMES,
	[COLUMN_LAST] = OH_LIST_LAST_NAMES,
	[COLUMN_LENGTH] = "prefixlength prefixlen masklen netmask subnetmask mask",
	NULL,
};

struct text {
	/* Without a header, the first row shows whether entries start their lines. */
	enum {
		PLACE_UNKNOWN,
		PLACE_FIRST,
		PLACE_LATER,
	} place;
	struct oh_rows rows;
};

static bool is_one_address(const struct oh_list_entry *entry, const char *text)
{
	return oh_addr_equal(&entry->first, &entry->last) && !strpbrk(text, "/-");
}

static int parse_cells(const struct oh_rows *rows, struct oh_list_entry *entry,
		       struct oh_error *error)
{
	const char *cell = oh_rows_cell(rows, COLUMN_ENTRY),
		   *last = oh_rows_cell(rows, COLUMN_LAST);
	const char *length = oh_rows_cell(rows, COLUMN_LENGTH);
	int rc = oh_list_entry_parse(cell, entry, error);

	if (rc < 0 || !is_one_address(entry, cell))
		return rc;
	if (oh_field_looks_like_address(last))
		return oh_list_entry_extend(entry, last, error);
	return *length ? oh_list_entry_widen(entry, length, error) : 0;
}

/*
 * The registries' statistics: "apnic|AU|ipv4|192.0.2.0|256|..." and "...|ipv6|2001:db8::|32|...".
 */
static int parse_delegation(const char *size, struct oh_list_entry *entry, struct oh_error *error)
{
	uint32_t first = oh_addr_to_ipv4(&entry->first), count;

	if (entry->first.family == OH_IPV6)
		return oh_list_entry_widen(entry, size, error);
	if (!oh_field_number(size, UINT32_MAX, &count) || count == 0 || count - 1 > ~first)
		return oh_fail(error, EINVAL, "'%.60s' is not a number of addresses", size);
	entry->last = oh_addr_from_ipv4(first + count - 1);
	return 0;
}

/* A higher address in the next column may end a range, or may be a remark. */
static int parse_second_address(const char *text, struct oh_list_entry *entry,
				struct oh_error *error)
{
	struct oh_list_entry range = *entry;
	unsigned last_byte = oh_family_bits(entry->first.family) / 8 - 1;

	if (!oh_field_looks_like_address(text) || oh_list_entry_extend(&range, text, NULL) < 0 ||
	    oh_addr_equal(&range.first, &range.last))
		return 0;
	if (range.first.bytes[last_byte] != 0 || range.last.bytes[last_byte] != 0xff)
		return oh_fail(error, EINVAL,
			       "is %s to %s a range? Write FIRST-LAST, or add a header such as "
			       "'first,last' or 'ip,other'",
			       oh_addr_text(&range.first).s, text);
	*entry = range;
	return 0;
}

/* Peer-to-peer block lists write "a name:FIRST-LAST". */
static const char *without_name(const char *word)
{
	const char *colon = strrchr(word, ':');

	return colon && strchr(colon, '-') && strchr(colon, '.') ? colon + 1 : word;
}

/* Whether the words from `at` on are a list of their own, of which a row would keep only one. */
static bool is_run_of_entries(const struct oh_rows *rows, unsigned at)
{
	const char *second = oh_rows_word(rows, at + 1);

	if (!oh_field_looks_like_address(second) || strncmp(second, "255.", 4) == 0)
		return false;
	return (strchr(rows->words[at], '/') && strchr(second, '/')) ||
	       oh_field_looks_like_address(oh_rows_word(rows, at + 2));
}

static int parse_words(struct text *text, struct oh_list_entry *entry, struct oh_error *error)
{
	const struct oh_rows *rows = &text->rows;
	const char *word = without_name(rows->words[0]), *next;
	unsigned at = 0;
	int rc;

	if (text->place != PLACE_FIRST) {
		bool starts_line;

		while (at < rows->count &&
		       !oh_field_looks_like_address(without_name(rows->words[at])))
			at++;
		if (at == rows->count)
			return oh_fail(error, EINVAL, "'%.60s' holds no IP address", rows->line);
		word = without_name(rows->words[at]);
		starts_line = word == rows->words[0] && !strchr(",;|", *rows->line);
		if (starts_line && text->place == PLACE_LATER)
			return oh_fail(error, EINVAL,
				       "this line starts with an address, unlike those above; if "
				       "they are remarks, start them with #");
		text->place = starts_line ? PLACE_FIRST : PLACE_LATER;
	}
	if (is_run_of_entries(rows, at))
		return oh_fail(error, EINVAL,
			       "this line has several addresses; give each a line, or add a header "
			       "that calls one column 'ip'");
	rc = oh_list_entry_parse(word, entry, error);
	next = oh_rows_word(rows, at + 1);
	if (rc < 0 || !*next || !is_one_address(entry, word))
		return rc;
	if (at == 3 && strchr(rows->line, '|') && strncmp(rows->words[2], "ipv", 3) == 0)
		return parse_delegation(next, entry, error);
	if (oh_field_is_netmask(next, &(struct oh_prefix){entry->first}))
		return oh_list_entry_widen(entry, next, error);
	return parse_second_address(next, entry, error);
}

static void locate(const void *state, struct oh_error *error)
{
	const struct text *text = state;

	oh_lines_locate(&text->rows.lines, error);
}

static int next(void *state, struct oh_list_entry *entry, struct oh_error *error)
{
	struct text *text = state;
	struct oh_rows *rows = &text->rows;
	int rc = oh_rows_next(rows, error);

	if (rc <= 0)
		return rc;
	if (!rows->has_header || (rows->count == 1 && rows->position[COLUMN_ENTRY] == 0))
		rc = parse_words(text, entry, error);
	else if ((rc = oh_rows_split_cells(rows, error)) == 0)
		rc = parse_cells(rows, entry, error);
	if (rc == -EINVAL)
		locate(text, error);
	return rc < 0 ? rc : 1;
}

static void *create(struct oh_input *input, struct oh_list_totals *totals)
{
	struct text *text = oh_alloc(sizeof(*text));

	if (!text)
		return NULL;
	text->rows.lines.input = input;
	text->rows.names = column_names;
	text->rows.titles = &totals->titles;
	return text;
}

const struct oh_list_format oh_list_text = {create, next, locate};
