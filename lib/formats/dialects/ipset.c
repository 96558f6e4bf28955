/* SPDX-License-Identifier: BSD-3-Clause */
/* `ipset save`, `ipset list`, and scripts of ipset commands. */
#include <stdio.h>

#include "lib/formats/dialects/dialects.h"

struct set {
	char name[OH_NAME_SIZE];
	bool has_no_addresses;
	char netmask[sizeof(struct oh_text)]; /* each member stands for such a subnet; or empty */
};

struct ipset {
	struct set listed; /* in `ipset list` */
	unsigned odd_count;
	struct set odd[OH_SETS_MAX]; /* those whose members do not speak for themselves */
};

/* Where the command is, past "sudo ipset -exist". */
static unsigned find_command(const struct oh_words *words)
{
	unsigned at = 0;

	while (oh_word_is(words, at, "sudo ipset /sbin/ipset /usr/sbin/ipset -! -exist -q -quiet"))
		at++;
	return at;
}

static bool is_type(const char *word)
{
	return strncmp(word, "hash:", 5) == 0 || strncmp(word, "bitmap:", 7) == 0 ||
	       oh_field_is(word, "list:set iphash nethash iptree");
}

static enum oh_claim claim(const struct oh_scan *scan)
{
	const struct oh_words *words = &scan->words;
	unsigned at = find_command(words);

	if ((oh_word_is(words, 0, "type:") && is_type(oh_word(words, 1))) ||
	    (oh_word_is(words, at, "create -n") && is_type(oh_word(words, at + 2))))
		return OH_OPENS;
	return oh_word_is(words, at, "add -a") && oh_word_is_address(words, at + 2) &&
			       !oh_word_is(words, at + 1, "blackhole unreachable prohibit") &&
			       !oh_word_is(words, at + 3, "via dev")
		       ? OH_MINE
		       : OH_NOT_MINE;
}

static void describe(struct set *set, const struct oh_words *words, const char *type)
{
	unsigned netmask = oh_words_find(words, 0, "netmask --netmask bitmask");

	if (type)
		set->has_no_addresses = oh_field_is(type, "hash:mac bitmap:port list:set");
	snprintf(set->netmask, sizeof(set->netmask), "%s", oh_word(words, netmask + 1));
}

static int create(struct ipset *ipset, const struct oh_words *words, unsigned at,
		  struct oh_error *error)
{
	struct set set = {0};

	snprintf(set.name, sizeof(set.name), "%s", oh_word(words, at + 1));
	describe(&set, words, oh_word(words, at + 2));
	if (!set.has_no_addresses && !set.netmask[0])
		return 0;
	if (ipset->odd_count == OH_SETS_MAX)
		return oh_fail(error, EINVAL,
			       "the file has too many sets; export the one that is meant");
	ipset->odd[ipset->odd_count++] = set;
	return 0;
}

static int read_member(struct oh_scan *scan, const struct set *set, unsigned at,
		       struct oh_error *error)
{
	const struct oh_words *words = &scan->words;
	enum oh_verdict verdict = OH_LISTED;
	struct oh_network network;

	if (set && set->has_no_addresses)
		return oh_scan_omit(scan, OH_OMIT_NO_ADDRESS);
	if (oh_network_parse(oh_word(words, at++), &network, error) < 0)
		return -EINVAL;
	/* As in a set of hash:ip,port. */
	if (oh_word_is(words, at, ","))
		return oh_scan_omit(scan, OH_OMIT_CONDITIONAL);
	for (; at < words->count; at++) {
		if (oh_word_is(words, at, "nomatch"))
			verdict = OH_EXCEPTED;
		else if (oh_word_is(words, at,
				    "timeout packets bytes comment skbmark skbprio skbqueue"))
			at++;
		else if (!oh_word_is(words, at, "-exist -! ;"))
			return OH_FOREIGN;
	}
	if (set && set->netmask[0] && network.bare &&
	    oh_network_set_length(&network, set->netmask, error) < 0)
		return -EINVAL;
	return oh_scan_emit(scan, &network, verdict, error);
}

static int read_listing(struct oh_scan *scan, struct oh_error *error)
{
	struct set *set = &((struct ipset *)scan->state)->listed;
	const struct oh_words *words = &scan->words;

	if (oh_word_is(words, 0, "name:")) {
		snprintf(set->name, sizeof(set->name), "%s", oh_word(words, 1));
		oh_scan_enter_list(scan, set->name);
	} else if (oh_word_is(words, 0, "type: header:")) {
		describe(set, words, oh_word_is(words, 0, "type:") ? oh_word(words, 1) : NULL);
	} else if (!oh_word_is(words, 0, "revision: size references: number members:")) {
		return set->name[0] ? read_member(scan, set, 0, error) : OH_FOREIGN;
	}
	return 0;
}

static int line(struct oh_scan *scan, struct oh_error *error)
{
	struct ipset *ipset = scan->state;
	const struct oh_words *words = &scan->words;
	unsigned at = oh_word_is(words, 0, "add") ? 0 : find_command(words);
	const char *name = oh_word(words, at + 1);
	const struct set *set = NULL;

	if (oh_word_is(words, at, "add -a")) {
		for (unsigned i = 0; i < ipset->odd_count; i++)
			if (strcmp(ipset->odd[i].name, name) == 0)
				set = &ipset->odd[i];
		oh_scan_enter_list(scan, name);
		return read_member(scan, set, at + 2, error);
	}
	if (oh_word_is(words, at, "create -n"))
		return create(ipset, words, at, error);
	if (oh_word_is(words, at, "flush swap destroy rename commit -f -w -x"))
		return 0;
	/* The rule that a script puts its set to work with. */
	if (oh_words_find(words, 0, "--match-set") < words->count)
		return 0;
	return read_listing(scan, error);
}

const struct oh_format oh_format_ipset = {"ipset", .state_size = sizeof(struct ipset),
					  .claim = claim, .line = line};
