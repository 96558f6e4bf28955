/* SPDX-License-Identifier: BSD-3-Clause */
#include "app/features/acl/reader.h"

#include <ctype.h>
#include <stdio.h>
#include <strings.h>

#include "app/features/acl/values.h"

#define FILTER_SHAPE "@SOURCE DESTINATION LOW : HIGH LOW : HIGH PROTOCOL/MASK"
#define CELL_ENDS ",;|\"'"
#define EN_DASH "\xe2\x80\x93"

/* The next of a filter's fields, which a spreadsheet may have quoted and parted in its own way. */
static char *next_field(char **line, const char *separators)
{
	char *field = *line, *end;

	while (*field && (strchr(separators, *field) || oh_blank_width(field)))
		field += OH_MAX(oh_blank_width(field), 1);
	for (end = field; *end && !strchr(separators, *end) && !oh_blank_width(end);)
		end++;
	*line = end + (*end ? OH_MAX(oh_blank_width(end), 1) : 0);
	*end = '\0';
	return field;
}

/* ClassBench leaves host bits in some prefixes. */
static int read_filter_prefix(char **line, const char *keyword, struct rule *rule,
			      struct oh_error *error)
{
	const char *field = next_field(line, CELL_ENDS "@");
	struct oh_prefix prefix;

	if (oh_prefix_parse(field, &prefix, error) < 0)
		return -EINVAL;
	oh_prefix_mask(&prefix);
	return rule_take(rule, keyword, oh_prefix_text(&prefix).s, error);
}

/* The whole range is no test, so it holds for packets without ports too. */
static int read_filter_ports(char **line, enum oh_match_field field, struct rule *rule,
			     struct oh_error *error)
{
	uint16_t first, last;
	char range[sizeof("65535-65535")];

	if (value_read(field, next_field(line, CELL_ENDS ":"), &first, error) < 0 ||
	    value_read(field, next_field(line, CELL_ENDS ":"), &last, error) < 0)
		return -EINVAL;
	if (first == 0 && last == UINT16_MAX)
		return 0;
	snprintf(range, sizeof(range), "%u-%u", first, last);
	return rule_take(rule, field_keywords[field], range, error);
}

static int read_filter_protocol(char **line, struct rule *rule, struct oh_error *error)
{
	const char *protocol = next_field(line, CELL_ENDS "/");
	const char *mask = next_field(line, CELL_ENDS "/");
	uint16_t value, bits;

	if (value_read(OH_MATCH_PROTOCOL, protocol, &value, error) < 0)
		return -EINVAL;
	if (value_read(OH_MATCH_PROTOCOL, mask, &bits, NULL) < 0 || (bits && bits != UINT8_MAX))
		return oh_fail(error, EINVAL, "the protocol's mask must be 0xFF or 0x00, not %s",
			       words_show(mask).s);
	return bits ? rule_take(rule, "proto", protocol, error) : 0;
}

/* The format does not say what its 16 bits of flags stand for. Returns whether it tests any. */
static bool skip_filter_flags(char **line)
{
	char *field = *line + strspn(*line, CELL_ENDS " \t");
	uint16_t mask = 1;

	if (strncasecmp(field, "0x", 2) != 0)
		return false;
	field = strchr(next_field(line, CELL_ENDS), '/');
	if (field)
		value_read(OH_MATCH_LENGTH, field + 1, &mask, NULL);
	return mask;
}

static int read_words(char *line, struct word *words, struct oh_error *error)
{
	int count = words_split(line, words, error);

	/* A spreadsheet quotes a line that has a comma. */
	if (count == 1 && words[0].quoted && strchr(words[0].text, ' '))
		count = words_split((char *)words[0].text, words, error);
	return count;
}

static int read_filter(struct rule_reader *reader, char *line, struct rule *rule,
		       struct oh_error *error)
{
	struct word words[COMMAND_WORDS_MAX];
	int rc;

