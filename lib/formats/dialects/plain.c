/* SPDX-License-Identifier: BSD-3-Clause */
/* Plain text: an entry on each line, among other columns or under a header. */
#include "lib/formats/dialects/dialects.h"

struct plain {
	struct oh_table_state table;
	/* Without a header, the first row shows whether entries start their lines. */
	enum {
		PLACE_UNKNOWN,
		PLACE_FIRST,
		PLACE_LATER,
	} place;
};

/* Peer-to-peer block lists write "a name:FIRST-LAST". */
static char *without_name(char *word)
{
	char *colon = strrchr(word, ':');

	return colon && strchr(colon, '-') && strchr(colon, '.') ? colon + 1 : word;
}

static bool is_letter(char c)
{
	return (c | 0x20) >= 'a' && (c | 0x20) <= 'z';
}

/* "failed to accept mail" is a remark, and "seen by 192.0.2.9" too. */
static bool follows_prose(const struct oh_rows *rows, unsigned at)
{
	return at && at < rows->count && !rows->parted[at] && is_letter(*rows->words[at - 1]);
}

static bool stands_alone(const struct oh_rows *rows, unsigned at)
{
	return !follows_prose(rows, at) &&
	       !(follows_prose(rows, at + 1) && is_letter(*rows->words[at + 1]));
}

static int add_verdict(enum oh_verdict *verdict, enum oh_verdict another, struct oh_error *error)
{
	if (*verdict && another && (*verdict == OH_DENIED) != (another == OH_DENIED))
		return oh_doubt(error, "this line both allows and denies");
	if (another)
		*verdict = another;
	return 0;
}

/* Finds the word that the entry starts at. */
static int find_entry(struct oh_scan *scan, unsigned *at, enum oh_verdict *verdict,
		      struct oh_error *error)
{
	struct plain *plain = scan->state;
	struct oh_rows *rows = &scan->rows;
	bool starts_line;

	if (*rows->words[0] == '!') {
		rows->words[0]++;
		*verdict = OH_EXCEPTED;
		return 0;
	}
	if (plain->place == PLACE_FIRST) {
		*at = is_letter(*rows->words[0]) && oh_verdict_of(rows->words[0]) &&
		      oh_field_looks_like_address(oh_rows_word(rows, 1));
		return 0;
	}
	while (*at < rows->count && !oh_field_looks_like_address(without_name(rows->words[*at])))
		++*at;
	if (*at == rows->count && plain->place == PLACE_UNKNOWN &&
	    oh_rows_start_with_integers(rows))
		*at = 0;
	if (*at == rows->count)
		return oh_fail(error, EINVAL, "'%.60s' holds no IP address", rows->line);
	starts_line = *at == 0 && without_name(rows->words[0]) == rows->words[0] &&
		      !strchr(",;|", *rows->line);
	if (starts_line && plain->place == PLACE_LATER)
		return oh_fail(error, EINVAL,
			       "this line starts with an address, unlike those above; if they are "
			       "remarks, start them with #");
	/* After "allow ADDRESS", lines may have a verdict or none. */
	if (*at != 1 || !oh_verdict_of(rows->words[0]))
		plain->place = starts_line ? PLACE_FIRST : PLACE_LATER;
	return 0;
}

static bool hides_address(const char *word)
{
	const char *sign = strchr(word, '=');

	return sign && oh_field_looks_like_address(sign + 1);
}

static int read_before(const struct oh_rows *rows, unsigned entry, enum oh_verdict *verdict,
		       struct oh_error *error)
{
	/* A peer-to-peer list has a name there. */
	bool in_cell = without_name(rows->words[entry]) == rows->words[entry];

	for (unsigned i = entry; i-- > 0;) {
		const char *word = rows->words[i];

		in_cell &= !rows->parted[i + 1] || (entry == 1 && stands_alone(rows, i));
		if (hides_address(word) ||
		    (in_cell && i + 1 == entry && oh_field_is(word, "! != not via gw gateway")) ||
		    (in_cell && i < 3 && oh_field_is(word, "no undo del delete remove unbanip")))
			return oh_doubt(error, "'%.60s' may change what this line means", word);
		if ((in_cell || stands_alone(rows, i)) &&
		    add_verdict(verdict, oh_verdict_of(word), error) < 0)
			return -EDOM;
	}
	if (*verdict && entry && strcasecmp(rows->words[entry - 1], "from") == 0 &&
	    strchr(rows->words[entry], '-') && strstr(rows->line, " to "))
		return oh_doubt(error, "is this a range, or a source and a destination? Write "
				       "FIRST-LAST, or the source alone");
	return 0;
}

