/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * The rows of a text file of routes or addresses, past its comments, title and header. A row can be
 * read as loose words, or as cells under the header. Private to lib/formats.
 */
#pragma once

#include "lib/formats/lines.h"
#include "lib/formats/report.h"

#define OH_ROW_WORDS_MAX 2048 /* `ip -oneline route` with the widest multipath route */
#define OH_ROW_COLUMNS_MAX 16
#define OH_ROW_HEADINGS_MAX 128
#define OH_TITLES_MAX 20

struct oh_rows {
	struct oh_lines lines;
	/* For each column of interest, the names that headers give it, best first. NULL ends it. */
	const char *const *names;
	uint64_t *titles; /* counts lines taken for a title */
	/* In a file of networks, "!ADDRESS" and two integers make rows too. NULL in any other. */
	const struct oh_read_options *networks;

	const char *line;
	unsigned count;
	char *words[OH_ROW_WORDS_MAX];
	bool parted[OH_ROW_WORDS_MAX]; /* of loose words: more than spaces stand before it */

	/* A header must name column 0. */
	bool has_header;
	char delimiter;			  /* 0 for runs of blanks */
	int position[OH_ROW_COLUMNS_MAX]; /* -1 where the header lacks the column */
	uint64_t header_line;
	char headings[OH_ROW_HEADINGS_MAX][32]; /* cut short if need be; then empty ones */

	bool started;
	struct oh_error not_a_title; /* what to say of the first title if no row follows */
	char text[OH_LINE_MAX + OH_ROW_WORDS_MAX + 1];
};

/*
 * Reads a line. For a row it returns 1, with the row's loose words in `words`: blanks, commas,
 * semicolons and bars part them, and quotes and comments are gone. For any other line, -EAGAIN.
 *
 * Lines before the first row that hold no address are titles. If no row follows them they are an
 * error, since that is what "404: Not Found" looks like.
 */
int oh_rows_next(struct oh_rows *rows, struct oh_error *error);

/* Takes the header for a title after all, and splits the row into loose words again. */
void oh_rows_drop_header(struct oh_rows *rows);
/* Splits the row again, as the header is split. A quoted cell may take in further lines. */
int oh_rows_split_cells(struct oh_rows *rows, struct oh_error *error);
/* After that, the row's cell in a column of interest; "" if there is none. */
const char *oh_rows_cell(const struct oh_rows *rows, unsigned column);

/* Whether the loose words start with two integers that could be a range of addresses. */
bool oh_rows_start_with_integers(const struct oh_rows *rows);

/* The word at `index`, or "". */
static inline const char *oh_rows_word(const struct oh_rows *rows, unsigned index)
{
	return index < rows->count ? rows->words[index] : "";
}
