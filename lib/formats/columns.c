/* SPDX-License-Identifier: BSD-3-Clause */
#include "lib/formats/columns.h"

#include "lib/formats/scan.h"

#define FIT_BITS_MIN 5	/* with fewer, a count would fit by chance too often */
#define USUAL_LENGTH 16 /* counts are mostly below it, and lengths mostly not */

static bool is_tallying(const struct oh_scan *scan)
{
	return scan->surveying || oh_scan_is_past_survey(scan);
}

static bool fits(const struct oh_network *network, uint32_t length)
{
	struct oh_network widened = *network;

	if (length > oh_family_bits(network->family))
		return false;
	oh_network_widen(&widened, length);
	return !widened.masked;
}

static void tally_number(struct oh_tally *tally, const struct oh_network *network, uint32_t number)
{
	unsigned bits = oh_family_bits(network->family);
	bool is_size = (number & (number - 1)) == 0 && (network->first & (number - 1)) == 0;

	if (fits(network, number)) {
		tally->fits++;
		tally->fit_bits += bits - number;
		return;
	}
	tally->misfits++;
	tally->unlikely += number < USUAL_LENGTH || number > bits;
	tally->oversize += number > bits;
	tally->sizes += number > bits && (is_size || ((number | network->first) & 0xff) == 0);
}

/* After a prefix, a number is no length. */
static void tally_count(struct oh_tally *tally)
{
	tally->misfits++;
	tally->unlikely++;
}

static int doubt_length(const struct oh_scan *scan, const struct oh_network *network,
			uint32_t number, struct oh_error *error)
{
	return oh_doubt(error, "is %u a length or %s? Write %s/%u, or add a header such as '%s'",
			number, scan->for_routes ? "an AS number" : "a count",
			oh_network_text(network).s, number,
			scan->for_routes ? "prefix,asn" : "ip,count");
}

static int judge_misfit(const struct oh_scan *scan, const struct oh_network *network,
			uint32_t number, struct oh_error *error)
{
	const struct oh_tally *tally = &scan->evidence->tally;

	if (tally->fits > tally->misfits)
		return oh_doubt(
			error,
			"%u is no length for %s, though most lines have one there; mend the "
			"line, or add a header such as 'ip,count'",
			number, oh_network_text(network).s);
	if (tally->sizes && tally->sizes == tally->misfits && !tally->prefixes)
		return oh_doubt(
			error,
			"is %u a number of addresses? Add the header 'start,count' if so, or "
			"else 'ip,count'",
			number);
	return 0;
}

int oh_columns_number(struct oh_scan *scan, struct oh_network *network, const char *text,
		      enum oh_number_place place, struct oh_error *error)
{
	struct oh_tally *tally = &scan->evidence->tally;
	unsigned bits = oh_family_bits(network->family);
	uint32_t number;

	if (!oh_field_number(text, UINT32_MAX, &number))
		return 0;
	/* A host is a host either way. */
	if (number == bits)
		return !scan->for_routes || place == OH_NUMBER_INSIDE || tally->fits;
	if (is_tallying(scan))
		tally_number(tally, network, number);
	if (scan->surveying)
		return 0;
	/* No AS path opens with numbers so low, row after row. */
	if (scan->for_routes && place == OH_NUMBER_INSIDE && number < bits && !tally->oversize &&
	    (number >= 8 || fits(network, number))) {
		oh_network_widen(network, number);
		return 1;
	}
	if (!fits(network, number))
		return place == OH_NUMBER_APART ? 0 : judge_misfit(scan, network, number, error);
	if (tally->fits <= tally->misfits &&
	    (tally->unlikely || tally->misfits > 3 * tally->fits)) {
		tally->passed_a_fit = true;
		return 0;
	}
	if (tally->fits <= tally->misfits || tally->passed_a_fit ||
	    tally->fit_bits < FIT_BITS_MIN || place == OH_NUMBER_APART ||
	    (tally->prefixes && place == OH_NUMBER_LAST))
		return doubt_length(scan, network, number, error);
	oh_network_widen(network, number);
	return 1;
}

static void tally_second(struct oh_tally *tally, const struct oh_network *network,
			 const struct oh_network *second, const struct oh_network *range)
{
	bool is_recent = false;

	for (unsigned i = 0; i < OH_MIN(tally->recent_count, OH_COUNT(tally->recent)); i++)
		is_recent |= tally->recent[i] == second->first;
	if (!is_recent)
		tally->recent[tally->recent_count++ % OH_COUNT(tally->recent)] = second->first;
	tally->repeats += is_recent && network->first != tally->last_first;
	tally->last_first = network->first;
	if (!range) {
		tally->falling++;
	} else if (range->last > range->first) {
		tally->rising++;
		tally->rounded += oh_network_is_rounded(range);
		tally->near += range->first >> 8 == range->last >> 8;
	}
}

static bool has_ranges(const struct oh_tally *tally)
{
	return tally->rounded && !tally->falling && 2 * tally->rounded >= tally->rising;
}

