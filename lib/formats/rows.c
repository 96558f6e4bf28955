/* SPDX-License-Identifier: BSD-3-Clause */
#include "lib/formats/rows.h"

#include <net/if.h>
#include <stdio.h>

#include "lib/formats/field.h"

#define PLAIN_IN_NAMES "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789._"
#define EN_DASH "\xe2\x80\x93"

static bool is_digit(char c)
{
	return c >= '0' && c <= '9';
}

static bool is_separator(char c)
{
	return c == ',' || c == ';' || c == '|' || c == '"' || c == '\'';
}

/* "10.0.0.0/8 ; SBL1" has a comment, but "10.0.0.0/8; 192.0.2.1" has a second column. */
static bool starts_comment(const char *line, const char *at)
{
	const char *next;

	if (*at == '#' || (at[0] == '/' && at[1] == '/'))
		return true;
	if (*at != ';' || !(oh_blank_width(at + 1) || (at > line && oh_blank_width(at - 1))))
		return false;
	next = oh_skip_blanks(at + 1);
	next += *next == '"';
	if (strncasecmp(next, "AS", 2) == 0 && is_digit(next[2]))
		next += 2;
	if (oh_field_looks_like_address(next))
		return false;
	while (is_digit(*next))
		next++;
	next = oh_skip_blanks(next);
	return *next && !is_separator(*next);
}

/*
 * A slash or a dash that joins an address to what follows, however it is spaced: "10.0.0.0 / 8",
 * "10.0.0.1 - 10.0.0.9". Stores the joint and returns what follows it; or NULL.
 */
static const char *find_joint(const char *at, char *joint)
{
	at = oh_skip_blanks(at);
	*joint = *at == '/' ? '/' : '-';
	if (*at == '/' || *at == '-')
		at++;
	else if (strncmp(at, EN_DASH, 3) == 0 || strncmp(at, "to ", 3) == 0)
		at += 3;
	else
		return NULL;
	at = oh_skip_blanks(at);
	return (*joint == '/' ? is_digit(*at) : oh_field_looks_like_address(at)) ? at : NULL;
}

/* Copies a word to `*out`, and returns where it ends. */
static const char *copy_word(const char *at, char **out)
{
	char *word = *out, *end = word, joint;

	for (;;) {
		const char *rest;

		/* Nearly every byte of a file is one of "./0123456789:". */
		while (*at >= '.' && *at <= ':')
			*end++ = *at++;
		*end = '\0';
		if (!*at || *at == '#' || is_separator(*at))
			break;
		rest = find_joint(at, &joint);
		if (rest && oh_field_looks_like_address(word)) {
			*end++ = joint;
			at = rest;
		} else if (!oh_blank_width(at)) {
			do
				*end++ = *at++;
			while ((uint8_t)at[-1] >= 0x80 && (uint8_t)*at >> 6 == 2); /* UTF-8 */
		} else if (end[-1] == '/' && is_digit(*oh_skip_blanks(at))) {
			at = oh_skip_blanks(at);
		} else {
			break;
		}
	}
	*out = end + 1;
	return at;
}

/*
 * The length of an interface's name that holds what would otherwise end a word; or 0. "dev a;" may
 * name "a" or "a;", which only the interfaces that exist can tell.
 */
static size_t measure_odd_device(const struct oh_rows *rows, const char *at)
{
	const struct oh_read_options *options = rows->networks;
	size_t length = strcspn(at, " \t");
	char name[IF_NAMESIZE];

	if (length >= sizeof(name) || strspn(at, PLAIN_IN_NAMES) == length)
		return 0;
	*(char *)mempcpy(name, at, length) = '\0';
	if (options->is_device && options->is_device(options->context, name))
		return length;
	return is_separator(*at) || is_separator(at[length - 1]) || strpbrk(name, "#,;") ? 0
											 : length;
}

static bool follows_dev(const struct oh_rows *rows, const char *at)
{
	const char *word = rows->count ? rows->words[rows->count - 1] : "";

	return *word == 'd' && rows->networks && at[-1] == ' ' && strcmp(word, "dev") == 0;
}

static bool is_comment_line(const struct oh_rows *rows, const char *at)
{
	if (*at == '!')
		return !rows->networks || !oh_field_looks_like_address(at + 1);
	return *at == '`' || (*at == ';' && !rows->delimiter);
}

