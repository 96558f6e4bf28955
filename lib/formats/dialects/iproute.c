/* SPDX-License-Identifier: BSD-3-Clause */
/* Routes in iproute2's wording, as `ip route` prints them or takes them. See ip-route(8). */
#include "lib/formats/dialects/dialects.h"

enum word {
	WORD_UNKNOWN,
	WORD_FLAG, /* does not bear on forwarding */
	WORD_NEXTHOP,
	WORD_RECURSIVE,
	/* Makes a route of another kind, which to load as ordinary would be wrong. */
	WORD_UNSUPPORTED,
	/* These take a value. */
	WORD_SETTING, /* does not bear on forwarding */
	WORD_VIA,
	WORD_DEV,
	WORD_METRIC,
	WORD_WEIGHT,
	WORD_MTU,
	WORD_TABLE,
	WORD_SOURCE, /* of our own `route show` */
};

/* Searched in order, so the commonest come first. */
static const struct {
	const char *text;
	enum word word;
} vocabulary[] = {
	{"via", WORD_VIA},
	{"dev", WORD_DEV},
	{"metric", WORD_METRIC},
	{"nexthop", WORD_NEXTHOP},
	{"weight", WORD_WEIGHT},
	{"proto", WORD_SETTING},
	{"pref", WORD_SETTING},
	{"nhid", WORD_SETTING},
	{"scope", WORD_SETTING},
	{"src", WORD_SETTING},
	{"protocol", WORD_SETTING},
	{"mtu", WORD_MTU},
	{"recursive", WORD_RECURSIVE},
	{"advmss", WORD_SETTING},
	{"window", WORD_SETTING},
	{"rtt", WORD_SETTING},
	{"rttvar", WORD_SETTING},
	{"ssthresh", WORD_SETTING},
	{"cwnd", WORD_SETTING},
	{"initcwnd", WORD_SETTING},
	{"initrwnd", WORD_SETTING},
	{"reordering", WORD_SETTING},
	{"hoplimit", WORD_SETTING},
	{"rto_min", WORD_SETTING},
	{"features", WORD_SETTING},
	{"quickack", WORD_SETTING},
	{"congctl", WORD_SETTING},
	{"fastopen_no_cookie", WORD_SETTING},
	{"realm", WORD_SETTING},
	{"realms", WORD_SETTING},
	{"expires", WORD_SETTING},
	{"error", WORD_SETTING},
	{"inactive", WORD_SETTING},
	{"onlink", WORD_FLAG},
	{"linkdown", WORD_FLAG},
	{"dead", WORD_FLAG},
	{"pervasive", WORD_FLAG},
	{"offload", WORD_FLAG},
	{"trap", WORD_FLAG},
	{"notify", WORD_FLAG},
	{"unresolved", WORD_FLAG},
	{"rt_offload", WORD_FLAG},
	{"rt_trap", WORD_FLAG},
	{"rt_offload_failed", WORD_FLAG},
	{"\\", WORD_FLAG},
	{"priority", WORD_METRIC},
	{"preference", WORD_METRIC},
	{"table", WORD_TABLE},
	{"source", WORD_SOURCE},
	{"from", WORD_UNSUPPORTED},
	{"tos", WORD_UNSUPPORTED},
	{"dsfield", WORD_UNSUPPORTED},
	{"encap", WORD_UNSUPPORTED},
};

struct parser {
	struct oh_scan *scan;
	struct oh_record_hop *hop; /* the one being described, if any yet */
	int family;		   /* what the wording shows, or -1 */
	bool skip;
	bool multipath;
};

static bool is_one_of(const char *word, const char *names)
{
	return oh_field_name_rank(word, names) >= 0;
}

static enum word classify(const char *text)
{
	for (size_t i = 0; i < OH_COUNT(vocabulary); i++)
		if ((*text | 0x20) == (*vocabulary[i].text | 0x20) &&
		    strcasecmp(text, vocabulary[i].text) == 0)
			return vocabulary[i].word;
	return WORD_UNKNOWN;
}

int oh_iproute_opening(struct oh_scan *scan, unsigned *at, struct oh_error *error)
{
	const struct oh_rows *rows = &scan->rows;
	const char *word;

	for (; is_one_of(word = oh_rows_word(rows, *at), "ip ipv6 4 6 route add replace unicast");
	     ++*at)
		if (strchr(word, '4') || strchr(word, '6'))
			scan->last_family = strchr(word, '4') ? OH_IPV4 : OH_IPV6;
	if (oh_route_is_foreign_type(word) &&
	    (oh_field_looks_like_address(oh_rows_word(rows, *at + 1)) ||
	     strcmp(oh_rows_word(rows, *at + 1), "default") == 0))
		return 1;
	if (strcmp(word, "nexthop") == 0)
		return oh_fail(error, EINVAL, "this next hop follows no multipath route");
	*at += oh_route_type(scan, word);
	return 0;
}

static struct oh_record_hop *current_hop(struct parser *p)
{
	/* The first always has room. */
	if (!p->hop)
		oh_route_add_hop(p->scan, &p->hop, NULL);
	return p->hop;
}

