/* SPDX-License-Identifier: BSD-3-Clause */
#include "app/features/acl/rule.h"

#include <stdlib.h>
#include <strings.h>

#include "app/datapath/transport.h"
#include "lib/base/number.h"

/* The fields of ranges come first, under their own numbers. */
enum keyword {
	WORD_TCP_FLAGS = OH_MATCH_TCP_FLAGS,
	WORD_FROM,
	WORD_TO,
	WORD_SEQ,
	WORD_FRAGMENT_KIND,
	WORD_DF,
	WORD_POLICE,
	WORD_MARK,
	WORD_VIA,
	WORD_VRF,
	/* These have no value. */
	WORD_PASS,
	WORD_DROP,
	WORD_REJECT,
	WORD_FRAGMENT,
	WORD_IPV4,
	WORD_IPV6,
	KEYWORDS,
};

static const char *const keywords[KEYWORDS] = {
	[WORD_TCP_FLAGS] = "tcp-flags",
	[WORD_FROM] = "from",
	[WORD_TO] = "to",
	[WORD_SEQ] = "seq",
	[WORD_FRAGMENT_KIND] = "fragment-kind",
	[WORD_DF] = "df",
	[WORD_POLICE] = "police",
	[WORD_MARK] = "mark",
	[WORD_VIA] = "via",
	[WORD_VRF] = "vrf",
	[WORD_PASS] = "pass",
	[WORD_DROP] = "drop",
	[WORD_REJECT] = "reject",
	[WORD_FRAGMENT] = "fragment",
	[WORD_IPV4] = "ipv4",
	[WORD_IPV6] = "ipv6",
};

static const enum keyword action_words[] = {
	[ACTION_PASS] = WORD_PASS, [ACTION_DROP] = WORD_DROP, [ACTION_REJECT] = WORD_REJECT,
	[ACTION_VIA] = WORD_VIA,   [ACTION_VRF] = WORD_VRF,
};

static const char *spelling(unsigned keyword)
{
	return keyword < OH_MATCH_TCP_FLAGS ? field_keywords[keyword] : keywords[keyword];
}

/* KEYWORDS if it is none. */
static unsigned find_keyword(const char *word)
{
	unsigned keyword = 0;

	while (keyword < KEYWORDS &&
	       ((*word | 0x20) != *spelling(keyword) || strcasecmp(word, spelling(keyword)) != 0))
		keyword++;
	return keyword;
}

static bool was_given(const struct rule *rule, unsigned keyword)
{
	return rule->given >> keyword & 1;
}

static int take_name(const char *word, char name[ACL_NAME_SIZE], struct oh_error *error)
{
	if (!*word || strlen(word) >= ACL_NAME_SIZE)
		return oh_fail(error, EINVAL, "a name has 1 to %u bytes", ACL_NAME_SIZE - 1);
	memcpy(name, word, strlen(word) + 1);
	return 0;
}

static int take_family(struct rule *rule, enum oh_family family, struct oh_error *error)
{
	if (rule->families & ~(1U << family))
		return oh_fail(error, EINVAL, "the rule mixes IPv4 and IPv6");
	rule->families = 1U << family;
	return 0;
}

static int take_side(struct rule *rule, struct rule_side *side, const char *word,
		     struct oh_error *error)
{
	if (*word == '@')
		return take_name(word + 1, side->list, error);
	if (strcasecmp(word, "any") == 0 || strcasecmp(word, "all") == 0)
		return 0;
	side->has_prefix = true;
	if (oh_prefix_parse_strict(word, &side->prefix, error) < 0)
		return -EINVAL;
	return take_family(rule, side->prefix.addr.family, error);
}

static int take_number(const char *word, uint32_t max, uint32_t *number, struct oh_error *error)
{
	uint64_t value;

	if (!oh_parse_uint(word, max, &value))
		return oh_fail(error, EINVAL, "%s is not a number from 0 to %u", words_show(word).s,
			       max);
	*number = value;
	return 0;
}

static int take_action(struct rule *rule, enum rule_action action, struct oh_error *error)
{
	if (was_given(rule, action_words[rule->action]))
		return oh_fail(error, EINVAL, "the rule has the action %s already",
			       keywords[action_words[rule->action]]);
	rule->action = action;
	return 0;
}