static void split_words(struct oh_rows *rows)
{
	const char *at = oh_skip_blanks(rows->line);
	char *out = rows->text;
	bool parted = true;

	rows->count = 0;
	if (is_comment_line(rows, at))
		return;
	while (*at && rows->count < OH_ROW_WORDS_MAX) {
		size_t device = follows_dev(rows, at) ? measure_odd_device(rows, at) : 0;

		if (!device && starts_comment(rows->line, at))
			break;
		if (!device && is_separator(*at)) {
			parted = true;
			at = oh_skip_blanks(at + 1);
			continue;
		}
		rows->parted[rows->count] = parted;
		rows->words[rows->count++] = out;
		if (device) {
			out = mempcpy(out, at, device);
			*out++ = '\0';
			at += device;
		} else {
			at = copy_word(at, &out);
		}
		parted = *at == '\t';
		at = oh_skip_blanks(at);
	}
}

static bool ends_cell(const struct oh_rows *rows, const char *at)
{
	return !*at || (rows->delimiter ? *at == rows->delimiter : oh_blank_width(at) > 0);
}

/* Copies from after an opening quote to the closing one (RFC 4180), and moves both places on. */
static int copy_quoted(struct oh_rows *rows, const char **at, char **out, struct oh_error *error)
{
	uint64_t first_line = rows->lines.number;

	while (**at != '"' || (*at)[1] == '"') {
		char *line;
		int rc;

		if (**at) {
			*at += **at == '"';
			*(*out)++ = *(*at)++;
			continue;
		}
		rc = rows->started ? oh_lines_next(&rows->lines, &line, error) : 0;
		if (rc < 0)
			return rc;
		if (rc == 0 || (size_t)(*out - rows->text) + strlen(line) >= OH_LINE_MAX)
			return oh_fail(error, EILSEQ, "%s:%llu: a quote is never closed",
				       oh_input_name(rows->lines.input),
				       (unsigned long long)first_line);
		*(*out)++ = ' ';
		rows->line = *at = line;
	}
	(*at)++;
	return 0;
}

static const char *skip_padding(const struct oh_rows *rows, const char *at)
{
	while (*at != rows->delimiter && oh_blank_width(at))
		at += oh_blank_width(at);
	return at;
}

int oh_rows_split_cells(struct oh_rows *rows, struct oh_error *error)
{
	const char *at = rows->line;
	char *out = rows->text;

	for (rows->count = 0; rows->count < OH_ROW_WORDS_MAX; at += rows->delimiter != 0) {
		char *cell = rows->words[rows->count++] = out, *end;

		at = skip_padding(rows, at);
		if (*at == '"') {
			int rc;

			at = oh_skip_blanks(at + 1);
			rc = copy_quoted(rows, &at, &out, error);
			if (rc < 0)
				return rc;
			while (out > cell && out[-1] == ' ')
				out--;
		}
		for (end = out; !ends_cell(rows, at); at += OH_MAX(oh_blank_width(at), 1)) {
			*out++ = oh_blank_width(at) ? ' ' : *at;
			if (out[-1] != ' ')
				end = out;
		}
		*end = '\0';
		out = end + 1;
		if (!*at)
			break;
	}
	return 0;
}

const char *oh_rows_cell(const struct oh_rows *rows, unsigned column)
{
	return rows->position[column] < 0 ? "" : oh_rows_word(rows, rows->position[column]);
}

/* The likeliest delimiter of a header: the commonest outside quotes. */
static char find_delimiter(const char *line)
{
	static const char candidates[] = ",;\t|";
	unsigned counts[sizeof(candidates)] = {0}, best = sizeof(candidates) - 1;
	bool quoted = false;

	for (; *line; line++) {
		const char *found = strchr(candidates, *line);

		quoted ^= *line == '"';
		if (found && !quoted && ++counts[found - candidates] > counts[best])
			best = found - candidates;
	}
	return candidates[best];
}

static int find_column(const struct oh_rows *rows, const char *names)
{
	int position = -1, best = INT32_MAX;

	for (unsigned i = 0; i < rows->count; i++) {
		int rank = oh_field_name_rank(rows->words[i], names);

		if (rank >= 0 && rank < best) {
			best = rank;
			position = i;
		}
	}
	return position;
}

