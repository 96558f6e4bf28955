/* SPDX-License-Identifier: BSD-3-Clause */
/* Each line of a file's beginning goes to the first format that claims it, and the most win. */
#include "lib/formats/dialects/dialects.h"

#define LINES_MAX 400
#define KEYS_MAX 64

static const struct oh_format *const formats[] = {
	&oh_format_bgpdump,  &oh_format_registry, &oh_format_tor,
	&oh_format_bird,     &oh_format_frr_show, &oh_format_frr_config,
	&oh_format_routeros, &oh_format_iptables, &oh_format_iptables_list,
	&oh_format_nft,	     &oh_format_ipset,	  &oh_format_prefix_list,
	&oh_format_apache,   &oh_format_geo,	  &oh_format_nginx,
	&oh_format_acl,
};

const struct oh_format *oh_recognize(struct oh_scan *scan)
{
	unsigned votes[OH_COUNT(formats)] = {0}, plain = 0, best = 0;
	const struct oh_format *hinted = NULL;
	bool has_others = false; /* lines that the hinted format has no place for */

	for (unsigned lines = 0;
	     lines < LINES_MAX && oh_words_next(&scan->words, &scan->rows.lines, NULL) > 0;) {
		enum oh_claim claim = OH_NOT_MINE;
		unsigned i = 0;

		if (scan->words.count == 0)
			continue;
		lines++;
		while (i < OH_COUNT(formats) && (claim = formats[i]->claim(scan)) == OH_NOT_MINE)
			i++;
		if (claim == OH_OPENS && plain == 0)
			return formats[i];
		has_others |=
			claim == OH_NOT_MINE && oh_words_hold_address(&scan->words) &&
			(oh_word_is_address(&scan->words, 0) || !oh_blank_width(scan->words.line));
		if (claim == OH_HINTS)
			hinted = formats[i];
		else if (claim == OH_NOT_MINE)
			plain += oh_words_hold_address(&scan->words);
		else if (claim != OH_EITHER && ++votes[i] > votes[best])
			best = i;
	}
	if (hinted && !has_others)
		return hinted;
	return votes[best] && votes[best] >= plain ? formats[best] : &oh_format_plain;
}

const struct oh_format *oh_recognize_json(struct oh_scan *scan)
{
	for (unsigned keys = 0; keys < KEYS_MAX;) {
		int token = oh_json_next(&scan->json, NULL);

		if (token <= 0 && token != -EAGAIN)
			break;
		keys += token == OH_JSON_KEY || token == OH_JSON_STRING;
		if (token == OH_JSON_KEY && oh_format_nft_json.claim(scan))
			return &oh_format_nft_json;
		if (token == OH_JSON_KEY && oh_format_route_json.claim(scan))
			return &oh_format_route_json;
	}
	return &oh_format_json;
}