static int judge_range(const struct oh_scan *scan, struct oh_network *network,
		       const struct oh_network *range, const char *text, struct oh_error *error)
{
	const struct oh_tally *tally = &scan->evidence->tally;
	bool is_one = range->first == range->last;

	if (has_ranges(tally) || (!scan->for_routes && (is_one || oh_network_is_rounded(range)))) {
		*network = *range;
		return 1;
	}
	if (scan->for_routes && !oh_network_is_rounded(range) &&
	    (is_one || tally->falling || tally->repeats || tally->near < tally->rising))
		return 0;
	return oh_doubt(error,
			"is %s to %s a range? Write FIRST-LAST, or add a header such as "
			"'first,last' or '%s'",
			oh_network_text(network).s, text,
			scan->for_routes ? "prefix,gateway" : "ip,other");
}

static bool holds(const struct oh_network *outer, const struct oh_network *inner)
{
	return outer->family == inner->family && outer->first <= inner->first &&
	       outer->last >= inner->last;
}

int oh_columns_second(struct oh_scan *scan, struct oh_network *network, const char *text,
		      struct oh_error *error)
{
	struct oh_network second, range = *network;
	bool may_end = network->bare && oh_network_set_last(&range, text, NULL) == 0;
	bool is_read = oh_network_parse(text, &second, NULL) == 0;

	/* As in "PREFIX,FIRST,LAST", which says one thing twice. */
	if (is_read && !network->bare && holds(network, &second))
		return 0;
	if (is_read && second.bare && is_tallying(scan))
		tally_second(&scan->evidence->tally, network, &second, may_end ? &range : NULL);
	if (scan->surveying)
		return 0;
	if (may_end)
		return judge_range(scan, network, &range, text, error);
	if (scan->for_routes && is_read && network->bare && (network->first & 0xff) == 0xff &&
	    (second.first & 0xff) == 0)
		return oh_doubt(error, "is this a range that ends before it starts? Write "
				       "FIRST-LAST, or 'via' before a gateway");
	if (scan->for_routes)
		return 0;
	/* It may be a gateway, or the prefix that the address was found in. */
	if (!is_read || (second.bare ? !scan->evidence->tally.repeats : !holds(&second, network)))
		return oh_doubt(error,
				"this line has several addresses; give each a line, or add a "
				"header that calls one column 'ip'");
	oh_scan_note(scan, "a second column of addresses, such as %s, was left out", text);
	return 0;
}

/* After "240.0.0.0", or among ranges, this is the last address of all and no netmask. */
static bool ends_last_range(const struct oh_scan *scan, const char *first, const char *next)
{
	return *next == '2' && strcmp(next, "255.255.255.255") == 0 &&
	       (has_ranges(&scan->evidence->tally) || oh_field_is(first, "224.0.0.0 240.0.0.0"));
}

static bool lacks_length(const struct oh_scan *scan, const struct oh_network *network,
			 const char *next)
{
	const struct oh_tally *tally = &scan->evidence->tally;

	return tally->fits > tally->misfits && !scan->surveying && network->bare &&
	       (network->first & 0xff) == 0 && !oh_field_is_integer(next) &&
	       !oh_field_looks_like_address(next);
}

int oh_columns_read(struct oh_scan *scan, unsigned *at, struct oh_network *network,
		    struct oh_error *error)
{
	const struct oh_rows *rows = &scan->rows;
	const char *word = oh_rows_word(rows, *at), *next = oh_rows_word(rows, *at + 1);
	unsigned count = ends_last_range(scan, word, next) ? *at + 1 : rows->count;
	int rc;

	if (*at == 0 && oh_rows_start_with_integers(rows)) {
		*at = 2;
		scan->report.format = "integer ranges";
		if (strlen(oh_rows_word(rows, 2)) >= 8 && oh_field_is_integer(rows->words[2]))
			return oh_doubt(error,
					"which two of the numbers make the range? Add a header "
					"that calls them 'first' and 'last'");
		return oh_network_parse_integers(word, next, network, error);
	}
	rc = oh_network_read(rows->words, count, at, network, error);
	if (rc < 0)
		return rc;
	if (!network->bare && is_tallying(scan))
		scan->evidence->tally.prefixes++;
	next = oh_rows_word(rows, *at);
	if (lacks_length(scan, network, next))
		return oh_doubt(error, "%s has no length beside it, though most lines have one",
				oh_network_text(network).s);
	if (!*next)
		return 0;
	if (!network->bare && scan->for_routes)
		scan->evidence->tally.falling += oh_field_looks_like_address(next);
	else if (oh_field_looks_like_address(next))
		rc = oh_columns_second(scan, network, next, error);
	else if (network->bare)
		rc = oh_columns_number(scan, network, next,
				       *at + 1 < rows->count ? OH_NUMBER_INSIDE : OH_NUMBER_LAST,
				       error);
	else if (is_tallying(scan) && oh_field_is_integer(next))
		tally_count(&scan->evidence->tally);
	*at += rc > 0;
	return OH_MIN(rc, 0);
}