/* Returns 1 for a rule that has further conditions. */
static int read_after(struct oh_scan *scan, unsigned from, struct oh_network *network,
		      enum oh_verdict *verdict, struct oh_error *error)
{
	const struct oh_rows *rows = &scan->rows;
	bool is_rule = *verdict != OH_LISTED, has_number = false;
	int rc = 0;

	for (unsigned i = from; i < rows->count && rc >= 0; i++) {
		const char *word = rows->words[i];

		if (oh_field_is_integer(word)) {
			if (i > from && !has_number && network->bare && !follows_prose(rows, i))
				rc = oh_columns_number(scan, network, word, OH_NUMBER_APART, error);
			has_number = true;
		} else if (network->bare && !is_letter(*word) &&
			   (oh_network_is_mask(network, word) ||
			    (*word == '/' && oh_field_is_integer(word + 1)))) {
			rc = oh_doubt(error, "is %.60s the mask of %s? Put it next to the address",
				      word, oh_network_text(network).s);
		} else if (oh_field_looks_like_address(word)) {
			struct oh_network whole = *network, other;

			whole.bare = false;
			if (i > from && !follows_prose(rows, i) &&
			    oh_network_parse(word, &other, NULL) == 0)
				rc = oh_columns_second(scan, &whole, word, error);
		} else if (is_rule && oh_field_is(word, "port proto dport sport eq tcp udp")) {
			return 1;
		} else if (i == from && strcmp(word, "OK") == 0 && !strpbrk(rows->line, ",;|")) {
			*verdict = OH_ALLOWED; /* as Postfix has it */
		} else if (stands_alone(rows, i) || (i == from && !rows->parted[i])) {
			rc = add_verdict(verdict, oh_verdict_of(word), error);
		}
	}
	return OH_MIN(rc, 0);
}

static bool is_hosts_line(const struct oh_rows *rows)
{
	return rows->count > 1 && strchr(rows->words[1], '.') &&
	       strpbrk(rows->words[1], "ghijklmnopqrstuvwyz") &&
	       oh_field_is(rows->words[0], "0.0.0.0 127.0.0.1");
}

static int list_entry(struct oh_scan *scan, struct oh_error *error)
{
	struct oh_rows *rows = &scan->rows;
	enum oh_verdict verdict = OH_LISTED;
	struct oh_network network;
	unsigned at = 0;
	int rc = find_entry(scan, &at, &verdict, error);

	if (rc == 0 && at)
		rc = read_before(rows, at, &verdict, error);
	if (rc < 0)
		return rc;
	if (is_hosts_line(rows))
		return oh_doubt(error, "this is a hosts file, which lists names and not addresses");
	rows->words[at] = without_name(rows->words[at]);
	/* What follows the prefix of a static route is its gateway. */
	if (at == 2 && oh_field_is(rows->words[1], "route"))
		rc = oh_network_read(rows->words, rows->count, &at, &network, error);
	else
		rc = oh_columns_read(scan, &at, &network, error);
	if (rc == 0 && at < rows->count)
		rc = read_after(scan, at, &network, &verdict, error);
	if (rc != 0)
		return rc < 0 ? rc : oh_scan_omit(scan, OH_OMIT_CONDITIONAL);
	return oh_scan_emit(scan, &network, verdict, error);
}

static int row(struct oh_scan *scan, struct oh_error *error)
{
	int rc = scan->rows.has_header && *scan->rows.words[0] != '!'
			 ? oh_table_applies(scan, error)
			 : 0;

	if (rc != 0)
		return rc < 0 ? rc : oh_table_row(scan, error);
	if (scan->for_routes)
		return oh_plain_route(scan, error);
	/* Of a routing table, the prefixes are meant. */
	if (*scan->rows.words[0] == 'd' && strcmp(scan->rows.words[0], "default") == 0)
		return oh_scan_catch_all(scan, OH_LISTED);
	return list_entry(scan, error);
}

const struct oh_format oh_format_plain = {"text", .state_size = sizeof(struct plain), .row = row};
