/* SPDX-License-Identifier: BSD-3-Clause */
/* The statistics of the regional registries, and Tor's list of exits. */
#include <ctype.h>

#include "lib/formats/dialects/dialects.h"

#define DELIMITERS "|,;\t" /* bars, unless a spreadsheet has saved the file again */

/* REGISTRY|COUNTRY|TYPE|START|VALUE|DATE|STATUS[|...] */
enum {
	REGISTRY,
	COUNTRY,
	TYPE,
	START,
	VALUE,
};

static int split(struct oh_scan *scan, struct oh_error *error)
{
	scan->rows.line = scan->words.line;
	scan->rows.delimiter = scan->words.line[strcspn(scan->words.line, DELIMITERS)];
	return oh_rows_split_cells(&scan->rows, error);
}

static enum oh_claim claim_registry(const struct oh_scan *scan)
{
	const char *at = scan->words.line;
	size_t length;

	/* It starts with the registry's name and a country's code, not a date or an address. */
	if (!isalpha((uint8_t)*scan->words.list[0]) || oh_word_is_address(&scan->words, 0))
		return OH_NOT_MINE;
	at += strcspn(at, DELIMITERS);
	at += *at != '\0';
	at += strspn(at, "\" ABCDEFGHIJKLMNOPQRSTUVWXYZ*");
	if (!strspn(at++, DELIMITERS))
		return OH_NOT_MINE;
	at += strspn(at, "\" ");
	length = strncmp(at, "ipv4", 4) == 0 || strncmp(at, "ipv6", 4) == 0 ? 4
		 : strncmp(at, "asn", 3) == 0				    ? 3
									    : 0;
	at += length + strspn(at + length, "\" ");
	if (!length || !strspn(at, DELIMITERS))
		return OH_NOT_MINE;
	/* A value must follow the start, which for an address has no length of its own. */
	at += 1 + strcspn(at + 1, DELIMITERS "/");
	return strspn(at, DELIMITERS) && isdigit((uint8_t)at[1 + strspn(at + 1, "\" ")])
		       ? OH_MINE
		       : OH_NOT_MINE;
}

static int registry_line(struct oh_scan *scan, struct oh_error *error)
{
	const struct oh_rows *rows = &scan->rows;
	struct oh_network network;
	const char *type;
	int rc = split(scan, error);

	if (rc < 0 || !scan->words.line[strspn(scan->words.line, DELIMITERS)])
		return rc;
	type = oh_rows_word(rows, TYPE);
	/* The line that gives the version, and the sums under it. */
	if (rows->count > VALUE &&
	    ((*rows->words[REGISTRY] == '2' && !oh_field_is(type, "ipv4 ipv6")) ||
	     strcmp(rows->words[START], "*") == 0))
		return oh_scan_omit(scan, OH_OMIT_TITLE);
	if (strcmp(type, "asn") == 0)
		return oh_scan_omit(scan, OH_OMIT_NO_ADDRESS);
	if (rows->count <= VALUE || !oh_field_is(type, "ipv4 ipv6"))
		return OH_FOREIGN;
	rc = oh_network_parse(rows->words[START], &network, error);
	if (rc == 0 && network.bare)
		rc = network.family == OH_IPV4
			     ? oh_network_set_size(&network, rows->words[VALUE], error)
			     : oh_network_set_length(&network, rows->words[VALUE], error);
	return rc < 0 ? rc : oh_scan_emit(scan, &network, OH_LISTED, error);
}

const struct oh_format oh_format_registry = {"registry", .claim = claim_registry,
					     .line = registry_line};

static enum oh_claim claim_tor(const struct oh_scan *scan)
{
	return oh_word_is(&scan->words, 0, "exitnode exitaddress") && scan->words.count > 1
		       ? OH_MINE
		       : OH_NOT_MINE;
}

static int tor_line(struct oh_scan *scan, struct oh_error *error)
{
	unsigned at = 1;

	if (oh_word_is(&scan->words, 0, "exitaddress"))
		return oh_scan_emit_words(scan, &at, OH_LISTED, error);
	return oh_word_is(&scan->words, 0, "exitnode published laststatus downloaded @type")
		       ? 0
		       : OH_FOREIGN;
}

const struct oh_format oh_format_tor = {"tor exits", .claim = claim_tor, .line = tor_line};