	if (read_filter_prefix(&line, "from", rule, error) < 0 ||
	    read_filter_prefix(&line, "to", rule, error) < 0 ||
	    read_filter_ports(&line, OH_MATCH_SOURCE_PORT, rule, error) < 0 ||
	    read_filter_ports(&line, OH_MATCH_DESTINATION_PORT, rule, error) < 0 ||
	    read_filter_protocol(&line, rule, error) < 0) {
		oh_error_prefix(error, "a ClassBench filter is " FILTER_SHAPE);
		return -EINVAL;
	}
	reader->filters++;
	reader->with_flags += skip_filter_flags(&line);
	rc = read_words(line + strspn(line, ",;| \t"), words, error);
	if (rc > 0)
		rc = rule_take_words(rule, words, rc, error);
	if (rc == 0 && !rule->has_action)
		rc = rule_take(rule, "drop", "", error);
	if (rc == 0)
		rc = rule_check(rule, error);
	reader->impossible += rc == -EDOM;
	return rc == -EDOM ? -EAGAIN : rc;
}

/* Returns how many words `acl add NAME` takes up: 3, or 0. */
static int skip_command(struct rule_reader *reader, const struct word *words, int count,
			struct oh_error *error)
{
	if (count < 3 || strcasecmp(words[0].text, "acl") != 0 ||
	    strcasecmp(words[1].text, "add") != 0)
		return 0;
	if (!*reader->list)
		snprintf(reader->list, sizeof(reader->list), "%s", words[2].text);
	if (strcmp(reader->list, words[2].text) != 0)
		return oh_fail(error, EINVAL,
			       "this rule is for the list %s, and earlier ones for %s",
			       words_show(words[2].text).s, words_show(reader->list).s);
	return 3;
}

static int read_rule(struct rule_reader *reader, char *line, struct rule *rule,
		     struct oh_error *error)
{
	struct word words[COMMAND_WORDS_MAX];
	int count = read_words(line, words, error);
	int first = count < 0 ? count : skip_command(reader, words, count, error);
	int rc;

	if (first < 0 || first == count)
		return first < 0 ? first : -EAGAIN;
	rc = rule_take_words(rule, words + first, count - first, error);
	if (rc < 0 && !rule->given && !first)
		oh_error_prefix(error, "neither a rule nor a comment, which starts with #");
	return rc < 0 ? rc : rule_check(rule, error);
}

/* Makes the blanks and dashes of word processors plain, as far as the first quote. */
static char *tidy(char *line)
{
	const char *at = oh_skip_blanks(line);
	char *to = line;

	while (*at && *at != '"' && *at != '\'') {
		size_t length = OH_MAX(words_char_length(at), 1);

		if (oh_blank_width(at)) {
			length = oh_blank_width(at);
			*to++ = ' ';
		} else if (length == 3 && memcmp(at, EN_DASH, 3) == 0 && to > line &&
			   (isdigit((uint8_t)to[-1]) || to[-1] == ' ')) {
			*to++ = '-';
		} else {
			to = (char *)memmove(to, at, length) + length;
		}
		at += length;
	}
	memmove(to, at, strlen(at) + 1);
	return line;
}

static bool is_empty(const char *line)
{
	return !line[strspn(line, CELL_ENDS " ")] || *line == '!' || strncmp(line, "; ", 2) == 0 ||
	       strncmp(line, "//", 2) == 0;
}

int rule_reader_next(struct rule_reader *reader, struct rule *rule, struct oh_error *error)
{
	char *line;
	int rc = oh_lines_next(&reader->lines, &line, error);

	if (rc <= 0)
		return rc;
	if (is_empty(tidy(line)))
		return -EAGAIN;
	memset(rule, 0, sizeof(*rule));
	rc = line[*line == '"'] == '@' ? read_filter(reader, line, rule, error)
				       : read_rule(reader, line, rule, error);
	if (rc < 0 && rc != -EAGAIN)
		oh_lines_locate(&reader->lines, error);
	return rc < 0 ? rc : 1;
}
