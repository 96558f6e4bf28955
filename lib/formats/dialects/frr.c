/* SPDX-License-Identifier: BSD-3-Clause */
/* FRR's `show ip route`, and static routes as FRR, Cisco and their like configure them. */
#include <stdio.h>

#include "lib/formats/dialects/dialects.h"

#define DEFAULT_DISTANCE 1
#define NEVER_INSTALLED 255 /* as a distance */

struct frr {
	bool in_other_vrf;
};

bool oh_is_static_route(char *const *words, unsigned count)
{
	if (count < 3 || !oh_field_is(words[0], "ip ipv6") || strcasecmp(words[1], "route") != 0 ||
	    (!oh_field_looks_like_address(words[2]) && strcmp(words[2], "vrf") != 0))
		return false;
	for (unsigned i = 3; i < count && !oh_field_is(words[i], "name"); i++)
		if (oh_field_is(words[i], "via dev nexthop metric proto scope src mtu"))
			return false;
	return true;
}

/* Returns 1 for a route of another table. */
static int read_static_option(struct oh_scan *scan, const char *word, const char *value,
			      unsigned *at, struct oh_error *error)
{
	struct oh_record_hop *hop = &scan->hops[0];
	uint32_t distance;

	if (oh_field_looks_like_address(word) && !hop->has_gateway)
		return oh_route_gateway(word, hop, error);
	if (oh_field_number(word, NEVER_INSTALLED, &distance)) {
		scan->route.metric = distance == DEFAULT_DISTANCE ? 0 : distance;
		return 0;
	}
	if (oh_field_is(word, "tag name track color weight table vrf profile")) {
		++*at;
		if (oh_field_is(word, "weight"))
			return oh_route_weight(value, hop, error);
		return oh_field_is(word, "table vrf") && !oh_route_is_main_table(value) &&
		       strcmp(value, "default") != 0;
	}
	if (oh_field_is(word, "onlink permanent bfd multi-hop") || oh_route_type(scan, word))
		return 0;
	if (oh_field_is(word, "from label nexthop-vrf segments"))
		return oh_fail(error, EINVAL, "routes with '%s' are not supported", word);
	if (hop->dev[0] || oh_field_is_integer(word) || oh_field_looks_like_address(word))
		return oh_fail(error, EINVAL,
			       "'%.60s' is not a distance, nor a word of a static route", word);
	/* Cut short, "GigabitEthernet0/1" is still no interface of ours. */
	snprintf(hop->dev, sizeof(hop->dev), "%s", word);
	return 0;
}

int oh_static_route(struct oh_scan *scan, char *const *words, unsigned count,
		    struct oh_error *error)
{
	bool is_foreign = strcmp(words[2], "vrf") == 0;
	unsigned at = is_foreign ? 4 : 2;
	struct oh_record_hop *hop;
	struct oh_network network;
	int rc = oh_network_read(words, count, &at, &network, error);

	oh_route_begin(scan);
	if (rc == 0)
		rc = oh_route_add_hop(scan, &hop, error);
	for (; rc >= 0 && at < count; at++) {
		rc = read_static_option(scan, words[at], at + 1 < count ? words[at + 1] : "", &at,
					error);
		is_foreign |= rc > 0;
	}
	if (rc < 0)
		return rc;
	if (is_foreign || scan->route.metric == NEVER_INSTALLED)
		return oh_scan_omit(scan,
				    is_foreign ? OH_OMIT_FOREIGN_ROUTE : OH_OMIT_UNUSED_ROUTE);
	scan->route.joins = true;
	rc = oh_route_tidy(scan, error);
	return rc < 0 ? rc : oh_route_emit(scan, &network, error);
}

/* Static routes alone are plain text. In a whole configuration, the rest is passed over. */
static enum oh_claim claim_config(const struct oh_scan *scan)
{
	const struct oh_words *words = &scan->words;

