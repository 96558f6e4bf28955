/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * Access lists in Cisco's manner, standard and extended, as configured or as shown. Arista, FRR and
 * Huawei write them much alike.
 */
#include "lib/formats/dialects/dialects.h"

#define PROTOCOLS "ip ipv4 ipv6 tcp udp icmp icmpv6 gre esp ahp igmp ospf pim sctp eigrp"
#define ANY "any any4 any6"

/* One side of a rule. `mask` has the bits that may vary. */
struct side {
	bool is_any;
	const char *address, *mask;
};

/* Where "permit" or "deny" should be, past the list's name and the rule's number. */
static unsigned find_verdict(const struct oh_words *words)
{
	unsigned at = oh_word_is(words, 0, "ip ipv4 ipv6");

	at = oh_word_is(words, at, "access-list") ? at + 2 : 0;
	while (oh_word_is(words, at, "seq sequence rule line standard extended") ||
	       oh_word_is_number(words, at))
		at++;
	return at;
}

static bool is_heading(const struct oh_words *words)
{
	return (oh_word_is(words, 0, "ip ipv4 ipv6") && oh_word_is(words, 1, "access-list")) ||
	       (oh_word_is(words, 0, "standard extended") && oh_word_is(words, 2, "access") &&
		words->count == 5) ||
	       (oh_word_is(words, 0, "ipv6") && oh_word_is(words, 1, "access")) ||
	       (oh_word_is(words, 0, "acl") &&
		(oh_word_is(words, 1, "number name") || oh_word_is_number(words, 1)));
}

static enum oh_claim claim(const struct oh_scan *scan)
{
	const struct oh_words *words = &scan->words;
	unsigned at = find_verdict(words);

	if (!oh_word_is(words, at, "permit deny"))
		return is_heading(words) ? OH_OPENS : OH_NOT_MINE;
	if (oh_word_is(words, at + 1, PROTOCOLS " " ANY " host source") ||
	    (oh_word_is_address(words, at + 1) &&
	     (!oh_word_is_number(words, 0) ? at || strncmp(oh_word(words, 2), "0.", 2) == 0
					   : words->count <= at + 3)))
		return OH_MINE;
	return oh_word_is_address(words, at + 1) ? OH_EITHER : OH_NOT_MINE;
}

static bool read_side(const struct oh_words *words, unsigned *at, struct side *side)
{
	bool is_host, is_marked = oh_word_is(words, *at, "source destination");

	*at += is_marked;
	*side = (struct side){oh_word_is(words, *at, ANY)};
	is_host = oh_word_is(words, *at, "host");
	*at += side->is_any || is_host;
	if (side->is_any || !oh_word_is_address(words, *at))
		return side->is_any;
	side->address = words->list[(*at)++];
	if (oh_word_is(words, *at, ",") && oh_word_is(words, *at + 1, "wildcard"))
		*at += 3;
	if (!is_host && !strpbrk(side->address, "/:") &&
	    (oh_word_is_address(words, *at) || (is_marked && oh_word_is(words, *at, "0"))))
		side->mask = words->list[(*at)++];
	return true;
}

/* Routers write wildcard masks, and Cisco's firewalls netmasks. */
static int match_side(struct oh_scan *scan, struct oh_rule *rule, const struct side *side,
		      bool is_destination, struct oh_error *error)
{
	struct oh_network network;
	int rc;

	if (!side->address)
		return 0;
	rc = oh_network_parse(side->address, &network, error);
	if (rc == 0 && side->mask && network.first == 0 &&
	    oh_field_is(side->mask, "0.0.0.0 255.255.255.255"))
		return 0;
	if (rc == 0 && side->mask && strcmp(side->mask, "255.255.255.255") == 0 &&
	    oh_words_find(&scan->words, 0, "extended standard") == scan->words.count)
		return oh_doubt(error, "does 255.255.255.255 mean one host here, or any?");
	if (rc == 0 && side->mask)
		rc = strncmp(side->mask, "255.", 4) == 0
			     ? oh_network_set_length(&network, side->mask, error)
			     : oh_network_set_wildcard(&network, side->mask, error);
	return rc < 0 ? rc : oh_rule_match(scan, rule, &network, is_destination, OH_LISTED, error);
}

