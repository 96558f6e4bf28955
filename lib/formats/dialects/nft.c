/* SPDX-License-Identifier: BSD-3-Clause */
/* nftables as text: sets, verdict maps, variables, and rules on addresses. See nft(8). */
#include <stdio.h>

#include "lib/formats/dialects/dialects.h"

#define FAMILIES "ip ip6 inet bridge netdev arp"

struct nft {
	unsigned depth;	      /* of blocks */
	unsigned chain_depth; /* of the chain's block that we are in; or 0 */
	enum {
		SET_OF_UNKNOWN,
		SET_OF_ADDRESSES,
		SET_OF_OTHERS,
	} set_type;
	bool in_elements; /* of a set, or in a rule's braces */
	bool in_rule, on_destination;
	struct oh_rule rule;
};

static unsigned skip_verb(const struct oh_words *words, unsigned at)
{
	while (oh_word_is(words, at, "sudo nft add create insert"))
		at++;
	return at;
}

static enum oh_claim claim(const struct oh_scan *scan)
{
	const struct oh_words *words = &scan->words;
	unsigned at = skip_verb(words, 0);
	bool opens = oh_words_find(words, at, "{") < words->count;

	if (opens && (oh_word_is(words, at, "table chain element elements") ||
		      (oh_word_is(words, at, "define") && oh_word_is(words, at + 3, "{")) ||
		      (oh_word_is(words, at, "set map") && *oh_word(words, at + 1) != '$' &&
		       (oh_word_is(words, at + 2, "{") || at))))
		return OH_OPENS;
	at = oh_words_find(words, at, "saddr daddr");
	return at < words->count && oh_word_is(words, at - 1, "ip ip6") ? OH_MINE : OH_NOT_MINE;
}

static enum oh_verdict verdict_at(const struct oh_words *words, unsigned at)
{
	if (oh_word_is(words, at, "drop reject"))
		return OH_DENIED;
	return oh_word_is(words, at, "accept return") ? OH_ALLOWED : OH_LISTED;
}

/* ADDRESS [. MORE] [timeout T, comment TEXT and the like] [: VERDICT] */
static int read_element(struct oh_scan *scan, unsigned *at, struct oh_error *error)
{
	struct nft *nft = scan->state;
	const struct oh_words *words = &scan->words;
	unsigned end = oh_words_find(words, *at, ", }"), next = *at;
	enum oh_verdict verdict = OH_LISTED;
	struct oh_network network;
	bool is_address =
		nft->set_type == SET_OF_ADDRESSES
			? *words->list[*at] != '$'
			: nft->set_type == SET_OF_UNKNOWN && oh_word_is_address(words, *at);

	*at = end;
	if (!is_address) {
		if (nft->in_rule && nft->set_type == SET_OF_ADDRESSES)
			snprintf(nft->rule.set, sizeof(nft->rule.set), "%s", words->list[next] + 1);
		else if (!nft->in_rule)
			oh_scan_count(scan, OH_OMIT_NO_ADDRESS, oh_scan_line(scan));
		return 0;
	}
	if (oh_network_read(words->list, end, &next, &network, error) < 0)
		return -EINVAL;
	for (; next < end; next++) {
		if (oh_word_is(words, next, "timeout expires comment packets bytes")) {
			next++;
		} else if (oh_word_is(words, next, ":") && verdict_at(words, next + 1)) {
			verdict = verdict_at(words, ++next);
		} else if (oh_word_is(words, next, ". :")) {
			oh_scan_count(scan,
				      *words->list[next] == '.' ? OH_OMIT_CONDITIONAL
								: OH_OMIT_UNRELATED,
				      oh_scan_line(scan));
			return 0;
		} else if (!oh_word_is(words, next, "counter")) {
			return oh_doubt(error, "'%.60s' after an element is not understood",
					words->list[next]);
		}
	}
	if (!nft->in_rule)
		return oh_rule_emit_member(scan, &network, verdict, error);
	nft->rule.is_map |= verdict != OH_LISTED;
	return oh_rule_match(scan, &nft->rule, &network, nft->on_destination, verdict, error);
}

