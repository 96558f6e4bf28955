/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * `birdc show route [all]`, of BIRD 1, 2 and 3. A prefix's best route comes first, and is the one
 * that is taken:
 *
 *	PREFIX  unicast [PROTOCOL TIME] * (PREFERENCE) [AS64500i]
 *		via GATEWAY on INTERFACE weight N
 *	        unicast [PROTOCOL TIME] (PREFERENCE)
 *		via GATEWAY on INTERFACE
 */
#include <stdio.h>
#include <stdlib.h>

#include "lib/formats/dialects/dialects.h"

#define DESTINATIONS "unicast blackhole unreachable prohibit prohibited multipath via dev"

struct bird {
	char table[OH_NAME_SIZE];
	char first_tables[OH_FAMILIES][OH_NAME_SIZE];
};

/* Past the reply's code, which `birdc -v` prints: "0001 BIRD", "1007-PREFIX". */
static unsigned skip_code(struct oh_words *words)
{
	if (strspn(words->line, "0123456789") != 4 ||
	    (words->line[4] != '-' && words->line[4] != ' '))
		return 0;
	if (words->line[4] == ' ' || !words->list[0][5])
		return 1;
	words->list[0] += 5;
	return 0;
}

static bool opens_route(const struct oh_words *words, unsigned at)
{
	return oh_word_is(words, at, DESTINATIONS) && oh_words_find(words, at, "[") < words->count;
}

static enum oh_claim claim(const struct oh_scan *scan)
{
	const struct oh_words *words = &scan->words;

	if (oh_words_find(words, 0, "bird") < 2 && oh_word_is(words, words->count - 1, "ready."))
		return OH_OPENS;
	return oh_word_is_address(words, 0) && opens_route(words, 1) &&
			       oh_words_find(words, 1, "(") < words->count
		       ? OH_OPENS
		       : OH_NOT_MINE;
}

static int read_hop(struct oh_scan *scan, unsigned at, struct oh_error *error)
{
	const struct oh_words *words = &scan->words;
	struct oh_record_hop *hop;
	int rc = oh_route_add_hop(scan, &hop, error);

	for (; rc == 0 && at < words->count && !oh_word_is(words, at, "["); at++) {
		if (oh_word_is(words, at, "via"))
			rc = oh_route_gateway(oh_word(words, ++at), hop, error);
		else if (oh_word_is(words, at, "on dev"))
			rc = oh_route_device(oh_word(words, ++at), hop, error);
		else if (oh_word_is(words, at, "weight"))
			rc = oh_route_weight(oh_word(words, ++at), hop, error);
		else if (!oh_word_is(words, at, "onlink") && scan->for_routes)
			rc = oh_fail(error, EINVAL, "routes with '%.60s' are not supported",
				     words->list[at]);
	}
	return rc;
}

/* The first table of each family is taken for the main one. */
static bool is_main_table(struct bird *bird, enum oh_family family)
{
	if (!bird->first_tables[family][0])
		memcpy(bird->first_tables[family], bird->table, sizeof(bird->table));
	return strcmp(bird->first_tables[family], bird->table) == 0;
}

static int read_route(struct oh_scan *scan, unsigned at, struct oh_error *error)
{
	const struct oh_words *words = &scan->words;
	const char *protocol = oh_word(words, oh_words_find(words, at, "[") + 1);
	const char *origin = oh_word(words, words->count - 2);
	struct oh_network network;
	int rc = oh_network_read(words->list, words->count, &at, &network, error);

	if (rc < 0)
		return rc;
	if (!opens_route(words, at))
		return OH_FOREIGN;
	/* A connected route comes with its address. A static copy would outlive that. */
	if (!is_main_table(scan->state, network.family) || strncmp(protocol, "direct", 6) == 0)
		return oh_scan_omit(scan, OH_OMIT_FOREIGN_ROUTE);
	oh_route_begin(scan);
	oh_route_type(scan, words->list[at]);
	if (strncmp(origin, "AS", 2) == 0) {
		scan->route.label_kind = OH_LABEL_AS;
		scan->route.label = strtoul(origin + 2, NULL, 10);
	}
	rc = oh_route_emit(scan, &network, error);
	scan->held = scan->queued > 0;
	return rc == 0 && oh_word_is(words, at, "via dev") ? read_hop(scan, at, error) : rc;
}

static int end_route(struct oh_scan *scan, struct oh_error *error)
{
	scan->held = false;
	return oh_route_tidy(scan, error);
}

static int line(struct oh_scan *scan, struct oh_error *error)
{
	struct bird *bird = scan->state;
	struct oh_words *words = &scan->words;
	unsigned at = *words->list[0] && words->list[0] == words->text ? skip_code(words) : 0;
	const char *first = oh_word(words, at);

	if (oh_word_is(words, at, "via dev") && !opens_route(words, at))
		return scan->held ? read_hop(scan, at, error) : 0;
	if (scan->held) {
		scan->again = true;
		return end_route(scan, error);
	}
	if (opens_route(words, at))
		return oh_scan_omit(scan, OH_OMIT_UNUSED_ROUTE);
	if (oh_word_is_address(words, at))
		return read_route(scan, at, error);
	if (strcmp(first, "Table") == 0)
		snprintf(bird->table, sizeof(bird->table), "%s", oh_word(words, at + 1));
	/* The attributes that `all` adds are indented. */
	else if (*first && !strchr(words->line, '\t') && !strchr(first, ':') && *first != '(' &&
		 !oh_word_is(words, at, "bird bird> access internal"))
		return OH_FOREIGN;
	return 0;
}

const struct oh_format oh_format_bird = {"bird", .state_size = sizeof(struct bird), .claim = claim,
					 .line = line, .finish = end_route};
