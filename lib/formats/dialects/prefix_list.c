/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * Prefix lists, as bgpq4 writes them and routers show them: Cisco IOS and XR, FRR, Arista, Juniper,
 * Nokia, Huawei, BIRD and OpenBGPD. Their wordings are so alike that one vocabulary serves all.
 * The lengths that an entry admits, as in "le 24", lie within its prefix and add no address.
 */
#include "lib/formats/dialects/dialects.h"

/* Each is followed by the list's name. */
#define KINDS                                                                           \
	"prefix-list prefix-set ip-prefix ipv6-prefix ip-prefix-list ipv6-prefix-list " \
	"route-filter-list policy-statement"
#define LENGTHS                                                                                 \
	"ge le eq greater-equal less-equal upto prefix-length-range prefixlen orlonger longer " \
	"or-longer through-length start-length end-length range >= <="
#define FILLERS                                                                                    \
	"{ } [ ] , ; = - ip ipv6 seq index exact prefix route-filter type through create xpl set " \
	"define from then replace: policy-options end-set end-list configure /configure router "   \
	"filter match-list begin commit exit end quit entries entries: zebra: bgp:"

static enum oh_claim claim(const struct oh_scan *scan)
{
	const struct oh_words *words = &scan->words;
	unsigned kind = oh_words_find(words, 0, KINDS), at = oh_word_is(words, 0, "define");

	if (kind < OH_MIN(words->count - 1, 4) &&
	    (kind == 0 || oh_word_is(words, kind - 1, FILLERS " no undo delete")))
		return oh_words_hold_address(words) || words->count > kind + 3 + (kind > 0)
			       ? OH_MINE
			       : OH_OPENS;
	if ((oh_word_is(words, at + 1, "=") && oh_word_is(words, at + 2, "[")) ||
	    (oh_word_is(words, 0, "prefix policy-options") && oh_word_is(words, 1, "{")))
		return OH_OPENS;
	return oh_word_is(words, 0, "route-filter") ? OH_MINE : OH_NOT_MINE;
}

static bool is_length(const char *word)
{
	return *word && !word[strspn(word, "0123456789/-")];
}

/* Huawei parts the length by a blank, and BIRD marks longer prefixes with a plus. */
static int read_prefix(struct oh_scan *scan, unsigned *at, struct oh_network *network,
		       bool *has_lengths, struct oh_error *error)
{
	const struct oh_words *words = &scan->words;
	char *last = words->list[*at] + strlen(words->list[*at]) - 1;
	int rc;

	*has_lengths = *last == '+';
	if (*has_lengths)
		*last = '\0';
	rc = oh_network_read(words->list, words->count, at, network, error);
	if (rc == 0 && network->bare && oh_word_is_number(words, *at))
		rc = oh_network_set_length(network, words->list[(*at)++], error);
	*has_lengths |= oh_word_is(words, *at, LENGTHS) ||
			(oh_word_is(words, *at, "{") && oh_word_is_number(words, *at + 1));
	return rc;
}

static int read_entry(struct oh_scan *scan, unsigned *at, enum oh_verdict verdict,
		      struct oh_error *error)
{
	struct oh_network network;
	bool has_lengths;
	int rc = read_prefix(scan, at, &network, &has_lengths, error);

	if (rc < 0)
		return rc;
	if (oh_network_is_everything(&network) && !network.masked &&
	    (has_lengths || verdict == OH_DENIED))
		return oh_scan_catch_all(scan, verdict);
	return oh_scan_emit(scan, &network, verdict, error);
}

static int line(struct oh_scan *scan, struct oh_error *error)
{
	const struct oh_words *words = &scan->words;
	bool denies = oh_words_find(words, 0, "deny reject") < words->count;
	enum oh_verdict verdict = denies ? OH_DENIED : OH_ALLOWED;
	bool has_address = oh_words_hold_address(words);
	int rc = 0;

	if (oh_word_is(words, 0, "no undo delete"))
		return has_address ? OH_FOREIGN : 0;
	if (oh_word_is(words, 0, "inactive:") && has_address)
		return oh_scan_omit(scan, OH_OMIT_DISABLED);
	for (unsigned at = 0; at < words->count && rc == 0;) {
		if (oh_word_is_address(words, at)) {
			rc = read_entry(scan, &at, verdict, error);
		} else if (oh_word_is(words, at, "description remark ( count:")) {
			break;
		} else if (oh_word_is(words, at, "permit deny")) {
			oh_scan_follow_sequence(scan, oh_word(words, at - 1));
			if (oh_word_is(words, ++at, "any"))
				return oh_scan_catch_all(scan, verdict);
			if (!has_address)
				return OH_FOREIGN;
		} else if (oh_word_is(words, at, FILLERS " " LENGTHS " accept reject") ||
			   is_length(words->list[at])) {
			at++;
		} else if (oh_word_is(words, at, KINDS " term")) {
			if (!oh_word_is(words, at, "term"))
				oh_scan_enter_list(scan, oh_word(words, at + 1));
			at += 2;
		} else if (oh_word_is(words, at + 1, "=")) {
			oh_scan_enter_list(scan, words->list[at++]);
		} else {
			return OH_FOREIGN;
		}
	}
	return rc;
}

const struct oh_format oh_format_prefix_list = {"prefix list", OH_FIRST_WINS, true, .claim = claim,
						.line = line};