/* What follows "ip saddr". */
static int read_match(struct oh_scan *scan, unsigned *at, struct oh_error *error)
{
	struct nft *nft = scan->state;
	const struct oh_words *words = &scan->words;
	struct oh_network network;

	nft->rule.negated |= oh_word_is(words, *at, "! ne");
	while (oh_word_is(words, *at, "! = ne eq vmap"))
		++*at;
	if (oh_word_is(words, *at, "{")) {
		nft->set_type = SET_OF_ADDRESSES;
	} else if (*oh_word(words, *at) == '@' || *oh_word(words, *at) == '$') {
		if (!oh_word_is(words, *at - 1, "vmap"))
			snprintf(nft->rule.set, sizeof(nft->rule.set), "%s", words->list[*at] + 1);
		++*at;
	} else if (oh_word_is(words, *at, ". & and map limit timeout counter ct }") ||
		   *at == words->count) {
		nft->rule.conditional = true;
	} else if (oh_network_read(words->list, words->count, at, &network, error) < 0) {
		return -EINVAL;
	} else {
		return oh_rule_match(scan, &nft->rule, &network, nft->on_destination, OH_LISTED,
				     error);
	}
	return 0;
}

static int read_rule_part(struct oh_scan *scan, unsigned *at, struct oh_error *error)
{
	struct nft *nft = scan->state;
	const struct oh_words *words = &scan->words;
	struct oh_rule *rule = &nft->rule;
	unsigned word = (*at)++;

	if (oh_word_is(words, word, "ip ip6") && oh_word_is(words, *at, "saddr daddr")) {
		nft->on_destination = oh_word_is(words, (*at)++, "daddr");
		return read_match(scan, at, error);
	}
	if (oh_word_is(words, word, "jump goto"))
		return oh_rule_jump(scan, rule, oh_word(words, (*at)++), error);
	if (oh_word_is(words, word, "{")) {
		nft->in_elements = true;
	} else if (verdict_at(words, word)) {
		rule->verdict = verdict_at(words, word);
	} else if (oh_word_is(words, word, "iif iifname oif oifname")) {
		rule->has_interface = true;
		*at += !oh_word_is(words, *at, "{");
	} else if (oh_word_is(words, word,
			      "packets bytes comment prefix level group name position")) {
		++*at;
	} else if (!rule->verdict && !oh_word_is(words, word, "counter log")) {
		rule->conditional = true;
	}
	return 0;
}

static void begin_rule(struct oh_scan *scan)
{
	struct nft *nft = scan->state;

	nft->rule = (struct oh_rule){0};
	nft->in_rule = scan->held = true;
	nft->set_type = SET_OF_OTHERS;
	/* What the line has given so far is not the rule's. */
	nft->rule.from = scan->queued;
}

static int end_rule(struct oh_scan *scan, struct oh_error *error)
{
	struct nft *nft = scan->state;

	nft->in_rule = false;
	return oh_rule_end(scan, &nft->rule, error);
}

/* Reads "set [FAMILY TABLE] NAME {" and the like. */
static void open_block(struct oh_scan *scan, unsigned *at)
{
	struct nft *nft = scan->state;
	const struct oh_words *words = &scan->words;
	unsigned kind = *at, end = oh_words_find(words, kind + 1, "{ = ;");
	bool has_elements = oh_word_is(words, kind, "element elements define");

	if (oh_word_is(words, kind, "set map element define")) {
		oh_scan_enter_list(scan, words->list[end - 1]);
		nft->set_type = SET_OF_UNKNOWN;
	}
	*at = end + oh_word_is(words, end, "=");
	if (!oh_word_is(words, *at, "{"))
		return;
	++*at;
	nft->in_elements = has_elements;
	nft->depth += !has_elements;
	if (oh_word_is(words, kind, "chain")) {
		oh_scan_enter_block(scan, words->list[end - 1]);
		nft->chain_depth = nft->depth;
	}
}

