/* SPDX-License-Identifier: BSD-3-Clause */
#include "lib/formats/lines.h"

#include <inttypes.h>
#include <string.h>

#define BYTE_ORDER_MARK "\xef\xbb\xbf"
#define DOS_END_OF_FILE '\x1a'

static char *skip_marks(char *text)
{
	while (OH_UNLIKELY(text[0] == BYTE_ORDER_MARK[0]) && strncmp(text, BYTE_ORDER_MARK, 3) == 0)
		text += 3;
	return text;
}

/* What a web server sends in place of a file. Its title tends to say why. */
static int refuse_page(const char *text, struct oh_error *error)
{
	const char *title = strcasestr(text, "<title>");
	size_t length;

	if (!title)
		return oh_fail(error, EILSEQ,
			       "this is an HTML or XML page; did the download fail?");
	title += strlen("<title>");
	title += strspn(title, " \t\r\n");
	length = strcspn(title, "<\r\n");
	return oh_fail(error, EILSEQ, "this is an HTML page, '%.*s'; did the download fail?",
		       (int)OH_MIN(length, 60), title);
}

/* Apache's rules may open with a tag too. */
static bool is_page(const char *text)
{
	static const char *const sections[] = {"<Require",  "<Limit", "<Directory",  "<Files",
					       "<Location", "<If",    "<VirtualHost"};

	for (size_t i = 0; i < OH_COUNT(sections); i++)
		if (strncasecmp(text, sections[i], strlen(sections[i])) == 0)
			return strncasecmp(text, "<iframe", 7) == 0;
	return *text == '<';
}

static int start(struct oh_input *input, struct oh_error *error)
{
	ssize_t rc = oh_input_decode_text(input, error);
	char *text;

	if (rc == 0)
		rc = oh_input_peek(input, 1, &text, error);
	if (rc <= 0)
		return rc;
	text = skip_marks(text);
	text += strspn(text, " \t\r\n");
	return is_page(text) ? refuse_page(text, error) : 0;
}

/* The LF of a CRLF is dropped late, since waiting for it could hold back a line from a pipe. */
static int finish_line_end(struct oh_lines *lines, struct oh_error *error)
{
	char *text;
	ssize_t have = oh_input_peek(lines->input, 1, &text, error);

	if (have > 0 && *text == '\n')
		oh_input_skip(lines->input, 1);
	lines->after_cr = false;
	return OH_MIN(have, 0);
}

static int read_line(struct oh_lines *lines, char **line, struct oh_error *error)
{
	size_t length = 0;
	ssize_t have;
	char *text;

	for (;;) {
		have = oh_input_peek(lines->input, length + 1, &text, error);
		if (have <= 0)
			return have;
		if ((size_t)have == length)
			break;
		length += strcspn(text + length, "\r\n");
		if (length > OH_LINE_MAX)
			return oh_fail(error, EMSGSIZE, "the line is longer than %u bytes",
				       OH_LINE_MAX);
		if (length == (size_t)have)
			continue;
		if (text[length] == '\0')
			return oh_fail(error, EILSEQ, "this is binary data, not text");
		break;
	}
	oh_input_skip(lines->input, length + (text[length] != '\0'));
	if (text[length] == '\0' && text[length - 1] == DOS_END_OF_FILE)
		length--;
	lines->after_cr = text[length] == '\r';
	text[length] = '\0';
	*line = skip_marks(text);
	return 1;
}

int oh_lines_next(struct oh_lines *lines, char **line, struct oh_error *error)
{
	int rc = 0;

	if (lines->number == 0)
		rc = start(lines->input, error);
	else if (lines->after_cr)
		rc = finish_line_end(lines, error);
	if (rc == 0)
		rc = read_line(lines, line, error);
	lines->number += rc != 0;
	if (rc < 0)
		oh_lines_locate(lines, error);
	return rc;
}

bool oh_lines_ready(const struct oh_lines *lines)
{
	char *text;

	oh_input_peek(lines->input, 0, &text, NULL);
	return strpbrk(text + (lines->after_cr && *text == '\n'), "\r\n") != NULL;
}

bool oh_lines_next_starts_with(const struct oh_lines *lines, const char *word)
{
	char *text;

	/* Near a cut, fewer bytes are to be had; the next line's read will report it. */
	if (oh_input_peek(lines->input, 256, &text, NULL) < 0)
		oh_input_peek(lines->input, 0, &text, NULL);
	while (*text == ' ' || *text == '\t' || *text == '\r' || *text == '\n')
		text++;
	return *text == *word && strncmp(text, word, strlen(word)) == 0;
}

void oh_lines_locate(const struct oh_lines *lines, struct oh_error *error)
{
	oh_error_prefix(error, "%s:%" PRIu64, oh_input_name(lines->input), lines->number);
}

void oh_strip_colours(char *line)
{
	char *out = strchr(line, '\x1b');

	if (OH_LIKELY(!out))
		return;
	for (const char *at = out; *at; at++) {
		size_t length =
			at[0] == '\x1b' && at[1] == '[' ? 2 + strspn(at + 2, "0123456789;") : 0;

		if (length && (at[length] == 'm' || at[length] == 'K'))
			at += length;
		else
			*out++ = *at;
	}
	*out = '\0';
}
