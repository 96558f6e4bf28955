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

#include "lib/formats/dialects/dialects.h"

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

bool oh_is_bgpdump(const char *first_word)
{
	return strncmp(first_word, "BGP4MP", 6) == 0 || strncmp(first_word, "TABLE_DUMP", 10) == 0;
}

static enum oh_claim claim(const struct oh_scan *scan)
{
	return oh_is_bgpdump(scan->words.list[0]) ? OH_MINE : OH_NOT_MINE;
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

static int parse_attributes(struct oh_scan *scan, struct oh_error *error)
{
	const struct oh_rows *rows = &scan->rows;
	unsigned shift = strstr(rows->words[TYPE], "_AP") != NULL;
	const char *next_hop = oh_rows_word(rows, NEXT_HOP + shift);
	struct oh_record_hop *hop;

	if (rows->count <= ORIGIN + shift)
		return oh_fail(error, EINVAL, "this line of bgpdump's is cut short");
	if (parse_path(rows->words[PATH + shift], &scan->route, error) < 0)
		return -EINVAL;
	/* bgpdump's way to say that there is none. */
	if (!*next_hop || strcmp(next_hop, "255.255.255.255") == 0)
		return 0;
	if (oh_route_add_hop(scan, &hop, error) < 0 || oh_route_gateway(next_hop, hop, error) < 0)
		return -EINVAL;
	return oh_route_tidy(scan, error);
}

static int row(struct oh_scan *scan, struct oh_error *error)
{
	struct oh_route_record *record = &scan->route;
	struct oh_rows *rows = &scan->rows;
	struct oh_network network;
	char delimiter = rows->delimiter;
	const char *action;
	int rc;

	/* A dump may have been given a few routes by hand, such as a default. */
	if (scan->for_routes && !oh_is_bgpdump(rows->words[0]))
		return oh_plain_route(scan, error);
	/* Bars, unless a spreadsheet has saved the file again. */
	rows->delimiter = rows->line[strcspn(rows->line, "|,;\t")];
	rc = oh_rows_split_cells(rows, error);
	rows->delimiter = delimiter;
	if (rc < 0)
		return rc;
	action = oh_rows_word(rows, ACTION);
	if (strcmp(action, "STATE") == 0)
		return oh_scan_omit(scan, OH_OMIT_NO_ADDRESS);
	if (rows->count <= PREFIX || !*action || action[1] || !strchr("ABW", *action))
		return oh_fail(error, EINVAL, "this is not a whole line of `bgpdump -m`");
	if (!strchr(rows->words[PREFIX], '/'))
		return oh_fail(error, EINVAL, "'%.60s' is not a prefix", rows->words[PREFIX]);
	if (*action == 'W' && !scan->for_routes)
		return oh_doubt(error, "a list cannot follow withdrawals; load a table's dump");
	oh_route_begin(scan);
	if (parse_time(rows->words[TIME], &record->time, error) < 0 ||
	    oh_field_address(rows->words[PEER], &record->peer, error) < 0 ||
	    oh_network_parse(rows->words[PREFIX], &network, error) < 0)
		return -EINVAL;
	record->origin = *action == 'B' ? OH_RECORD_DUMP : OH_RECORD_STREAM;
	if (*action == 'W')
		record->type = OH_RECORD_WITHDRAW;
	else if (parse_attributes(scan, error) < 0)
		return -EINVAL;
	return oh_route_emit(scan, &network, error);
}

const struct oh_format oh_format_bgpdump = {"bgpdump", .claim = claim, .row = row};
