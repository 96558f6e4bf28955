/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * Routes as text. Each row is judged alone, so formats may be mixed. Plain columns are read here.
 */
#include "lib/formats/route_text.h"

#include <inttypes.h>
#include <stdio.h>

#include "lib/base/mem.h"
#include "lib/formats/field.h"
#include "lib/formats/json.h"

enum column {
	COLUMN_PREFIX,
	COLUMN_LENGTH,
	COLUMN_GATEWAY,
	COLUMN_DEVICE,
	COLUMN_METRIC,
	COLUMN_AS,
	COLUMN_TYPE,
};

static const char *const column_names[] = {
	[COLUMN_PREFIX] =
		"prefix cidr destination destinationprefix destinationcidrblock ipprefix "
		"networkdestination dst dest network subnet route net target ip ipaddress "
		"address",
	[COLUMN_LENGTH] =
		"prefixlength prefixlen masklen netmask genmask subnetmask mask length len "
		"plen cidrlength bits",
	[COLUMN_GATEWAY] = "gateway nexthop via gw nh nexthopip nexthopaddress nexthopipaddress "
			   "gatewayip gatewayaddress router",
	[COLUMN_DEVICE] = "dev device interface iface oif netif",
	[COLUMN_METRIC] = "metric routemetric",
	[COLUMN_AS] = "asn originas originasn asnumber autonomoussystemnumber as origin",
	[COLUMN_TYPE] = "type action",
	NULL,
};

int oh_route_text_device(const char *word, struct oh_record_hop *hop, struct oh_error *error)
{
	if (strlen(word) >= sizeof(hop->dev))
		return oh_fail(error, EINVAL, "'%.60s' is too long for an interface's name", word);
	memset(hop->dev, 0, sizeof(hop->dev));
	memcpy(hop->dev, word, strlen(word));
	return 0;
}

int oh_route_text_gateway(const char *word, struct oh_record_hop *hop, struct oh_error *error)
{
	static const struct oh_addr none;
	const char *zone = strchr(word, '%');
	struct oh_text address;

	if (zone) {
		snprintf(address.s, sizeof(address.s), "%.*s", (int)(zone - word), word);
		word = address.s;
	}
	if (oh_field_address(word, &hop->gateway, error) < 0)
		return -EINVAL;
	hop->has_gateway = memcmp(hop->gateway.bytes, none.bytes, sizeof(none.bytes)) != 0;
	if (!hop->has_gateway)
		hop->gateway = none;
	return zone ? oh_route_text_device(zone + 1, hop, error) : 0;
}

bool oh_route_text_type(const char *word, struct oh_route_record *record)
{
	if (strcasecmp(word, "blackhole") == 0 || strcasecmp(word, "null0") == 0)
		record->type = OH_RECORD_BLACKHOLE;
	else if (strcasecmp(word, "unreachable") == 0)
		record->type = OH_RECORD_UNREACHABLE;
	else if (strcasecmp(word, "prohibit") == 0)
		record->type = OH_RECORD_PROHIBIT;
	else
		return false;
	return true;
}

void oh_route_text_default(const struct oh_route_text *text, struct oh_route_record *record)
{
	bool has_gateway = record->hop_count && record->hops[0].has_gateway;

	record->prefix = (struct oh_prefix){0};
	record->prefix.addr.family =
		has_gateway ? record->hops[0].gateway.family : text->last_family;
}

static bool is_blank_cell(const char *cell)
{
	return oh_field_name_rank(cell, " na none null nan onlink direct connected") >= 0;
}

static int parse_hop_cells(struct oh_route_text *text, struct oh_route_record *record,
			   struct oh_error *error)
{
	const char *gateway = oh_rows_cell(&text->rows, COLUMN_GATEWAY);
	const char *device = oh_rows_cell(&text->rows, COLUMN_DEVICE);
	const char *as = oh_rows_cell(&text->rows, COLUMN_AS);
	struct oh_record_hop hop = {.weight = 1};