	if (!scan->for_routes)
		return OH_NOT_MINE;
	if (oh_is_static_route(words->list, words->count))
		return OH_EITHER;
	if ((oh_word_is(words, 0, "frr") && oh_word_is(words, 1, "version defaults")) ||
	    (oh_word_is(words, 0, "building current") &&
	     oh_word_is(words, 1, "configuration... configuration: configuration")) ||
	    (oh_word_is(words, 0, "router") && oh_word_is(words, 1, "bgp ospf ospf6 isis rip")) ||
	    (oh_word_is(words, 0, "ip ipv6") && oh_word_is(words, 1, "forwarding routing")) ||
	    (words->count == 1 && oh_word_is(words, 0, "exit-vrf")))
		return OH_OPENS;
	return words->count == 2 && oh_word_is(words, 0, "hostname interface vrf") ? OH_HINTS
										   : OH_NOT_MINE;
}

static int config_line(struct oh_scan *scan, struct oh_error *error)
{
	struct frr *frr = scan->state;
	const struct oh_words *words = &scan->words;
	bool is_indented = oh_blank_width(words->line) > 0;

	if (oh_is_static_route(words->list, words->count))
		return frr->in_other_vrf ? oh_scan_omit(scan, OH_OMIT_FOREIGN_ROUTE)
					 : oh_static_route(scan, words->list, words->count, error);
	if (!is_indented || oh_word_is(words, 0, "exit-vrf"))
		frr->in_other_vrf = oh_word_is(words, 0, "vrf") && !oh_word_is(words, 1, "default");
	if (!oh_words_hold_address(words) || oh_word_is(words, 0, "frr version"))
		return 0;
	if (oh_word_is_address(words, 0)
		    ? !is_indented
		    : oh_word_is(words, 1, "route") || oh_word_is(words, 2, "route"))
		return OH_FOREIGN;
	oh_scan_count(scan, OH_OMIT_UNRELATED, oh_scan_line(scan));
	return 0;
}

const struct oh_format oh_format_frr_config = {"frr", .state_size = sizeof(struct frr),
					       .claim = claim_config, .line = config_line};

/*
 *	S>* PREFIX [DISTANCE/METRIC] via GATEWAY, INTERFACE, weight N, AGE
 *	  *                          via GATEWAY, INTERFACE, weight N, AGE
 *
 * The letter is the protocol's, > marks the selected route, and * a next hop in use. Returns where
 * the marks end. OSPF may add its instance, as in "O[1]>*".
 */
static unsigned skip_marks(const struct oh_words *words)
{
	unsigned at = oh_word_is(words, 1, "[") && oh_word_is(words, 3, "]") ? 4 : 0;

	while (at < words->count && strlen(words->list[at]) <= 3 &&
	       !words->list[at][(at == 0) + strspn(words->list[at] + (at == 0 && *words->list[0]),
						   ">*qrbto=")] &&
	       !oh_word_is_number(words, at))
		at++;
	return at;
}

static bool opens_hop(const struct oh_words *words, unsigned at)
{
	return oh_word_is(words, at, "via unreachable") ||
	       (oh_word_is(words, at, "is") && oh_word_is(words, at + 1, "directly"));
}

static enum oh_claim claim_show(const struct oh_scan *scan)
{
	const struct oh_words *words = &scan->words;
	unsigned at = *words->list[0] ? skip_marks(words) : 0;

	if (oh_word_is(words, 0, "codes:") && strstr(words->line, "kernel route"))
		return OH_OPENS;
	return at && strchr(words->line, '>') && oh_word_is_address(words, at) &&
			       (oh_word_is(words, at + 1, "[") || opens_hop(words, at + 1))
		       ? OH_OPENS
		       : OH_NOT_MINE;
}

