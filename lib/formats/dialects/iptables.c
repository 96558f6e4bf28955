/* SPDX-License-Identifier: BSD-3-Clause */
/* iptables-save, `iptables -S`, scripts of iptables commands, and the tables of `iptables -nL`. */
#include "lib/formats/dialects/dialects.h"

#define OTHER_TARGETS                                                                            \
	"log nflog ulog mark connmark masquerade snat dnat redirect netmap tcpmss tos dscp ttl " \
	"ct notrack trace tee tproxy set classify audit nfqueue queue synproxy checksum"

struct saved {
	bool in_table; /* between *filter and COMMIT */
};

static bool is_program(const char *word)
{
	const char *name = strrchr(word, '/');

	name = name ? name + 1 : word;
	return *word == '$' || strncmp(name, "iptables", 8) == 0 ||
	       strncmp(name, "ip6tables", 9) == 0;
}

/* Where the options start, past "[0:0]" or "sudo iptables". */
static unsigned find_options(const struct oh_words *words)
{
	unsigned at = oh_word_is(words, 0, "sudo");

	return oh_word_is(words, 0, "[") ? 3 : at + is_program(oh_word(words, at));
}

static enum oh_claim claim(const struct oh_scan *scan)
{
	const struct oh_words *words = &scan->words;
	unsigned at = find_options(words);

	if (words->count == 1 && oh_word_is(words, 0, "*filter *raw *mangle *nat *security"))
		return OH_OPENS;
	return *oh_word(words, at) == '-' &&
			       oh_words_find(words, at, "-j --jump -g --goto") < words->count
		       ? OH_MINE
		       : OH_NOT_MINE;
}

static int read_target(struct oh_scan *scan, struct oh_rule *rule, const char *target,
		       struct oh_error *error)
{
	if (oh_field_is(target, "drop reject tarpit"))
		rule->verdict = OH_DENIED;
	else if (oh_field_is(target, "accept return"))
		rule->verdict = OH_ALLOWED;
	else if (*target && !oh_field_is(target, OTHER_TARGETS))
		return oh_rule_jump(scan, rule, target, error);
	return 0;
}

/* One option may have several, parted by commas. */
static int read_addresses(struct oh_scan *scan, struct oh_rule *rule, unsigned *at,
			  bool is_destination, struct oh_error *error)
{
	const struct oh_words *words = &scan->words;
	struct oh_network network;
	int rc;

	for (;; *at += 2) {
		const char *word = oh_word(words, *at);

		rule->negated |= *word == '!';
		word = oh_field_is(word, "0/0 anywhere") ? "0.0.0.0/0" : word + (*word == '!');
		rc = oh_network_parse(word, &network, error);
		if (rc == 0)
			rc = oh_rule_match(scan, rule, &network, is_destination, OH_LISTED, error);
		if (rc < 0 || !oh_word_is(words, *at + 1, ","))
			return rc;
	}
}

/* Reads the option at `at`, and leaves `at` on its last word. */
static int read_option(struct oh_scan *scan, struct oh_rule *rule, unsigned *at,
		       const char **target, struct oh_error *error)
{
	const struct oh_words *words = &scan->words;
	const char *option = words->list[*at];
	unsigned value = *at + 1 + oh_word_is(words, *at + 1, "= !");
	bool is_destination =
		strcmp(option, "-d") == 0 || oh_field_is(option, "--destination --dst --dst-range");

	if (is_destination || oh_field_is(option, "-s --source --src --src-range")) {
		rule->negated |= oh_word_is(words, *at - 1, "!") || oh_word_is(words, *at + 1, "!");
		*at = value;
		return read_addresses(scan, rule, at, is_destination, error);
	}
	if (strcmp(option, "-D") == 0 || strcmp(option, "-R") == 0 ||
	    oh_field_is(option, "--delete --replace"))
		return oh_doubt(error, "this line changes an earlier rule; use iptables-save");
	if (strcmp(option, "-A") == 0 || strcmp(option, "-I") == 0 ||
	    oh_field_is(option, "--append --insert")) {
		oh_scan_enter_block(scan, oh_word(words, value));
		if (option[1] == 'I' || option[2] == 'i')
			scan->precedence = OH_NONE_WINS;
		value += oh_word_is_number(words, value + 1);
	} else if (oh_field_is(option, "-j --jump -g --goto")) {
		*target = oh_word(words, value);
	} else if (oh_field_is(option, "-i -o --in-interface --out-interface")) {
		rule->has_interface = true;
	} else if (oh_field_is(option, "-p --protocol")) {
		rule->conditional |= !oh_word_is(words, value, "all 0");
	} else if (!oh_field_is(option, "-m --match -t --table --comment --reject-with")) {
		/* Options after the target are the target's. */
		rule->conditional |= *option == '-' &&
				     !oh_field_is(option, "-w --wait -4 -6 -c -v") &&
				     !(*target && oh_field_is(*target, OTHER_TARGETS));
		return 0;
	}
	*at = value;
	return 0;
}

