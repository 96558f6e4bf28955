/* SPDX-License-Identifier: BSD-3-Clause */
/* MikroTik RouterOS: address lists as exported, scripted or printed, and routing filters. */
#include "lib/formats/dialects/dialects.h"

struct routeros {
	enum {
		MENU_UNKNOWN,
		MENU_ADDRESS_LIST,
		MENU_ROUTING_FILTER,
		MENU_OTHER,
	} menu;
	bool is_printed;
	bool next_is_disabled; /* a printed entry's flags stand before its comment, a line above */
};

/* The value of KEY=VALUE among the words from `from` to `end`; or NULL. */
static const char *find_value(const struct oh_words *words, unsigned from, unsigned end,
			      const char *key)
{
	for (unsigned at = from; at + 2 < end; at++)
		if (*words->list[at + 1] == '=' && oh_word_is(words, at + 1, "=") &&
		    oh_word_is(words, at, key))
			return words->list[at + 2];
	return NULL;
}

static bool is_menu(const char *word)
{
	return oh_field_is(word, "/ip /ipv6 /routing /interface /system") ||
	       strncmp(word, "/ip/", 4) == 0 || strncmp(word, "/ipv6/", 6) == 0 ||
	       strncmp(word, "/routing/", 9) == 0;
}

static enum oh_claim claim(const struct oh_scan *scan)
{
	const struct oh_words *words = &scan->words;

	if (is_menu(words->list[0]) || (oh_word_is(words, 0, "flags: columns:") &&
					(strstr(words->line, "X - disabled, D - dynamic") ||
					 strstr(words->line, "LIST, ADDRESS"))))
		return OH_OPENS;
	return find_value(words, 0, words->count, "address") &&
			       find_value(words, 0, words->count, "list")
		       ? OH_MINE
		       : OH_NOT_MINE;
}

static void enter_menu(struct routeros *routeros, const struct oh_words *words, unsigned at)
{
	bool is_routing = strncmp(words->list[at], "/routing", 8) == 0;

	routeros->menu = MENU_OTHER;
	for (unsigned i = at; i < OH_MIN(at + 3, words->count) && !oh_word_is(words, i, "add");
	     i++) {
		if (strstr(words->list[i], "address-list"))
			routeros->menu = MENU_ADDRESS_LIST;
		else if (is_routing && strstr(words->list[i], "filter"))
			routeros->menu = MENU_ROUTING_FILTER;
	}
}

static int emit(struct oh_scan *scan, const char *list, const char *address,
		enum oh_verdict verdict, struct oh_error *error)
{
	struct oh_network network;

	oh_scan_enter_list(scan, list ? list : "");
	if (oh_network_parse(address, &network, error) < 0)
		return -EINVAL;
	return oh_scan_emit(scan, &network, verdict, error);
}

/* Version 6 has prefix= and action=, and version 7 rule="if (dst in PREFIX && ...) {accept}". */
static int read_filter(struct oh_scan *scan, unsigned from, unsigned end, struct oh_error *error)
{
	const struct oh_words *words = &scan->words;
	const char *rule = find_value(words, from, end, "rule"),
		   *action = find_value(words, from, end, "action");
	const char *prefix = find_value(words, from, end, "prefix"),
		   *match = rule ? strstr(rule, "(dst") : NULL;
	char text[sizeof(struct oh_text)] = "";

	if (match) {
		match += strlen("(dst");
		match += strspn(match, " =in");
		memcpy(text, match, OH_MIN(strcspn(match, " )&"), sizeof(text) - 1));
		prefix = oh_field_looks_like_address(text) ? text : NULL;
		action = strstr(rule, "accept") ? "accept" : "";
		if (strstr(rule, "||") || strstr(rule, "else"))
			return OH_FOREIGN;
	}
	if (!prefix)
		return oh_scan_omit(scan, OH_OMIT_CATCH_ALL);
	if (!action || strcmp(action, "accept") != 0 ||
	    find_value(words, from, end, "invert-match"))
		return oh_doubt(error,
				"of a routing filter, only rules that accept a prefix are read");
	return emit(scan, find_value(words, from, end, "chain"), prefix, OH_LISTED, error);
}

static int read_item(struct oh_scan *scan, unsigned from, unsigned end, struct oh_error *error)
{
	const struct routeros *routeros = scan->state;
	const struct oh_words *words = &scan->words;
	const char *address = find_value(words, from, end, "address"),
		   *list = find_value(words, from, end, "list");
	const char *disabled = find_value(words, from, end, "disabled");

	if (routeros->menu == MENU_OTHER || (routeros->menu == MENU_UNKNOWN && !list))
		return oh_words_hold_address(words) ? oh_scan_omit(scan, OH_OMIT_UNRELATED) : 0;
	if (disabled && oh_field_is(disabled, "yes true"))
		return oh_scan_omit(scan, OH_OMIT_DISABLED);
	if (routeros->menu == MENU_ROUTING_FILTER)
		return read_filter(scan, from, end, error);
	return address ? emit(scan, list, address, OH_LISTED, error) : OH_FOREIGN;
}

/* [NUMBER] [FLAGS] LIST ADDRESS ..., or with `print terse` and `detail`, KEY=VALUE. */
static int read_printed(struct oh_scan *scan, struct oh_error *error)
{
	struct routeros *routeros = scan->state;
	const struct oh_words *words = &scan->words;
	unsigned at = oh_word_is_number(words, 0);
	bool disabled = routeros->next_is_disabled;

	for (; oh_word_is(words, at, "x d xd") && !oh_word_is_address(words, at + 1); at++)
		disabled |= *words->list[at] == 'X';
	routeros->next_is_disabled = disabled && oh_word_is(words, at, ";");
	if (oh_word_is(words, at, ";"))
		return 0;
	if (disabled)
		return oh_scan_omit(scan, OH_OMIT_DISABLED);
	if (oh_word_is(words, at + 1, "="))
		return read_item(scan, at, words->count, error);
	return oh_word_is_address(words, at + 1)
		       ? emit(scan, words->list[at], words->list[at + 1], OH_LISTED, error)
		       : OH_FOREIGN;
}

/* A script may wrap its commands: ":do { add address=... } on-error={}". */
static int line(struct oh_scan *scan, struct oh_error *error)
{
	struct routeros *routeros = scan->state;
	const struct oh_words *words = &scan->words;
	char first = *words->list[0];
	bool has_item = false;
	int rc = 0;

	if (oh_word_is(words, 0, "flags: columns:")) {
		routeros->is_printed = true;
		return 0;
	}
	if (routeros->is_printed || oh_word_is_number(words, 0))
		return read_printed(scan, error);
	for (unsigned at = 0, end; at < words->count && rc == 0; at++) {
		if (*words->list[at] == '/' && !words->quoted[at] &&
		    !oh_word_is(words, at - 1, "="))
			enter_menu(routeros, words, at);
		if (!oh_word_is(words, at, "add") || oh_word_is(words, at - 1, "="))
			continue;
		end = oh_words_find(words, at, "; }");
		rc = read_item(scan, at, end, error);
		has_item = true;
		at = end;
	}
	if (has_item || routeros->menu == MENU_OTHER)
		return rc;
	return !oh_words_hold_address(words) &&
			       (strchr("/:{}", first) || oh_word_is(words, 0, "remove set"))
		       ? 0
		       : OH_FOREIGN;
}

const struct oh_format oh_format_routeros = {"routeros", .state_size = sizeof(struct routeros),
					     .claim = claim, .line = line};