static int read_hop(struct oh_scan *scan, unsigned at, struct oh_error *error)
{
	const struct oh_words *words = &scan->words;
	unsigned weight = oh_words_find(words, at, "weight"), device = at + 4;
	struct oh_record_hop *hop;
	int rc;

	if (oh_word_is(words, at, "unreachable")) {
		scan->route.type = oh_word_is(words, at + 2, "blackhole") ? OH_RECORD_BLACKHOLE
				   : strstr(words->line, "prohibited")	  ? OH_RECORD_PROHIBIT
									  : OH_RECORD_UNREACHABLE;
		return 0;
	}
	/* The lines below say what a recursive one comes to. */
	if (oh_words_find(words, at, "recursive inactive") < words->count)
		return 0;
	if (scan->for_routes && (oh_words_find(words, at, "vrf seg6 seg6local") < words->count ||
				 (oh_words_find(words, at, "label") < words->count &&
				  !strstr(words->line, "label implicit-null"))))
		return oh_fail(error, EINVAL,
			       "routes with a label, or into another VRF, are not supported");
	rc = oh_route_add_hop(scan, &hop, error);
	if (rc == 0 && oh_word_is(words, at, "via")) {
		rc = oh_route_gateway(oh_word(words, at + 1), hop, error);
		device--;
	}
	/* The last word is the route's age. */
	if (rc == 0 && device < weight &&
	    !(device + 1 == words->count && *words->list[device] <= '9'))
		rc = oh_route_device(words->list[device], hop, error);
	if (rc == 0 && weight < words->count)
		rc = oh_route_weight(oh_word(words, weight + 1), hop, error);
	/* Two recursive next hops may come to the same one. */
	for (unsigned i = 0; rc == 0 && i + 1 < scan->route.hop_count; i++)
		if (memcmp(&scan->hops[i], hop, sizeof(*hop)) == 0) {
			scan->route.hop_count--;
			break;
		}
	return rc;
}

static int read_route(struct oh_scan *scan, unsigned at, struct oh_error *error)
{
	const struct frr *frr = scan->state;
	const struct oh_words *words = &scan->words;
	bool is_selected = strchr(words->list[0], '>') || strchr(words->list[at - 1], '>');
	struct oh_network network;
	int rc = oh_network_read(words->list, words->count, &at, &network, error);

	if (rc < 0)
		return rc;
	if (frr->in_other_vrf || strchr("CL", *words->list[0]))
		return oh_scan_omit(scan, OH_OMIT_FOREIGN_ROUTE);
	if (!is_selected)
		return oh_scan_omit(scan, OH_OMIT_UNUSED_ROUTE);
	if (oh_word_is(words, at, "from"))
		return oh_fail(error, EINVAL, "routes with 'from' are not supported");
	at += oh_word_is(words, at, "[") ? 3 : 0;
	at += oh_word_is(words, at, "(") ? 3 : 0; /* with `nexthop-group`, its number */
	if (!opens_hop(words, at))
		return OH_FOREIGN;
	oh_route_begin(scan);
	rc = oh_route_emit(scan, &network, error);
	scan->held = scan->queued > 0;
	return rc < 0 ? rc : read_hop(scan, at, error);
}

static int end_route(struct oh_scan *scan, struct oh_error *error)
{
	scan->held = false;
	return oh_route_tidy(scan, error);
}

static int show_line(struct oh_scan *scan, struct oh_error *error)
{
	struct frr *frr = scan->state;
	const struct oh_words *words = &scan->words;
	unsigned at = *words->list[0] && !opens_hop(words, 0) ? skip_marks(words) : 0;

	/* A backup next hop is marked b. */
	if (opens_hop(words, at))
		return scan->held && !oh_word_is(words, 0, "b") ? read_hop(scan, at, error) : 0;
	if (scan->held) {
		scan->again = true;
		return end_route(scan, error);
	}
	if (at && oh_word_is_address(words, at))
		return read_route(scan, at, error);
	/* "VRF red:", or in later versions "IPv4 unicast VRF red:". */
	at = oh_words_find(words, 0, "vrf");
	if (at < 3 && at + 1 < words->count)
		frr->in_other_vrf =
			!oh_word_is(words, at + 1, "default: default") ||
			(oh_word_is(words, at + 2, "table") && !oh_word_is(words, at + 3, "254:"));
	else if (!oh_word_is(words, 0, "codes:") && !oh_word_is(words, 1, "-") &&
		 (oh_words_hold_address(words) || !strchr(words->line, '#')))
		return OH_FOREIGN;
	return 0;
}

const struct oh_format oh_format_frr_show = {"frr show", .state_size = sizeof(struct frr),
					     .claim = claim_show, .line = show_line,
					     .finish = end_route};
