/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * Lines of text, however they were saved: ended by LF, CRLF, CR or the end of the file; in UTF-8 or
 * UTF-16; with byte-order marks. Binary data and HTML pages are refused as what they are.
 *
 *	struct oh_lines lines = {input};
 *
 *	while ((rc = oh_lines_next(&lines, &line, error)) > 0)
 *		if (parse(line, error) < 0)
 *			oh_lines_locate(&lines, error);
 */
#pragma once

#include <string.h>

#include "lib/formats/input.h"

#define OH_LINE_MAX 65536 /* bytes, without the line's end */

struct oh_lines {
	struct oh_input *input;
	uint64_t number; /* of the line last returned, from 1 */
	bool after_cr;
};

/*
 * Returns 1 and a line without its end, which the caller may edit and which lasts until the next
 * call; 0 at the end; or a negative errno, never -EINVAL, with file and line in the message.
 * An error is final. The unfinished last line of cut-off input is not returned.
 */
int oh_lines_next(struct oh_lines *lines, char **line, struct oh_error *error);

/* Whether a whole line is at hand, so that the next call will not wait for a pipe. */
bool oh_lines_ready(const struct oh_lines *lines);

/* Whether the next line's first word starts with `word`. It ends the life of the last line. */
bool oh_lines_next_starts_with(const struct oh_lines *lines, const char *word);

/* Puts "FILE:LINE: " before the message. */
void oh_lines_locate(const struct oh_lines *lines, struct oh_error *error);

/* Removes the codes that `ip -color` writes. */
void oh_strip_colours(char *line);

/* The width in bytes of the blank at `at`, or 0. Text pasted from the web has unusual ones. */
static inline size_t oh_blank_width(const char *at)
{
	if (*at == ' ' || *at == '\t' || *at == '\f')
		return 1;
	if (OH_LIKELY((uint8_t)*at < 0x80))
		return 0;
	if (strncmp(at, "\xc2\xa0", 2) == 0) /* no-break space */
		return 2;
	if (at[0] == '\xe2' && at[1] == '\x80' && at[2] &&
	    ((uint8_t)at[2] <= 0x8b || at[2] == '\xaf'))
		return 3;     /* the spaces of fixed and of zero width */
	return *at == '\xa0'; /* no-break space in Latin-1 */
}

static inline const char *oh_skip_blanks(const char *at)
{
	for (size_t width; (width = oh_blank_width(at)) > 0;)
		at += width;
	return at;
}
