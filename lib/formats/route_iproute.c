/* SPDX-License-Identifier: BSD-3-Clause */
/* Routes in iproute2's wording, as `ip route` prints them or takes them. See ip-route(8). */
#include "lib/formats/field.h"
#include "lib/formats/route_text.h"

/* Words that do not bear on forwarding: alone, and with one value. */
static const char flags[] = "onlink linkdown dead pervasive offload trap notify unresolved "
			    "rtoffload rttrap rtoffloadfailed cache";
static const char settings[] =
	"proto protocol scope src pref mtu advmss window rtt rttvar ssthresh "
	"cwnd initcwnd initrwnd reordering hoplimit rtomin features quickack "
	"congctl fastopennocookie realm realms expires error nhid uid";
/* These make a route of another kind, which to load as an ordinary one would be wrong. */
static const char unsupported[] = "from tos dsfield encap as";

struct parser {
	struct oh_route_text *text;
	struct oh_route_record *record;
	struct oh_record_hop *hop; /* the one being described, if any yet */
	int family;		   /* what the wording shows, or -1 */
	bool other_table;
};

static bool is_one_of(const char *word, const char *names)
{
	return oh_field_name_rank(word, names) >= 0;
}

int oh_route_text_opening(struct oh_route_text *text, unsigned *at, struct oh_route_record *record,
			  struct oh_error *error)
{
	const struct oh_rows *rows = &text->rows;
	const char *word;

	for (; is_one_of(word = oh_rows_word(rows, *at), "ip ipv6 4 6 route add replace unicast");
	     ++*at)
		if (strchr(word, '4') || strchr(word, '6'))
			text->last_family = strchr(word, '4') ? OH_IPV4 : OH_IPV6;
	if (is_one_of(word, "local broadcast multicast anycast throw nat") &&
	    (oh_field_looks_like_address(oh_rows_word(rows, *at + 1)) ||
	     strcmp(oh_rows_word(rows, *at + 1), "default") == 0))
		return -EAGAIN;
	if (strcmp(word, "nexthop") == 0)
		return oh_fail(error, EINVAL, "this next hop follows no multipath route");
	*at += oh_route_text_type(word, record);
	return 0;
}

static struct oh_record_hop *current_hop(struct parser *p)
{
	if (!p->hop)
		p->hop = oh_route_text_add_hop(p->text, p->record);
	return p->hop;
}

static int start_hop(struct parser *p, struct oh_error *error)
{
	p->hop = oh_route_text_add_hop(p->text, p->record);
	if (!p->hop)
		return oh_fail(error, EINVAL, "a route has at most %u next hops",
			       OH_RECORD_HOPS_MAX);
	return 0;
}

static int parse_gateway(struct parser *p, const char *word, struct oh_error *error)
{
	if (current_hop(p)->has_gateway)
		return oh_fail(
			error, EINVAL,
			"a second gateway, '%.60s'; for multipath, write 'nexthop via' before each",
			word);
	return oh_route_text_gateway(word, p->hop, error);
}

static int parse_setting(struct parser *p, const char *key, const char *value,
			 struct oh_error *error)
{
	uint32_t weight;

	if (strcasecmp(key, "via") == 0)
		return parse_gateway(p, value, error);
	if (strcasecmp(key, "dev") == 0)
		return oh_route_text_device(value, current_hop(p), error);
	if (is_one_of(key, "metric priority preference")) {
		if (!oh_field_number(value, UINT32_MAX, &p->record->metric))
			return oh_fail(error, EINVAL, "'%.60s' is not a metric", value);
	} else if (strcasecmp(key, "weight") == 0) {
		if (!oh_field_number(value, UINT16_MAX, &weight) || weight == 0)
			return oh_fail(error, EINVAL, "'%.60s' is not a weight from 1 to 65535",
				       value);
		current_hop(p)->weight = weight;
	} else if (strcasecmp(key, "table") == 0) {
		p->other_table = !is_one_of(value, "main 254");
	} else if (strcmp(key, "pref") == 0 || (strcmp(key, "src") == 0 && strchr(value, ':'))) {
		p->family = OH_IPV6;
	} else if (strcmp(key, "scope") == 0) {
		p->family = OH_IPV4;
	}
	return 0;
}

static int parse_row(struct parser *p, unsigned at, struct oh_error *error)
{
	const struct oh_rows *rows = &p->text->rows;
	int rc = 0;

	while (rc == 0 && at < rows->count) {
		const char *word = rows->words[at++];

		if (oh_field_looks_like_address(word)) {
			rc = parse_gateway(p, word, error);
		} else if (is_one_of(word, "via dev metric priority preference weight table") ||
			   is_one_of(word, settings)) {
			/* The family of a gateway is printed only where it is not the route's. */
			if (strcmp(oh_rows_word(rows, at), "inet6") == 0)
				p->family = OH_IPV4;
			at += is_one_of(oh_rows_word(rows, at), "inet inet6 lock");
			if (at == rows->count)
				return oh_fail(error, EINVAL, "'%.60s' needs a value", word);
			rc = parse_setting(p, word, rows->words[at++], error);
		} else if (strcasecmp(word, "nexthop") == 0) {
			rc = start_hop(p, error);
		} else if (is_one_of(word, unsupported)) {
			rc = oh_fail(error, EINVAL, "routes with '%.60s' are not supported", word);
		} else if (!is_one_of(word, flags) && strcmp(word, "\\") != 0 &&
			   !oh_route_text_type(word, p->record)) {
			rc = oh_fail(
				error, EINVAL, "'%.60s' is not %s", word,
				p->hop ? "a word of `ip route`; if it is a column, add a header"
				       : "a gateway, an AS number or a word of `ip route`");
		}
	}
	return rc;
}

static int parse_route(struct parser *p, unsigned at, struct oh_error *error)
{
	struct oh_route_record *record = p->record;
	struct oh_rows *rows = &p->text->rows;
	int rc = parse_row(p, at, error);
	bool multipath = record->hop_count == 0;

	while (rc == 0 && multipath && oh_lines_next_starts_with(&rows->lines, "nexthop")) {
		rc = oh_rows_next(rows, error);
		rc = rc > 0 ? parse_row(p, 0, error) : rc == -EAGAIN ? 0 : rc;
	}
	if (rc < 0)
		return rc;
	/* IPv6's blackholes name "dev lo". */
	if (record->type != OH_RECORD_UNICAST)
		record->hop_count = 0;
	for (unsigned i = 0; i < record->hop_count; i++) {
		if (record->hops[i].has_gateway || record->hops[i].dev[0])
			continue;
		if (record->hop_count > 1)
			return oh_fail(error, EINVAL, "a next hop needs 'via' or 'dev'");
		record->hop_count = 0;
	}
	return p->other_table ? -EAGAIN : 0;
}

int oh_route_text_options(struct oh_route_text *text, unsigned at, struct oh_route_record *record,
			  struct oh_error *error)
{
	return parse_route(&(struct parser){text, record, .family = -1}, at, error);
}

int oh_route_text_default_options(struct oh_route_text *text, unsigned at,
				  struct oh_route_record *record, struct oh_error *error)
{
	struct parser p = {text, record, .family = -1};
	int rc = parse_route(&p, at, error);

	oh_route_text_default(text, record);
	if (p.family >= 0)
		record->prefix.addr.family = p.family;
	return rc;
}
