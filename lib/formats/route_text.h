/* SPDX-License-Identifier: BSD-3-Clause */
/* What the parsers of route text share. Private to lib/formats. */
#pragma once

#include "lib/formats/route_source.h"
#include "lib/formats/rows.h"

struct oh_route_text {
	struct oh_route_totals *totals;
	enum oh_family last_family; /* for a "default" that shows no family of its own */
	uint64_t route_line;	    /* where the last route began */
	struct oh_record_hop hops[OH_RECORD_HOPS_MAX];
	struct oh_rows rows;
};

/*
 * These parse the current row, or a part of it. They return 0, -EAGAIN for a row that is no route
 * of ours, -EINVAL with a message that lacks the place, or an error of the input.
 */

/* iproute2's wording before the prefix, such as "ip route add blackhole". It moves `at` on. */
int oh_route_text_opening(struct oh_route_text *text, unsigned *at, struct oh_route_record *record,
			  struct oh_error *error);
/* What follows the prefix, from word `at` on, and any "nexthop" lines below. */
int oh_route_text_options(struct oh_route_text *text, unsigned at, struct oh_route_record *record,
			  struct oh_error *error);
/* The same after the word "default". It sets the prefix. */
int oh_route_text_default_options(struct oh_route_text *text, unsigned at,
				  struct oh_route_record *record, struct oh_error *error);

bool oh_route_text_is_bgpdump(const char *first_word);
int oh_route_text_bgpdump(struct oh_route_text *text, struct oh_route_record *record,
			  struct oh_error *error);

/* Gives the record one more next hop, and returns it; NULL if it has too many. */
static inline struct oh_record_hop *oh_route_text_add_hop(struct oh_route_text *text,
							  struct oh_route_record *record)
{
	if (record->hop_count == OH_RECORD_HOPS_MAX)
		return NULL;
	record->hops = text->hops;
	text->hops[record->hop_count] = (struct oh_record_hop){.weight = 1};
	return &text->hops[record->hop_count++];
}

/*
 * Reads ADDRESS or ADDRESS%DEVICE. The unspecified address means no gateway, as `route -n` has it.
 */
int oh_route_text_gateway(const char *word, struct oh_record_hop *hop, struct oh_error *error);
int oh_route_text_device(const char *word, struct oh_record_hop *hop, struct oh_error *error);
/* Sets the type if `word` is "blackhole" or the like. */
bool oh_route_text_type(const char *word, struct oh_route_record *record);
/* Makes the record's prefix the default route of the family that its next hop suggests. */
void oh_route_text_default(const struct oh_route_text *text, struct oh_route_record *record);
