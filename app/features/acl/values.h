/* SPDX-License-Identifier: BSD-3-Clause */
/* The values in a rule: numbers, their names, and lists of them. Names may be in any case. */
#pragma once

#include "lib/classify/match.h"

#define RULE_RANGES_MAX 64 /* for each field, and alternatives of tcp-flags */
#define DSCP_MAX 63

struct rule_field {
	unsigned count;
	struct oh_range ranges[RULE_RANGES_MAX];
};

struct rule_flags {
	unsigned count;
	struct masked_flags {
		uint8_t value, mask;
	} any[RULE_RANGES_MAX];
};

/* Text that grows. The limits on a rule keep it within RULE_TEXT_SIZE. */
struct text {
	char *start, *end;
};

void text_add(struct text *text, const char *more);
void text_add_number(struct text *text, unsigned number);

extern const char *const field_keywords[OH_MATCH_TCP_FLAGS];

int value_read(enum oh_match_field field, const char *word, uint16_t *value,
	       struct oh_error *error);
int ranges_read(enum oh_match_field field, const char *word, struct rule_field *ranges,
		struct oh_error *error);
void ranges_write(enum oh_match_field field, const struct rule_field *ranges, struct text *text);

/* FLAGS[/MASK], and alternatives of that parted by "|". */
int flags_read(const char *word, struct rule_flags *all, struct oh_error *error);
void flags_write(const struct rule_flags *all, struct text *text);

int fragments_read(const char *word, uint8_t *kinds, struct oh_error *error);
void fragments_write(uint8_t kinds, struct text *text);
