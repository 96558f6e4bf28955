/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * The lines of `bgpdump -m`:
 *
 *	TYPE|TIME|A or B|PEER|PEER AS|PREFIX|[PATH ID|]AS PATH|ORIGIN|NEXT HOP|...
 *	TYPE|TIME|W|PEER|PEER AS|PREFIX
 *
 * The path identifier is there if TYPE ends in _AP. `bgpdump -M` stops after ORIGIN.
 */
#include <stdlib.h>
#include <time.h>

#include "lib/formats/field.h"
#include "lib/formats/route_text.h"

enum {
	TYPE,
	TIME,
	ACTION,
	PEER,
	PEER_AS,
	PREFIX,
	PATH,
	ORIGIN,
	NEXT_HOP
};

bool oh_route_text_is_bgpdump(const char *first_word)
{
	return strncmp(first_word, "BGP4MP", 6) == 0 || strncmp(first_word, "TABLE_DUMP", 10) == 0;
}

static int parse_time(const char *text, uint64_t *microseconds, struct oh_error *error)
{
	struct tm date = {0};
	char *end;
	uint64_t seconds = strtoull(text, &end, 10);

	if (*end == '/' && (end = strptime(text, "%m/%d/%y %T", &date)))
		seconds = timegm(&date);
	if (!end || end == text ||
	    (*end && (*end != '.' || end[1 + strspn(end + 1, "0123456789")])) ||
	    seconds > UINT32_MAX)
		return oh_fail(error, EINVAL, "'%.60s' is not a time", text);
	*microseconds = seconds * 1000000;
	for (unsigned unit = 100000; *end && *++end; unit /= 10)
		*microseconds += (*end - '0') * unit;
	return 0;
}

/* {a,b} is a set. (a b) and [a,b] belong to a confederation, and do not count. */
static int parse_path(const char *path, struct oh_route_record *record, struct oh_error *error)
{
	char bracket = 0;
	unsigned length = 0;

	for (const char *at = path; *at; at++) {
		if (*at >= '0' && *at <= '9') {
			char *end;
			uint32_t as = strtoul(at, &end, 10);

			if (!bracket || bracket == '{') {
				record->label = as;
				record->label_kind = OH_LABEL_AS;
			}
			length += !bracket;
			at = end - 1;
		} else if (strchr("{([", *at)) {
			bracket = *at;
			length += bracket == '{';
		} else if (strchr("})]", *at)) {
			bracket = 0;
		} else if (*at != ' ' && *at != ',') {
			return oh_fail(error, EINVAL, "'%.60s' is not an AS path", path);
		}
	}
	record->path_length = OH_MIN(length, UINT16_MAX);
	return 0;
}

static int parse_attributes(struct oh_route_text *text, struct oh_route_record *record,
			    struct oh_error *error)
{
	const struct oh_rows *rows = &text->rows;
	unsigned shift = strstr(rows->words[TYPE], "_AP") != NULL;
	const char *next_hop = oh_rows_word(rows, NEXT_HOP + shift);
	struct oh_record_hop hop = {.weight = 1};

	if (rows->count <= ORIGIN + shift)
		return oh_fail(error, EINVAL, "this line of bgpdump's is cut short");
	if (parse_path(rows->words[PATH + shift], record, error) < 0)
		return -EINVAL;
	/* bgpdump's way to say that there is none. */
	if (!*next_hop || strcmp(next_hop, "255.255.255.255") == 0)
		return 0;
	if (oh_route_text_gateway(next_hop, &hop, error) < 0)
		return -EINVAL;
	if (hop.has_gateway)
		*oh_route_text_add_hop(text, record) = hop;
	return 0;
}

int oh_route_text_bgpdump(struct oh_route_text *text, struct oh_route_record *record,
			  struct oh_error *error)
{
	struct oh_rows *rows = &text->rows;
	char delimiter = rows->delimiter;
	const char *action;
	int rc;

	/* Bars, unless a spreadsheet has saved the file again. */
	rows->delimiter = rows->line[strcspn(rows->line, "|,;\t")];
	rc = oh_rows_split_cells(rows, error);
	rows->delimiter = delimiter;
	if (rc < 0)
		return rc;
	action = oh_rows_word(rows, ACTION);
	if (strcmp(action, "STATE") == 0)
		return -EAGAIN;
	if (rows->count <= PREFIX || !*action || action[1] || !strchr("ABW", *action))
		return oh_fail(error, EINVAL, "this is not a whole line of `bgpdump -m`");
	if (!strchr(rows->words[PREFIX], '/'))
		return oh_fail(error, EINVAL, "'%.60s' is not a prefix", rows->words[PREFIX]);
	if (parse_time(rows->words[TIME], &record->time, error) < 0 ||
	    oh_field_address(rows->words[PEER], &record->peer, error) < 0 ||
	    oh_field_prefix(rows->words[PREFIX], &record->prefix, error) < 0)
		return -EINVAL;
	record->origin = *action == 'B' ? OH_RECORD_DUMP : OH_RECORD_STREAM;
	if (*action != 'W')
		return parse_attributes(text, record, error);
	record->type = OH_RECORD_WITHDRAW;
	return 0;
}