static int take_action_word(struct rule *rule, unsigned keyword, const char *value,
			    struct oh_error *error)
{
	uint16_t dscp;

	rule->has_action = true;
	switch (keyword) {
	case WORD_POLICE:
		return take_name(value, rule->policer, error);
	case WORD_MARK:
		if (value_read(OH_MATCH_DSCP, value, &dscp, error) < 0)
			return -EINVAL;
		rule->marks = true;
		rule->dscp = dscp;
		return 0;
	case WORD_VIA:
		if (oh_addr_parse(value, &rule->gateway, error) < 0 ||
		    take_family(rule, rule->gateway.family, error) < 0)
			return -EINVAL;
		return take_action(rule, ACTION_VIA, error);
	case WORD_VRF:
		return take_name(value, rule->vrf, error) < 0
			       ? -EINVAL
			       : take_action(rule, ACTION_VRF, error);
	default:
		return take_action(rule, ACTION_PASS + keyword - WORD_PASS, error);
	}
}

static int take_value(struct rule *rule, unsigned keyword, const char *value,
		      struct oh_error *error)
{
	uint32_t bit;

	if (keyword < OH_MATCH_TCP_FLAGS)
		return ranges_read(keyword, value, &rule->fields[keyword], error);
	switch (keyword) {
	case WORD_TCP_FLAGS:
		return flags_read(value, &rule->flags, error);
	case WORD_FROM:
	case WORD_TO:
		return take_side(rule, &rule->sides[keyword == WORD_TO], value, error);
	case WORD_SEQ:
		rule->has_seq = true;
		return take_number(value, UINT32_MAX, &rule->seq, error);
	case WORD_FRAGMENT:
	case WORD_FRAGMENT_KIND:
		if (rule->fragments)
			return oh_fail(error, EINVAL, "give fragment or fragment-kind, not both");
		return fragments_read(keyword == WORD_FRAGMENT ? "first,later" : value,
				      &rule->fragments, error);
	case WORD_DF:
		if (take_number(value, 1, &bit, error) < 0)
			return -EINVAL;
		rule->df = bit ? DF_SET : DF_CLEAR;
		return 0;
	case WORD_IPV4:
	case WORD_IPV6:
		return take_family(rule, keyword == WORD_IPV4 ? OH_IPV4 : OH_IPV6, error);
	default:
		return take_action_word(rule, keyword, value, error);
	}
}

static int take(struct rule *rule, unsigned keyword, const char *value, struct oh_error *error)
{
	int rc;

	if (was_given(rule, keyword))
		return oh_fail(error, EINVAL, "\"%s\" is given twice", spelling(keyword));
	rc = take_value(rule, keyword, value, error);
	if (rc < 0)
		oh_error_prefix(error, "%s", spelling(keyword));
	rule->given |= 1U << keyword;
	return rc;
}

static int refuse_word(const char *word, struct oh_error *error)
{
	return oh_fail(error, EINVAL,
		       "unknown word %s; a rule has matches such as from, to, proto and dport, and "
		       "an action such as pass or drop",
		       words_show(word).s);
}

int rule_take(struct rule *rule, const char *keyword, const char *value, struct oh_error *error)
{
	unsigned found = find_keyword(keyword);

	return found == KEYWORDS ? refuse_word(keyword, error) : take(rule, found, value, error);
}

static bool is_joint(char c)
{
	return c && strchr(",-/|", c);
}

/* "80, 443" and "10.0.0.0 / 8" are one value each. Returns its last word. */
static struct word *join_value(struct word *value, const struct word *end)
{
	char *text = (char *)value->text, *tail = text + value->length;

	while (value + 1 < end && tail > text && (is_joint(tail[-1]) || is_joint(*value[1].text))) {
		value++;
		tail = (char *)memmove(tail, value->text, value->length + 1) + value->length;
	}
	return value;
}

