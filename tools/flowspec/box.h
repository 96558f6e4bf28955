/* SPDX-License-Identifier: BSD-3-Clause */
/* A box is the packets that one match of an access list can describe: a set for each field. */
#pragma once

#include "tools/flowspec/rule.h"

#define SPANS_MAX 256
#define BOXES_MAX 2   /* for a rule: `port` is either of two */
#define KINDS_ALL 0xf /* of fragment */
#define KINDS_WITH_HEADER 0x3

enum field {
	FIELD_PROTOCOL,
	FIELD_SOURCE_PORT,
	FIELD_DESTINATION_PORT,
	FIELD_ICMP_TYPE,
	FIELD_ICMP_CODE,
	FIELD_LENGTH,
	FIELD_DSCP,
	FIELD_TCP_FLAGS,
	FIELDS,
};

/* Rising ranges, with gaps between them. */
struct spans {
	bool tested; /* if not, it holds all packets, even those without the field */
	unsigned count;
	struct span {
		uint32_t first, last;
	} at[SPANS_MAX];
};

struct box {
	struct oh_prefix prefixes[2]; /* destination and source */
	uint8_t fragments; /* a bit for each of whole, first, middle and last; then the same with DF
			    */
	bool has_header;   /* it tests a transport header, which implies KINDS_WITH_HEADER */
	struct spans fields[FIELDS];
	const char *excess; /* NULL, or why it holds more packets than were asked for */
};

/* The boxes, none of them empty, that together hold what the rule matches. Returns how many. */
unsigned boxes_of(const struct rule *rule, struct box boxes[BOXES_MAX]);
/* A quick test: false only if the rule's addresses rule out all of the box. */
bool box_is_near(const struct box *box, const struct rule *rule);
/* Keeps only what `other` holds too. Returns whether anything is left. */
bool box_narrow(struct box *box, const struct box *other);