	/* Some tables give the AS, or the number of a next hop, under "next hop". */
	if (oh_field_as_number(gateway, &record->label))
		as = gateway;
	else if (!is_blank_cell(gateway) && oh_route_text_gateway(gateway, &hop, error) < 0)
		return -EINVAL;
	if (!is_blank_cell(device) && oh_route_text_device(device, &hop, error) < 0)
		return -EINVAL;
	if (hop.has_gateway || hop.dev[0])
		*oh_route_text_add_hop(text, record) = hop;
	if (oh_field_as_number(as, &record->label))
		record->label_kind = OH_LABEL_AS;
	else if (record->hop_count == 0 && !is_blank_cell(as))
		return oh_fail(error, EINVAL, "'%.60s' is not an AS number", as);
	else
		record->label = 0;
	return 0;
}

static int parse_cells(struct oh_route_text *text, struct oh_route_record *record,
		       struct oh_error *error)
{
	const struct oh_rows *rows = &text->rows;
	const char *prefix = oh_rows_cell(rows, COLUMN_PREFIX);
	const char *length = oh_rows_cell(rows, COLUMN_LENGTH);
	const char *metric = oh_rows_cell(rows, COLUMN_METRIC);
	bool is_default = strcasecmp(prefix, "default") == 0;

	if (!is_default && oh_field_prefix(prefix, &record->prefix, error) < 0)
		return -EINVAL;
	if (!is_default && !strchr(prefix, '/') && rows->position[COLUMN_LENGTH] >= 0 &&
	    oh_field_length(length, &record->prefix, error) < 0)
		return -EINVAL;
	if (!is_blank_cell(metric) && !oh_field_number(metric, UINT32_MAX, &record->metric))
		return oh_fail(error, EINVAL, "'%.60s' is not a metric", metric);
	if (!oh_route_text_type(oh_rows_cell(rows, COLUMN_TYPE), record) &&
	    !oh_route_text_type(oh_rows_cell(rows, COLUMN_GATEWAY), record) &&
	    parse_hop_cells(text, record, error) < 0)
		return -EINVAL;
	if (is_default)
		oh_route_text_default(text, record);
	return 0;
}

/* Reads the column after a bare address if it is a netmask or a length. Returns 1 if it was. */
static int parse_length_column(const struct oh_rows *rows, struct oh_prefix *prefix, unsigned at,
			       struct oh_error *error)
{
	const char *word = oh_rows_word(rows, at);
	struct oh_prefix network = *prefix;
	uint32_t number;

	if (oh_field_is_netmask(word, prefix) || *word == '/')
		return oh_field_length(word, prefix, error) < 0 ? -EINVAL : 1;
	if (!oh_field_number(word, prefix->length, &number))
		return 0;
	network.length = number;
	if (at + 1 < rows->count) {
		*prefix = network;
		return 1;
	}
	if (number == prefix->length || oh_prefix_mask(&network))
		return 0;
	return oh_fail(error, EINVAL, "is %u a length or an AS number? Write %s, or AS%u", number,
		       oh_prefix_text(&network).s, number);
}

static int parse_as_numbers(const struct oh_rows *rows, unsigned at, struct oh_route_record *record,
			    struct oh_error *error)
{
	/* Several make a path or a set. The origin is the last, and a name may follow it. */
	for (uint32_t as; oh_field_as_number(oh_rows_word(rows, at), &as); at++) {
		record->label_kind = OH_LABEL_AS;
		record->label = as;
	}
	if (oh_field_looks_like_address(oh_rows_word(rows, at)))
		return oh_fail(error, EINVAL,
			       "a number and then the address '%.60s': add a header that names the "
			       "columns, such as 'prefix,asn,gateway'",
			       rows->words[at]);
	return 0;
}

/* PREFIX [NETMASK|LENGTH] [GATEWAY|AS|blackhole] and then, in iproute2's wording, any more. */
static int parse_columns(struct oh_route_text *text, unsigned at, struct oh_route_record *record,
			 struct oh_error *error)
{
	struct oh_rows *rows = &text->rows;
	const char *word = oh_rows_word(rows, at++);
	uint32_t as;
	int rc = oh_field_prefix(word, &record->prefix, error);

	if (rc == 0 && at < rows->count && !strchr(word, '/'))
		rc = parse_length_column(rows, &record->prefix, at, error);
	if (rc < 0)
		return rc;
	at += rc;
	if (at < rows->count && oh_field_as_number(rows->words[at], &as))
		return parse_as_numbers(rows, at, record, error);
	return oh_route_text_options(text, at, record, error);
}

