/* SPDX-License-Identifier: BSD-3-Clause */
#include "lib/formats/words.h"

#include "lib/formats/field.h"

static bool is_punctuation(char c)
{
	return c == '{' || c == '}' || c == '[' || c == ']' || c == '(' || c == ')' || c == ',' ||
	       c == ';' || c == '=';
}

static bool is_comment_line(const char *at)
{
	return *at == '#' || *at == '!' || *at == ';' || *at == '`' ||
	       (at[0] == '/' && (at[1] == '/' || at[1] == '*'));
}

/* Copies a word to `*out`, and returns where it ends. */
static const char *copy_word(const char *at, char **out)
{
	if (*at == '"' || *at == '\'') {
		char quote = *at++;

		for (; *at && *at != quote; at++) {
			at += at[0] == '\\' && at[1];
			*(*out)++ = *at;
		}
		return at + (*at != '\0');
	}
	if (is_punctuation(*at))
		*(*out)++ = *at++;
	else
		while (*at && *at != '#' && !is_punctuation(*at) && !oh_blank_width(at))
			*(*out)++ = *at++;
	return at;
}

static int split(struct oh_words *words, struct oh_error *error)
{
	const char *at = oh_skip_blanks(words->line);
	char *out = words->text;

	words->count = 0;
	if (is_comment_line(at))
		return 0;
	for (; *at && *at != '#'; at = oh_skip_blanks(at)) {
		if (words->count == OH_WORDS_MAX)
			return oh_fail(error, EMSGSIZE, "the line has more than %u words",
				       OH_WORDS_MAX);
		words->quoted[words->count] = *at == '"' || *at == '\'';
		words->list[words->count++] = out;
		at = copy_word(at, &out);
		*out++ = '\0';
	}
	return 0;
}

/* RouterOS breaks lines anywhere, and indents what follows. */
static int join(struct oh_words *words, struct oh_lines *lines, char *line, struct oh_error *error)
{
	size_t used = 0;

	words->line = words->joined;
	for (const char *part = line;; part = oh_skip_blanks(line)) {
		size_t length = strlen(part);
		bool goes_on = length && part[length - 1] == '\\';
		int rc;

		if (used + length > OH_LINE_MAX) {
			oh_error_set(error, "the line is longer than %u bytes", OH_LINE_MAX);
			oh_lines_locate(lines, error);
			return -EMSGSIZE;
		}
		memcpy(words->joined + used, part, length);
		used += length - goes_on;
		words->joined[used] = '\0';
		rc = goes_on ? oh_lines_next(lines, &line, error) : 0;
		if (rc <= 0)
			return rc;
	}
}

int oh_words_next(struct oh_words *words, struct oh_lines *lines, struct oh_error *error)
{
	char *line;
	int rc = oh_lines_next(lines, &line, error);

	if (rc <= 0)
		return rc;
	oh_strip_colours(line);
	words->line = line;
	if (*line && line[strlen(line) - 1] == '\\' && !is_comment_line(oh_skip_blanks(line)))
		rc = join(words, lines, line, error);
	if (rc >= 0 && (rc = split(words, error)) < 0)
		oh_lines_locate(lines, error);
	return rc < 0 ? rc : 1;
}

bool oh_word_is(const struct oh_words *words, unsigned index, const char *choices)
{
	return index < words->count && !words->quoted[index] &&
	       oh_field_is(words->list[index], choices);
}

bool oh_word_is_address(const struct oh_words *words, unsigned index)
{
	return oh_field_looks_like_address(oh_word(words, index));
}

bool oh_word_is_number(const struct oh_words *words, unsigned index)
{
	return oh_field_is_integer(oh_word(words, index));
}

unsigned oh_words_find(const struct oh_words *words, unsigned from, const char *choices)
{
	while (from < words->count && !oh_word_is(words, from, choices))
		from++;
	return OH_MIN(from, words->count);
}

bool oh_words_hold_address(const struct oh_words *words)
{
	for (unsigned i = 0; i < words->count; i++) {
		const char *word = words->list[i], *colon = strrchr(word, ':');

		/* As in "name:FIRST-LAST", or between bars. */
		if (oh_field_looks_like_address(word) ||
		    (colon && strchr(colon, '-') && oh_field_looks_like_address(colon + 1)))
			return true;
		while (!words->quoted[i] && (word = strchr(word, '|')))
			if (oh_field_looks_like_address(++word))
				return true;
	}
	return false;
}