static int parse_gateway(struct parser *p, const char *word, struct oh_error *error)
{
	if (strchr(word, '/'))
		return oh_fail(error, EINVAL,
			       "the prefix '%.60s' stands in the place of a gateway; put the "
			       "prefix first, or add a header",
			       word);
	if (current_hop(p)->has_gateway)
		return oh_fail(
			error, EINVAL,
			"a second gateway, '%.60s'; for multipath, write 'nexthop via' before each",
			word);
	return oh_route_gateway(word, p->hop, error);
}

static int parse_setting(struct parser *p, enum word word, const char *key, const char *value,
			 struct oh_error *error)
{
	switch (word) {
	case WORD_VIA:
		return parse_gateway(p, value, error);
	case WORD_DEV:
		return oh_route_device(value, current_hop(p), error);
	case WORD_METRIC:
		return oh_route_metric(p->scan, value, error);
	case WORD_WEIGHT:
		return oh_route_weight(value, current_hop(p), error);
	case WORD_MTU:
		return oh_route_mtu(p->scan, value, error);
	case WORD_TABLE:
		p->skip |= !oh_route_is_main_table(value);
		return 0;
	case WORD_SOURCE:
		/* Such a route comes with its address. A static copy would outlive that. */
		p->skip |= strcmp(value, "connected") == 0;
		return 0;
	default:
		/* Only IPv6 routes have a router preference, and only IPv4 routes a scope. */
		if (strcmp(key, "pref") == 0)
			p->family = OH_IPV6;
		else if (strcmp(key, "scope") == 0)
			p->family = OH_IPV4;
		return 0;
	}
}

/* Passes over a word between a key and its value. */
static bool take_qualifier(struct parser *p, const char *text)
{
	/* The family of a gateway is printed only where it is not the route's. */
	if (strcmp(text, "inet6") == 0) {
		p->family = OH_IPV4;
		return true;
	}
	return strcmp(text, "inet") == 0 || strcmp(text, "lock") == 0;
}

/* As in "10.0.0.0/8,192.0.2.1,head office". A number there might be a metric. */
static bool is_remark(const struct parser *p, unsigned at)
{
	const struct oh_rows *rows = &p->scan->rows;

	return p->hop && oh_field_looks_like_address(rows->words[at - 1]) &&
	       classify(rows->words[at - 2]) == WORD_UNKNOWN && strpbrk(rows->line, ",;|\t") &&
	       rows->words[at][strspn(rows->words[at], "0123456789")];
}

/* A further column may yet say that the route discards, or give another gateway. */
static int read_remarks(const struct parser *p, unsigned at, struct oh_error *error)
{
	const struct oh_rows *rows = &p->scan->rows;

	for (; at < rows->count; at++) {
		const char *text = rows->words[at];

		if (!rows->parted[at] || (at + 1 < rows->count && !rows->parted[at + 1]))
			continue;
		if (oh_field_looks_like_address(text) ||
		    oh_field_is(text, "backup standby secondary disabled"))
			return oh_doubt(error,
					"'%.60s' may change what this route means; add a header "
					"that names the columns, such as 'prefix,gateway,distance'",
					text);
		oh_route_type(p->scan, text);
	}
	return 0;
}

static int parse_row(struct parser *p, unsigned at, struct oh_error *error)
{
	const struct oh_rows *rows = &p->scan->rows;
	int rc = 0;

	for (; rc == 0 && at < rows->count; at++) {
		const char *text = rows->words[at];
		enum word word = *text >= '0' && *text <= ':' ? WORD_UNKNOWN : classify(text);

		if (word >= WORD_SETTING) {
			at += 1 +
			      (word != WORD_DEV && take_qualifier(p, oh_rows_word(rows, at + 1)));
			if (at == rows->count)
				return oh_fail(error, EINVAL, "'%s' needs a value", text);
			rc = parse_setting(p, word, text, rows->words[at], error);
		} else if (word == WORD_NEXTHOP) {
			p->multipath = true;
			rc = oh_route_add_hop(p->scan, &p->hop, error);
		} else if (word == WORD_RECURSIVE) {
			p->scan->extras.recursive = true;
		} else if (word == WORD_UNSUPPORTED) {
			rc = oh_fail(error, EINVAL, "routes with '%s' are not supported", text);
		} else if (oh_field_looks_like_address(text)) {
			rc = parse_gateway(p, text, error);
		} else if (word == WORD_UNKNOWN && !oh_route_type(p->scan, text)) {
			if (at >= 2 && is_remark(p, at))
				return read_remarks(p, at, error);
			rc = oh_fail(
				error, EINVAL, "'%.60s' is not %s", text,
				p->hop ? "a word of `ip route`; if it is a column, add a header"
				       : "a gateway, an AS number or a word of `ip route`");
		}
	}
	return rc;
}

int oh_iproute_options(struct oh_scan *scan, unsigned at, int *family, struct oh_error *error)
{
	struct parser p = {scan, .family = -1};
	struct oh_rows *rows = &scan->rows;
	int rc = parse_row(&p, at, error);
	bool may_go_on = p.multipath || scan->route.hop_count == 0;

	while (rc == 0 && may_go_on && oh_lines_next_starts_with(&rows->lines, "nexthop")) {
		rc = oh_rows_next(rows, error);
		rc = rc > 0 ? parse_row(&p, 0, error) : rc == -EAGAIN ? 0 : rc;
	}
	*family = p.family;
	return rc < 0 ? rc : p.skip;
}