int rule_take_words(struct rule *rule, struct word *words, unsigned count, struct oh_error *error)
{
	int rc = 0;

	for (struct word *word = words, *end = words + count; rc == 0 && word < end; word++) {
		unsigned keyword = find_keyword(word->text);
		const char *value = "";

		if (keyword == KEYWORDS)
			return refuse_word(word->text, error);
		if (keyword < WORD_PASS) {
			if (++word == end)
				return oh_fail(error, EINVAL, "expected a value after \"%s\"",
					       spelling(keyword));
			value = word->text;
			/* A name may start or end with anything. */
			if (keyword < WORD_POLICE && *value != '@')
				word = join_value(word, end);
		}
		rc = take(rule, keyword, value, error);
	}
	return rc;
}

static bool tests_ports(const struct rule *rule)
{
	return was_given(rule, OH_MATCH_SOURCE_PORT) || was_given(rule, OH_MATCH_DESTINATION_PORT);
}

static bool tests_icmp(const struct rule *rule)
{
	return was_given(rule, OH_MATCH_ICMP_TYPE) || was_given(rule, OH_MATCH_ICMP_CODE);
}

bool rule_tests_transport(const struct rule *rule)
{
	return tests_ports(rule) || tests_icmp(rule) || rule->flags.count;
}

static bool has_tested_fields(const struct rule *rule, unsigned protocol)
{
	bool icmp = (protocol == IPPROTO_ICMP && rule->families != 1U << OH_IPV6) ||
		    (protocol == IPPROTO_ICMPV6 && rule->families != 1U << OH_IPV4);

	return (!tests_ports(rule) || PROTOCOL_HAS_PORTS(protocol)) &&
	       (!tests_icmp(rule) || icmp) && (!rule->flags.count || protocol == IPPROTO_TCP);
}

static bool some_protocol_fits(const struct rule *rule)
{
	static const struct rule_field any = {1, {{0, UINT8_MAX}}};
	const struct rule_field *field =
		was_given(rule, OH_MATCH_PROTOCOL) ? &rule->fields[OH_MATCH_PROTOCOL] : &any;

	for (unsigned i = 0; i < field->count; i++)
		for (unsigned value = field->ranges[i].first; value <= field->ranges[i].last;
		     value++)
			if (has_tested_fields(rule, value))
				return true;
	return false;
}

int rule_check(const struct rule *rule, struct oh_error *error)
{
	bool discards = rule->action == ACTION_DROP || rule->action == ACTION_REJECT;

	if (!rule->has_action)
		return oh_fail(error, EINVAL,
			       "the rule has no action: pass, drop, reject, police POLICER, "
			       "mark DSCP, via GATEWAY or vrf NAME");
	if (discards && (rule->marks || *rule->policer))
		return oh_fail(error, EINVAL, "%s goes with no other action",
			       keywords[action_words[rule->action]]);
	if (!some_protocol_fits(rule))
		return oh_fail(error, EDOM,
			       "no packet can match: only tcp, udp, sctp, dccp and udplite have "
			       "ports, only tcp has flags, and only IPv4's icmp and IPv6's icmpv6 "
			       "have a type and a code");
	if (rule_tests_transport(rule) && rule->fragments &&
	    !(rule->fragments & (OH_FRAGMENT_NONE | OH_FRAGMENT_FIRST)))
		return oh_fail(error, EDOM,
			       "no packet can match: a later fragment has no ports, flags or ICMP "
			       "header");
	return 0;
}

static void add_keyword(struct text *text, unsigned keyword)
{
	text_add(text, text->end > text->start ? " " : "");
	text_add(text, spelling(keyword));
	text_add(text, keyword < WORD_PASS ? " " : "");
}

/* False without memory. */
static bool add_name(struct text *text, unsigned keyword, const char *sigil, const char *name)
{
	char *quoted;

	if (!*name)
		return true;
	quoted = command_quote(name);
	add_keyword(text, keyword);
	text_add(text, sigil);
	text_add(text, quoted ? quoted : "");
	free(quoted);
	return quoted != NULL;
}

static bool write_addresses(const struct rule *rule, struct text *text)
{
	bool whole = true;

	if (rule->families && !rule->sides[0].has_prefix && !rule->sides[1].has_prefix &&
	    rule->action != ACTION_VIA)
		add_keyword(text, rule->families == 1U << OH_IPV4 ? WORD_IPV4 : WORD_IPV6);
	for (unsigned side = 0; side < 2; side++) {
		whole &= add_name(text, WORD_FROM + side, "@", rule->sides[side].list);
		if (rule->sides[side].has_prefix) {
			add_keyword(text, WORD_FROM + side);
			text_add(text, oh_prefix_text(&rule->sides[side].prefix).s);
		}
	}
	return whole;
}