/*
 * As a filter of routes, as `bgpq4 -E` writes it, a rule matches the network as its source and the
 * netmask as its destination.
 */
static int read_route_filter(struct oh_scan *scan, const struct side *source,
			     const struct side *netmask, struct oh_error *error)
{
	struct oh_network network, wildcard = {0};

	if (oh_network_parse(source->address, &network, error) < 0 ||
	    oh_network_set_length(&network, netmask->address, error) < 0 ||
	    (source->mask && oh_network_parse(source->mask, &wildcard, error) < 0))
		return -EINVAL;
	network.last |= (uint32_t)wildcard.first;
	if (!oh_network_is_prefix(&network))
		return oh_fail(error, EINVAL, "'%.60s' is not a wildcard mask without gaps",
			       source->mask);
	return oh_scan_emit(scan, &network, OH_LISTED, error);
}

static bool is_route_filter(const struct oh_scan *scan, const struct oh_rule *rule,
			    const struct side sides[2])
{
	const uint64_t *verdicts = scan->evidence->verdicts;

	return rule->verdict == OH_ALLOWED && !rule->conditional && sides[0].address &&
	       sides[1].address && strncmp(sides[1].address, "255.", 4) == 0 &&
	       !verdicts[OH_ALLOWED] && !verdicts[OH_DENIED];
}

static int read_rule(struct oh_scan *scan, unsigned at, struct oh_error *error)
{
	const struct oh_words *words = &scan->words;
	struct oh_rule rule = {oh_word_is(words, at++, "deny") ? OH_DENIED : OH_ALLOWED};
	bool is_extended = oh_word_is(words, at, PROTOCOLS) || oh_word_is_number(words, at);
	struct side sides[2] = {0};
	int rc;

	rule.conditional = is_extended && !oh_word_is(words, at++, "ip ipv4 ipv6");
	if (rule.conditional)
		return oh_words_hold_address(words) ? oh_scan_omit(scan, OH_OMIT_CONDITIONAL) : 0;
	if (at < words->count && !oh_word_is(words, at, "destination") &&
	    !read_side(words, &at, &sides[0]))
		return OH_FOREIGN;
	if (is_extended && at < words->count && !read_side(words, &at, &sides[1]))
		return OH_FOREIGN;
	if (oh_word_is(words, at, "inactive"))
		return oh_scan_omit(scan, OH_OMIT_DISABLED);
	rule.conditional = at < words->count &&
			   !oh_word_is(words, at, "log log-input logging exact-match sequence (");
	if (is_route_filter(scan, &rule, sides))
		return read_route_filter(scan, &sides[0], &sides[1], error);
	rc = match_side(scan, &rule, &sides[0], false, error);
	if (rc == 0)
		rc = match_side(scan, &rule, &sides[1], true, error);
	/* A standard list has one address, whichever end of a packet it is held against. */
	if (!is_extended || scan->for_routes) {
		rule.conditional |= rule.has_source && rule.has_destination;
		rule.has_source = !(rule.has_destination = scan->options->destination);
	}
	return rc < 0 ? rc : oh_rule_end(scan, &rule, error);
}

static int line(struct oh_scan *scan, struct oh_error *error)
{
	const struct oh_words *words = &scan->words;
	unsigned at = find_verdict(words), name = oh_words_find(words, 0, "access-list") + 1;

	if (oh_word_is(words, at, "permit deny")) {
		if (name < at)
			oh_scan_enter_block(scan, words->list[name]);
		if (at > name + 1 || (at && name > at))
			oh_scan_follow_sequence(scan, words->list[at - 1]);
		return read_rule(scan, at, error);
	}
	if (is_heading(words))
		oh_scan_enter_block(scan, words->list[words->count - 1]);
	else if (!oh_word_is(words, at, "remark description exit end quit") &&
		 !(oh_word_is(words, 0, "no undo") && !oh_words_hold_address(words)))
		return OH_FOREIGN;
	return 0;
}

const struct oh_format oh_format_acl = {"access list", OH_FIRST_WINS, .claim = claim, .line = line};
