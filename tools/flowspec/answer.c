/* SPDX-License-Identifier: BSD-3-Clause */
#include "tools/flowspec/answer.h"

#include <stdio.h>
#include <xxhash.h>

#include "tools/flowspec/match.h"
#include "tools/flowspec/scan.h"

#define CODE_DIGITS 4
#define FIRST_ERROR_DIGIT '8'

static const char *next_line(const char *line)
{
	line += strcspn(line, "\n");
	return line + (*line == '\n');
}

int tables_add(struct tables *tables, const char *name, size_t length, struct oh_error *error)
{
	bool fits = length && length <= TABLE_NAME_MAX;

	for (size_t i = 0; fits && i < length; i++)
		fits = isalnum((unsigned char)name[i]) || strchr("_-.:", name[i]);
	if (!fits)
		return oh_fail(error, EINVAL, "\"%.*s\" is no table's name", (int)length, name);
	for (unsigned i = 0; i < tables->count; i++)
		if (strlen(tables->names[i]) == length && !memcmp(tables->names[i], name, length))
			return 0;
	if (tables->count == TABLES_MAX)
		return oh_fail(error, E2BIG, "there are more than %d flow tables", TABLES_MAX);
	snprintf(tables->names[tables->count++], sizeof(*tables->names), "%.*s", (int)length, name);
	return 0;
}

/* A line starts with a code and `-`, or with a blank for the same code; the last has no `-`. */
static bool has_code(const char *line, const char *end)
{
	for (unsigned i = 0; i < CODE_DIGITS; i++)
		if (line + i + 1 >= end || !isdigit((unsigned char)line[i]))
			return false;
	return true;
}

bool answer_is_whole(const char *raw, size_t size)
{
	const char *line;

	if (!size || raw[size - 1] != '\n')
		return false;
	line = memrchr(raw, '\n', size - 1);
	line = line ? line + 1 : raw;
	return has_code(line, raw + size) && line[CODE_DIGITS] != '-';
}

int answer_unwrap(char *raw, size_t size, struct oh_error *error)
{
	const char *in = raw, *end = raw + size;
	char *out = raw;

	while (in < end) {
		bool coded = has_code(in, end), failed = coded && *in >= FIRST_ERROR_DIGIT;
		const char *line = out;

		in += coded ? CODE_DIGITS : 0;
		for (in += *in != '\n'; *in != '\n'; in++)
			*out++ = (char)(isprint((unsigned char)*in) || *in == '\t' ? *in : '?');
		if (failed)
			return oh_fail(error, EREMOTE, "BIRD says: %.*s", (int)(out - line), line);
		*out++ = *in++;
	}
	*out = '\0'; /* the last line's code has made room */
	return 0;
}

int answer_survey(const char *text, struct tables *tables, uint64_t *digest, struct oh_error *error)
{
	bool flows = false, pipe = false;
	int rc = 0;

	*digest = 0;
	for (const char *line = text; rc == 0 && *line; line = next_line(line)) {
		const char *at = line;

		if (scan_word(&at, "  Channel ")) {
			flows = scan_word(&at, "flow4") || scan_word(&at, "flow6");
			pipe = false;
		} else if (*line != ' ') {
			flows = pipe = false;
		} else if (scan_word(&at, "    Peer table:")) {
			pipe = true;
		} else if (flows && scan_word(&at, "    Table:")) {
			rc = tables_add(tables, at, strcspn(at, " \n"), error);
		}
		if (flows || pipe)
			*digest = XXH3_64bits_withSeed(line, strcspn(line, "\n"), *digest);
	}
	return rc;
}

/* What follows the match. BIRD marks a route that fails validation (RFC 8955 6) as unreachable. */
static bool is_in_use(const char *tail)
{
	tail += strspn(tail, " ");
	if (scan_word(&tail, "unreachable"))
		return false;
	tail += strcspn(tail, "]\n");
	return scan_word(&tail, "] *");
}

/* The lines from `line` to `end` are one route. */
static int read_route(const char *line, const char *end, const struct redirects *redirects,
		      struct rules *rules)
{
	size_t length = strcspn(line, "}\n");
	struct rule *rule;
	char *attributes;

	if (line[length++] != '}' || !is_in_use(line + length))
		return 0;
	rule = rules_append(rules);
	if (!rule)
		return -ENOMEM;
	rule->text = strndup(line, length);
	if (!rule->text || match_read(rule) < 0)
		return -ENOMEM;
	line = next_line(line);
	attributes = strndup(line, end - line);
	if (!attributes)
		return -ENOMEM;
	actions_read(rule, attributes, redirects);
	free(attributes);
	return 0;
}

int answer_rules(const char *text, const struct redirects *redirects, struct rules *rules,
		 struct oh_error *error)
{
	for (const char *line = text, *end; *line; line = end) {
		bool is_flow = !strncmp(line, "flow4 {", 7) || !strncmp(line, "flow6 {", 7);

		for (end = next_line(line); *end == '\t';)
			end = next_line(end);
		if (is_flow && read_route(line, end, redirects, rules) < 0)
			return oh_fail_memory(error);
	}
	rules_sort(rules);
	return 0;
}
