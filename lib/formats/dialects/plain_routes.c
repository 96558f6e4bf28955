/* SPDX-License-Identifier: BSD-3-Clause */
/* Routes as plain text: columns, or iproute2's wording, which may be mixed. */
#include "lib/formats/dialects/dialects.h"

/* Several make a path or a set. The origin is the last, and a name may follow it. */
static int read_as_numbers(struct oh_scan *scan, unsigned at, struct oh_error *error)
{
	const struct oh_rows *rows = &scan->rows;

	for (uint32_t as; oh_field_as_number(oh_rows_word(rows, at), &as); at++) {
		scan->route.label_kind = OH_LABEL_AS;
		scan->route.label = as;
	}
	if (oh_field_looks_like_address(oh_rows_word(rows, at)))
		return oh_fail(error, EINVAL,
			       "a number and then the address '%.60s': add a header that names the "
			       "columns, such as 'prefix,asn,gateway'",
			       rows->words[at]);
	if (at + 1 == rows->count)
		oh_route_type(scan, rows->words[at]);
	return 0;
}

/* NETWORK [GATEWAY|AS|blackhole] and then, in iproute2's wording, any more. */
static int read_columns(struct oh_scan *scan, unsigned at, struct oh_error *error)
{
	struct oh_network network;
	uint32_t as;
	int family, rc = oh_columns_read(scan, &at, &network, error);

	/* First, so that it has the line that the route starts on. */
	if (rc == 0)
		rc = oh_scan_emit(scan, &network, OH_LISTED, error);
	if (rc < 0 || oh_rows_start_with_integers(&scan->rows))
		return rc;
	if (at < scan->rows.count && oh_field_as_number(scan->rows.words[at], &as))
		return read_as_numbers(scan, at, error);
	return oh_iproute_options(scan, at, &family, error);
}

/* "R198.18.0.0/24 3". Exact-match and ACL rules have more columns. */
static int read_l3fwd(struct oh_scan *scan, struct oh_error *error)
{
	const struct oh_rows *rows = &scan->rows;
	struct oh_network network;

	if (rows->count > 2)
		return oh_fail(error, EINVAL,
			       "only l3fwd's LPM and FIB rules, 'RPREFIX PORT', are read");
	if (oh_network_parse(rows->words[0] + 1, &network, error) < 0)
		return -EINVAL;
	if (!oh_field_number(oh_rows_word(rows, 1), UINT16_MAX, &scan->route.label))
		return oh_fail(error, EINVAL, "'%.60s' is not the number of an output port",
			       oh_rows_word(rows, 1));
	scan->route.label_kind = OH_LABEL_PORT;
	return oh_scan_emit(scan, &network, OH_LISTED, error);
}

static int read_words(struct oh_scan *scan, struct oh_error *error)
{
	const struct oh_rows *rows = &scan->rows;
	const char *word = rows->words[0];
	unsigned at = 0;
	int family, rc;

	if (OH_LIKELY(*word >= '0' && *word <= ':'))
		return read_columns(scan, 0, error);
	if (*word == 'R' && oh_field_looks_like_address(word + 1))
		return read_l3fwd(scan, error);
	if (oh_is_bgpdump(word))
		return oh_format_bgpdump.row(scan, error);
	/* With -d, `ip route` says a next hop's object over again. */
	if (strcmp(word, "nh_info") == 0)
		return 0;
	/* "!ADDRESS" is a route that was put aside. */
	if (*word == '!')
		return oh_scan_omit(scan, OH_OMIT_DISABLED);
	if (oh_is_static_route(rows->words, rows->count)) {
		scan->report.format = oh_format_frr_config.name;
		return oh_static_route(scan, rows->words, rows->count, error);
	}
	rc = oh_iproute_opening(scan, &at, error);
	if (rc != 0)
		return rc;
	if (strcasecmp(oh_rows_word(rows, at), "default") != 0)
		return read_columns(scan, at, error);
	rc = oh_iproute_options(scan, at + 1, &family, error);
	return rc != 0 ? rc : oh_route_emit_default(scan, family, error);
}

int oh_plain_route(struct oh_scan *scan, struct oh_error *error)
{
	int rc;

	oh_route_begin(scan);
	rc = read_words(scan, error);
	if (rc > 0)
		return oh_scan_omit(scan, OH_OMIT_FOREIGN_ROUTE);
	return rc < 0 ? rc : oh_route_tidy(scan, error);
}
