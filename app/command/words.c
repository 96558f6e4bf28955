/* SPDX-License-Identifier: BSD-3-Clause */
#include "app/command/words.h"

#include <stdio.h>
#include <string.h>

#include "lib/base/mem.h"

#define BYTE_ORDER_MARK "\xef\xbb\xbf"
#define NO_BREAK_SPACE "\xc2\xa0" /* comes with commands pasted from web pages */

/* Bytes that stand for themselves outside quotes. */
static const bool plain[256] = {['!'] = true, ['$' ... '&'] = true, ['(' ... '~'] = true};

/* RFC 3629, section 3. */
unsigned words_char_length(const char *text)
{
	static const uint32_t least[] = {[2] = 0xa0 /* past the C1 controls */, 0x800, 0x10000};
	const uint8_t *bytes = (const uint8_t *)text;
	unsigned length = bytes[0] >= 0xf0 ? 4 : bytes[0] >= 0xe0 ? 3 : 2;
	uint32_t code = bytes[0] & (0x7f >> length);

	if (bytes[0] < 0xc0 || bytes[0] > 0xf4)
		return bytes[0] >= ' ' && bytes[0] <= '~';
	for (unsigned i = 1; i < length; i++) {
		if ((bytes[i] & 0xc0) != 0x80)
			return 0;
		code = code << 6 | (bytes[i] & 0x3f);
	}
	if (code < least[length] || code > 0x10ffff || (code >= 0xd800 && code <= 0xdfff))
		return 0;
	return length;
}

static unsigned blank_length(const char *text)
{
	if (*text == ' ' || *text == '\t')
		return 1;
	if (*text == '\r' || *text == '\n')
		return text[strspn(text, "\r\n")] == '\0'; /* only as the line's end */
	return text[0] == NO_BREAK_SPACE[0] && text[1] == NO_BREAK_SPACE[1] ? 2 : 0;
}

static int refuse_byte(const char *line, const char *at, struct oh_error *error)
{
	uint8_t byte = *at;
	bool control = byte < 0x80 || (byte == 0xc2 && (at[1] & 0xe0) == 0x80);

	return oh_fail(error, EILSEQ, "%s (byte 0x%02x) at column %td",
		       control ? "control character" : "invalid UTF-8", byte, at - line + 1);
}

/* Goes on with a word from `*cursor`, closing it up over its quotes, and ends `word` there. */
static int unquote(const char *line, char **cursor, struct word *word, struct oh_error *error)
{
	char *in = *cursor, *out = in;
	char quote = 0;

	while (*in && (quote || (*in != '#' && !blank_length(in)))) {
		unsigned length;

		if (quote ? *in == quote : *in == '"' || *in == '\'') {
			quote ^= *in++;
			word->quoted = true;
			continue;
		}
		if (quote == '"' && in[0] == '\\' && in[1] == 'x')
			return oh_fail(error, EILSEQ,
				       "control character or invalid UTF-8 (\\x) at column %td",
				       in - line + 1);
		if (quote == '"' && in[0] == '\\' && (in[1] == '"' || in[1] == '\\'))
			in++;
		length = words_char_length(in);
		if (!length)
			return refuse_byte(line, in, error);
		while (length--)
			*out++ = *in++;
	}
	if (quote)
		return oh_fail(error, EINVAL, "the quote %c is not closed", quote);
	word->length = out - word->text;
	*cursor = in;
	return 0;
}

int words_split(char *line, struct word words[COMMAND_WORDS_MAX], struct oh_error *error)
{
	char *in = line;

	if (strncmp(in, BYTE_ORDER_MARK, 3) == 0)
		in += 3;
	for (int count = 0;; count++) {
		struct word *word = &words[count];
		char *start;
		bool last;

		while (!plain[(uint8_t)*in] && blank_length(in))
			in += blank_length(in);
		if (*in == '\0' || *in == '#')
			return count;
		if (count == COMMAND_WORDS_MAX)
			return oh_fail(error, E2BIG, "a command may have at most %d words",
				       COMMAND_WORDS_MAX);
		for (start = in; plain[(uint8_t)*in];)
			in++;
		*word = (struct word){.text = start, .length = in - start};
		if (OH_UNLIKELY(*in != ' ' && *in != '\0')) {
			int result = unquote(line, &in, word, error);

			if (result < 0)
				return result;
		}
		last = *in == '\0' || *in == '#';
		in += blank_length(in);
		start[word->length] = '\0';
		if (last)
			return count + 1;
	}
}

bool words_is_text(const char *text)
{
	while (words_char_length(text))
		text += words_char_length(text);
	return *text == '\0';
}

bool words_is_blank(const char *line)
{
	if (strncmp(line, BYTE_ORDER_MARK, 3) == 0)
		line += 3;
	while (blank_length(line))
		line += blank_length(line);
	return *line == '\0' || *line == '#';
}

char words_open_quote(const char *line)
{
	char quote = 0;

	for (; *line && (quote || *line != '#'); line++) {
		if (quote ? *line == quote : *line == '"' || *line == '\'')
			quote ^= *line;
		else if (quote == '"' && line[0] == '\\' && line[1])
			line++;
	}
	return quote;
}

static bool needs_quotes(const char *word)
{
	if (!*word || strncmp(word, BYTE_ORDER_MARK, 3) == 0)
		return true;
	for (; *word; word += words_char_length(word))
		if (!words_char_length(word) || blank_length(word) || strchr("\"'#", *word))
			return true;
	return false;
}

char *command_quote(const char *word)
{
	char *quoted, *out;

	if (!needs_quotes(word))
		return oh_strdup(word);
	out = quoted = oh_alloc(strlen(word) * strlen("\\xff") + sizeof("\"\""));
	if (!quoted)
		return NULL;
	*out++ = '"';
	while (*word) {
		unsigned length = words_char_length(word);

		if (*word == '"' || *word == '\\')
			*out++ = '\\';
		if (!length)
			out += sprintf(out, "\\x%02x", (uint8_t)*word++);
		while (length--)
			*out++ = *word++;
	}
	*out = '"';
	return quoted;
}

struct words_shown words_show(const char *word)
{
	struct words_shown shown;
	int length = strnlen(word, sizeof(shown.s) - sizeof("\"...\""));

	while (length && (word[length] & 0xc0) == 0x80)
		length--;
	snprintf(shown.s, sizeof(shown.s), "\"%.*s%s\"", length, word, word[length] ? "..." : "");
	return shown;
}
