/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * The rows of a text file of routes or addresses, past its comments, title and header. A row can be
 * read as loose words, or as cells under the header. Private to lib/formats.
 */
#pragma once

#include "lib/formats/lines.h"

#define OH_ROW_WORDS_MAX 2048 /* `ip -oneline route` with the widest multipath route */
#define OH_ROW_COLUMNS_MAX 8

struct oh_rows {
	struct oh_lines lines;
	/* For each column of interest, the names that headers give it, best first. NULL ends it. */
	const char *const *names;
	uint64_t *titles; /* counts lines taken for a title */

	const char *line;
	unsigned count;
	char *words[OH_ROW_WORDS_MAX];

	/* A header must name column 0. */
	bool has_header;
	char delimiter;			  /* 0 for runs of blanks */
	int position[OH_ROW_COLUMNS_MAX]; /* -1 where the header lacks the column */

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

/* Splits the row again, as the header is split. A quoted cell may take in further lines. */
int oh_rows_split_cells(struct oh_rows *rows, struct oh_error *error);
/* After that, the row's cell in a column of interest; "" if there is none. */
const char *oh_rows_cell(const struct oh_rows *rows, unsigned column);

/* The word at `index`, or "". */
static inline const char *oh_rows_word(const struct oh_rows *rows, unsigned index)
{
	return index < rows->count ? rows->words[index] : "";
}