static void write_fields(const struct rule *rule, struct text *text)
{
	for (unsigned field = 0; field < OH_MATCH_TCP_FLAGS; field++) {
		if (rule->fields[field].count) {
			add_keyword(text, field);
			ranges_write(field, &rule->fields[field], text);
		}
	}
	if (rule->flags.count) {
		add_keyword(text, WORD_TCP_FLAGS);
		flags_write(&rule->flags, text);
	}
	if (rule->fragments == FRAGMENTS_ALL) {
		add_keyword(text, WORD_FRAGMENT);
	} else if (rule->fragments) {
		add_keyword(text, WORD_FRAGMENT_KIND);
		fragments_write(rule->fragments, text);
	}
	if (rule->df != DF_EITHER) {
		add_keyword(text, WORD_DF);
		text_add_number(text, rule->df == DF_SET);
	}
}

static bool write_action(const struct rule *rule, struct text *text)
{
	if (!add_name(text, WORD_POLICE, "", rule->policer))
		return false;
	if (rule->marks) {
		add_keyword(text, WORD_MARK);
		text_add_number(text, rule->dscp);
	}
	if (rule->action == ACTION_VRF)
		return add_name(text, WORD_VRF, "", rule->vrf);
	if (rule->action != ACTION_PASS || !(rule->marks || *rule->policer))
		add_keyword(text, action_words[rule->action]);
	if (rule->action == ACTION_VIA)
		text_add(text, oh_addr_text(&rule->gateway).s);
	return true;
}

int rule_write(const struct rule *rule, char written[RULE_TEXT_SIZE])
{
	struct text text = {written, written};

	if (!write_addresses(rule, &text))
		return -ENOMEM;
	write_fields(rule, &text);
	return write_action(rule, &text) ? (int)(text.end - written) : -ENOMEM;
}

void rule_read_back(const char *text, struct rule *rule)
{
	struct word words[COMMAND_WORDS_MAX];
	char line[RULE_TEXT_SIZE];

	memset(rule, 0, sizeof(*rule));
	memcpy(line, text, strlen(text) + 1);
	rule_take_words(rule, words, words_split(line, words, NULL), NULL);
}

/* The values of the flags' byte that some alternative takes. */
static struct oh_ranges flag_ranges(const struct rule *rule, struct oh_range *ranges)
{
	unsigned count = 0;

	for (unsigned value = 0; value <= UINT8_MAX; value++) {
		bool taken = false;

		for (unsigned i = 0; i < rule->flags.count; i++)
			taken |= (value & rule->flags.any[i].mask) == rule->flags.any[i].value;
		if (taken && count && ranges[count - 1].last + 1U == value)
			ranges[count - 1].last = value;
		else if (taken)
			ranges[count++] = (struct oh_range){value, value};
	}
	return (struct oh_ranges){ranges, count};
}

struct oh_match rule_match(const struct rule *rule, struct oh_range flags[UINT8_MAX + 1])
{
	unsigned kinds = rule->fragments ? rule->fragments : OH_FRAGMENT_NONE | FRAGMENTS_ALL;
	struct oh_match match = {.families = rule->families};

	for (unsigned side = 0; side < 2; side++)
		match.prefixes[side] = rule->sides[side].prefix;
	for (unsigned field = 0; field < OH_MATCH_TCP_FLAGS; field++)
		match.fields[field] =
			(struct oh_ranges){rule->fields[field].ranges, rule->fields[field].count};
	if (rule->flags.count == 1 && rule->flags.any[0].mask) {
		match.tcp_flags = rule->flags.any[0].value;
		match.tcp_flags_mask = rule->flags.any[0].mask;
	} else if (rule->flags.count) {
		match.fields[OH_MATCH_TCP_FLAGS] = flag_ranges(rule, flags);
	}
	if (rule->fragments || rule->df != DF_EITHER)
		match.fragments = (rule->df != DF_SET ? kinds : 0) |
				  (rule->df != DF_CLEAR ? kinds << OH_FRAGMENT_DF_SHIFT : 0);
	return match;
}