/* "R198.18.0.0/24 3". Exact-match and ACL rules have more columns. */
static int parse_l3fwd(const struct oh_rows *rows, struct oh_route_record *record,
		       struct oh_error *error)
{
	if (rows->count > 2)
		return oh_fail(error, EINVAL,
			       "only l3fwd's LPM and FIB rules, 'RPREFIX PORT', are read");
	if (oh_field_prefix(rows->words[0] + 1, &record->prefix, error) < 0)
		return -EINVAL;
	if (!oh_field_number(oh_rows_word(rows, 1), UINT16_MAX, &record->label))
		return oh_fail(error, EINVAL, "'%.60s' is not the number of an output port",
			       oh_rows_word(rows, 1));
	record->label_kind = OH_LABEL_PORT;
	return 0;
}

static int parse_words(struct oh_route_text *text, struct oh_route_record *record,
		       struct oh_error *error)
{
	const char *word = text->rows.words[0];
	unsigned at = 0;
	int rc;

	if (OH_LIKELY(*word >= '0' && *word <= ':'))
		return parse_columns(text, 0, record, error);
	if (*word == 'R' && oh_field_looks_like_address(word + 1))
		return parse_l3fwd(&text->rows, record, error);
	if (oh_route_text_is_bgpdump(word)) {
		text->totals->format = "bgpdump";
		return oh_route_text_bgpdump(text, record, error);
	}
	rc = oh_route_text_opening(text, &at, record, error);
	if (rc < 0)
		return rc;
	if (strcasecmp(oh_rows_word(&text->rows, at), "default") == 0)
		return oh_route_text_default_options(text, at + 1, record, error);
	return parse_columns(text, at, record, error);
}

/* Whether the header says more about the row than its words do. */
static bool needs_header(const struct oh_rows *rows)
{
	if (!rows->has_header || strcmp(oh_rows_word(rows, 1), "via") == 0)
		return false;
	if (rows->position[COLUMN_PREFIX] > 0)
		return true;
	for (unsigned column = COLUMN_PREFIX + 1; column_names[column]; column++)
		if (rows->position[column] >= 0)
			return true;
	return rows->count > 1 && !oh_field_looks_like_address(rows->words[1]);
}

static void locate(const void *state, struct oh_error *error)
{
	const struct oh_route_text *text = state;

	oh_error_prefix(error, "%s:%" PRIu64, oh_input_name(text->rows.lines.input),
			text->route_line);
}

static int next(void *state, struct oh_route_record *record, struct oh_error *error)
{
	struct oh_route_text *text = state;
	struct oh_rows *rows = &text->rows;
	int rc;

	if (OH_UNLIKELY(rows->lines.number == 0) && oh_json_recognize(rows->lines.input))
		return oh_fail(error, EILSEQ,
			       "%s:1: this is JSON; routes are read from text, CSV or MRT (for "
			       "`ip route`, leave out -json)",
			       oh_input_name(rows->lines.input));
	rc = oh_rows_next(rows, error);
	if (rc <= 0)
		return rc;
	text->route_line = rows->lines.number;
	if (!needs_header(rows)) {
		rc = parse_words(text, record, error);
	} else if ((rc = oh_rows_split_cells(rows, error)) == 0) {
		text->totals->format = "csv";
		rc = parse_cells(text, record, error);
	}
	if (rc == -EINVAL)
		oh_lines_locate(&rows->lines, error);
	text->totals->skipped += rc == -EAGAIN;
	if (rc < 0)
		return rc;
	text->last_family = record->prefix.addr.family;
	return 1;
}

static void *create(struct oh_input *input, struct oh_route_totals *totals)
{
	struct oh_route_text *text = oh_alloc(sizeof(*text));

	if (!text)
		return NULL;
	totals->format = "text";
	text->totals = totals;
	text->rows.lines.input = input;
	text->rows.names = column_names;
	text->rows.titles = &totals->titles;
	return text;
}

const struct oh_route_format oh_route_text = {create, next, locate};