static int line(struct oh_scan *scan, struct oh_error *error)
{
	struct saved *saved = scan->state;
	const struct oh_words *words = &scan->words;
	const char *first = words->list[0], *target = "";
	unsigned at = find_options(words);
	struct oh_rule rule = {0};
	int rc = 0;

	if (*first == '*' || strcmp(first, "COMMIT") == 0) {
		saved->in_table = *first == '*';
		return 0;
	}
	/* A chain's policy, or a script's variable. */
	if (*first == ':' || (oh_word_is(words, 1, "=") && !oh_words_hold_address(words)))
		return 0;
	if (*oh_word(words, at) != '-')
		return OH_FOREIGN;
	for (; at < words->count && rc == 0; at++)
		if (!words->quoted[at])
			rc = read_option(scan, &rule, &at, &target, error);
	if (rc == 0)
		rc = read_target(scan, &rule, target, error);
	return rc < 0 ? rc : oh_rule_end(scan, &rule, error);
}

static int finish(struct oh_scan *scan, struct oh_error *error OH_UNUSED)
{
	const struct saved *saved = scan->state;

	if (saved->in_table)
		oh_scan_note(scan, "the last table has no COMMIT; is the file cut off?");
	return 0;
}

const struct oh_format oh_format_iptables = {
	"iptables", OH_FIRST_WINS, false, sizeof(struct saved), claim, line, .finish = finish};

static enum oh_claim claim_listing(const struct oh_scan *scan)
{
	const struct oh_words *words = &scan->words;

	return strcmp(words->list[0], "Chain") == 0 && oh_word_is(words, 2, "(") ? OH_OPENS
										 : OH_NOT_MINE;
}

/* [NUMBER] [PACKETS BYTES] TARGET PROTOCOL [--] [IN OUT] SOURCE DESTINATION [MORE] */
static int listing_line(struct oh_scan *scan, struct oh_error *error)
{
	const struct oh_words *words = &scan->words;
	struct oh_rule rule = {0};
	unsigned target = 0, source, more;
	int rc;

	if (claim_listing(scan))
		oh_scan_enter_block(scan, oh_word(words, 1));
	if (oh_word_is(words, 0, "chain target pkts num"))
		return 0;
	while (*oh_word(words, target) >= '0' && *oh_word(words, target) <= '9')
		target++;
	for (source = 1; source < words->count; source++) {
		const char *word = words->list[source];

		if (oh_field_looks_like_address(word + (*word == '!')) ||
		    strcmp(word, "anywhere") == 0)
			break;
		rule.has_interface |= source > target + 1 && !oh_field_is(word, "-- *");
	}
	if (source + 1 >= words->count)
		return OH_FOREIGN;
	more = source + 2 + 2 * oh_word_is(words, source + 2, "reject-with");
	rule.conditional = !oh_word_is(words, target + 1, "all 0") ||
			   (more < words->count && !oh_word_is(words, more, "/*"));
	rc = read_addresses(scan, &rule, &source, false, error);
	source++;
	if (rc == 0)
		rc = read_addresses(scan, &rule, &source, true, error);
	if (rc == 0 && target < source - 1)
		rc = read_target(scan, &rule, words->list[target], error);
	return rc < 0 ? rc : oh_rule_end(scan, &rule, error);
}

const struct oh_format oh_format_iptables_list = {"iptables -L", OH_FIRST_WINS,
						  .claim = claim_listing, .line = listing_line};