/* A block's settings, and the commands that clear the way for new ones. */
static bool is_harmless(const struct oh_scan *scan, unsigned at, unsigned end)
{
	const struct nft *nft = scan->state;
	const struct oh_words *words = &scan->words;

	for (unsigned i = at; i < end && !oh_word_is(words, at, "comment"); i++)
		if (oh_word_is_address(words, i))
			return false;
	return nft->depth || (oh_word_is(words, at, "flush delete destroy") &&
			      !oh_word_is(words, at + 1, "element rule"));
}

static int read_statement(struct oh_scan *scan, unsigned *at, struct oh_error *error)
{
	struct nft *nft = scan->state;
	const struct oh_words *words = &scan->words;
	unsigned end;

	*at = skip_verb(words, *at);
	end = oh_words_find(words, *at, "; }");
	if (oh_word_is(words, *at, "type typeof policy")) {
		nft->set_type = oh_word_is(words, *at + 1, "ipv4_addr ipv6_addr") ||
						(oh_word_is(words, *at + 1, "ip ip6") &&
						 oh_word_is(words, *at + 2, "saddr daddr"))
					? SET_OF_ADDRESSES
					: SET_OF_OTHERS;
	} else if (oh_word_is(words, *at, "rule")) {
		*at += 3 + oh_word_is(words, *at + 1, FAMILIES);
		oh_scan_enter_block(scan, oh_word(words, *at - 1));
		if (oh_words_find(words, 0, "insert") < *at)
			scan->precedence = OH_NONE_WINS;
		begin_rule(scan);
		return 0;
	} else if (nft->chain_depth || oh_word_is(words, *at, "ip ip6 iif iifname")) {
		begin_rule(scan);
		return 0;
	} else if (oh_word_is(words, *at,
			      "table chain set map element elements define flowtable") ||
		   (nft->depth && oh_word_is(words, words->count - 1, "{"))) {
		bool is_variable = oh_word_is(words, *at, "define");

		open_block(scan, at);
		return is_variable && !nft->in_elements && *at < words->count
			       ? read_element(scan, at, error)
			       : 0;
	} else if (oh_word_is(words, *at, "include")) {
		oh_scan_note(scan, "the file includes %s, which was not read",
			     oh_word(words, *at + 1));
	} else if (!is_harmless(scan, *at, end)) {
		return OH_FOREIGN;
	}
	*at = end;
	return 0;
}

static int read_part(struct oh_scan *scan, unsigned *at, struct oh_error *error)
{
	struct nft *nft = scan->state;
	const struct oh_words *words = &scan->words;
	bool closes = oh_word_is(words, *at, "}");

	if (nft->in_elements) {
		if (!closes && !oh_word_is(words, *at, ","))
			return read_element(scan, at, error);
		nft->in_elements = !closes;
		if (closes && nft->in_rule)
			nft->set_type = SET_OF_OTHERS;
	} else if (!closes && !oh_word_is(words, *at, ";")) {
		return nft->in_rule ? read_rule_part(scan, at, error)
				    : read_statement(scan, at, error);
	} else if (nft->in_rule) {
		return end_rule(scan, error);
	} else if (closes) {
		if (nft->depth == nft->chain_depth)
			nft->chain_depth = 0;
		nft->depth -= nft->depth > 0;
	}
	++*at;
	return 0;
}

static int line(struct oh_scan *scan, struct oh_error *error)
{
	struct nft *nft = scan->state;
	int rc = 0;

	for (unsigned at = 0; at < scan->words.count && rc == 0;)
		rc = read_part(scan, &at, error);
	if (rc < 0)
		nft->in_rule = false;
	return nft->in_rule && !nft->in_elements ? end_rule(scan, error) : rc;
}

static int finish(struct oh_scan *scan, struct oh_error *error)
{
	const struct nft *nft = scan->state;

	if (nft->depth || nft->in_elements)
		return oh_fail(error, EINVAL, "a brace is never closed; is the file cut off?");
	return 0;
}

const struct oh_format oh_format_nft = {
	"nftables", OH_FIRST_WINS, false, sizeof(struct nft), claim, line, .finish = finish};