static bool read_header(struct oh_rows *rows)
{
	int position[OH_ROW_COLUMNS_MAX];
	char old_delimiter = rows->delimiter;
	unsigned known = 0;

	rows->delimiter = find_delimiter(rows->line);
	if (oh_rows_split_cells(rows, NULL) < 0)
		rows->count = 0;
	memset(position, -1, sizeof(position));
	for (unsigned i = 0; rows->names[i]; i++) {
		position[i] = find_column(rows, rows->names[i]);
		known += position[i] >= 0;
	}
	/* One familiar word among others, as in "Network routes of edge 1", makes only a title. */
	if (position[0] < 0 || (!rows->delimiter && known < 2)) {
		rows->delimiter = old_delimiter;
		return false;
	}
	memcpy(rows->position, position, sizeof(position));
	for (unsigned i = 0; i < OH_ROW_HEADINGS_MAX; i++)
		snprintf(rows->headings[i], sizeof(*rows->headings), "%s", oh_rows_word(rows, i));
	rows->header_line = rows->lines.number;
	return rows->has_header = true;
}

void oh_rows_drop_header(struct oh_rows *rows)
{
	rows->has_header = false;
	split_words(rows);
}

bool oh_rows_start_with_integers(const struct oh_rows *rows)
{
	const char *last = oh_rows_word(rows, 1);

	/* Fewer digits would lie in 0.0.0.0/8. */
	return rows->count > 1 && oh_field_is_integer(rows->words[0]) &&
	       oh_field_is_integer(last) && strlen(last) >= 8;
}

static bool holds_address(const struct oh_rows *rows)
{
	if (oh_field_looks_like_address(rows->words[0]) ||
	    (rows->networks && oh_rows_start_with_integers(rows)))
		return true;
	for (unsigned i = 0; i < rows->count; i++) {
		const char *word = rows->words[i], *colon = strrchr(word, ':');
		size_t dots = 0;

		if (strcmp(word, "default") == 0 && i < 2)
			return true;
		/* As in "R10.0.0.0/8" and "name:10.0.0.1-10.0.0.9". */
		if (colon && strchr(colon, '-') && oh_field_looks_like_address(colon + 1))
			return true;
		word += *word == 'R' || *word == '!';
		for (const char *at = word; *at; at++)
			dots += *at == '.';
		/* Two dots make a version number, unless they follow a verdict. */
		if (oh_field_looks_like_address(word) &&
		    (dots != 2 || strchr(word, '/') ||
		     oh_field_is(rows->words[0], "deny drop block reject allow")))
			return true;
	}
	return false;
}

static int read_preamble(struct oh_rows *rows)
{
	bool had_header = rows->has_header;

	if (holds_address(rows) || *rows->titles >= OH_TITLES_MAX) {
		rows->started = true;
		return 1;
	}
	if (!had_header && read_header(rows))
		return -EAGAIN;
	split_words(rows);
	/* Under a header, a line with a digit is a row, if a bad one. */
	if (had_header && rows->delimiter && strpbrk(rows->line, "0123456789")) {
		rows->started = true;
		return 1;
	}
	if (had_header && read_header(rows))
		return -EAGAIN;
	if (rows->count == 1 && oh_field_name_rank(rows->words[0], rows->names[0]) >= 0)
		return -EAGAIN;
	if ((*rows->titles)++ == 0) {
		oh_error_set(&rows->not_a_title, "'%.60s' holds no IP address, nor does the file",
			     oh_skip_blanks(rows->line));
		oh_lines_locate(&rows->lines, &rows->not_a_title);
	}
	return -EAGAIN;
}

/* Files that were joined repeat their header. */
static bool repeats_header(const struct oh_rows *rows)
{
	if (!rows->has_header || is_digit(rows->words[0][0]) || holds_address(rows))
		return false;
	return find_column(rows, rows->names[0]) >= 0 && !strpbrk(rows->line, ".:/");
}

int oh_rows_next(struct oh_rows *rows, struct oh_error *error)
{
	char *line;
	int rc = oh_lines_next(&rows->lines, &line, error);

	if (rc == 0 && !rows->started && *rows->titles)
		return oh_fail(error, EILSEQ, "%s", rows->not_a_title.message);
	if (rc <= 0)
		return rc;
	oh_strip_colours(line);
	rows->line = line;
	split_words(rows);
	if (rows->count == 0)
		return -EAGAIN;
	if (!rows->started)
		return read_preamble(rows);
	if (OH_UNLIKELY(repeats_header(rows))) {
		rows->started = false;
		rc = read_header(rows) ? -EAGAIN : 1;
		rows->started = true;
		split_words(rows);
	}
	return rc;
}
