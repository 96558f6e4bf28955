/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * A rule of an access list, as users write it. Lists keep only its text, which reads back as the
 * same rule, so this structure can be as roomy as it likes.
 */
#pragma once

#include "app/command/words.h"
#include "app/features/acl/values.h"

#define ACL_NAME_SIZE 64
#define RULE_TEXT_SIZE 12288

enum rule_action {
	ACTION_PASS,
	ACTION_DROP,
	ACTION_REJECT,
	ACTION_VIA,
	ACTION_VRF,
};

enum rule_df {
	DF_EITHER,
	DF_CLEAR,
	DF_SET,
};

#define FRAGMENTS_ALL (OH_FRAGMENT_FIRST | OH_FRAGMENT_MIDDLE | OH_FRAGMENT_LAST)

/* Starts zeroed. A name that is not given is "". */
struct rule {
	uint32_t given; /* a bit for each keyword so far */
	bool has_seq;
	uint32_t seq;

	uint8_t families; /* as in oh_match, and set by prefixes and the gateway too */
	struct rule_side {
		bool has_prefix;
		struct oh_prefix prefix;
		char list[ACL_NAME_SIZE];
	} sides[2];
	struct rule_field fields[OH_MATCH_TCP_FLAGS];
	struct rule_flags flags;
	uint8_t fragments; /* of enum oh_fragment_kind, without DF; 0 for all */
	enum rule_df df;

	bool has_action; /* any word of one */
	enum rule_action action;
	bool marks;
	uint8_t dscp;
	char policer[ACL_NAME_SIZE];
	char vrf[ACL_NAME_SIZE];
	struct oh_addr gateway;
};

/* Takes a keyword, in any case, and its value if it has one. */
int rule_take(struct rule *rule, const char *keyword, const char *value, struct oh_error *error);
/* The same for all of a line's words. It may join and change them in place. */
int rule_take_words(struct rule *rule, struct word *words, unsigned count, struct oh_error *error);
/* After the last word: refuses a rule with no action, and with -EDOM one that nothing can match. */
int rule_check(const struct rule *rule, struct oh_error *error);

/* Without its seq. Returns the length, or -ENOMEM. */
int rule_write(const struct rule *rule, char written[RULE_TEXT_SIZE]);
/* Reads what that wrote. */
void rule_read_back(const char *text, struct rule *rule);

/* Whether it looks at what only a first fragment holds: ports, TCP flags or ICMP's fields. */
bool rule_tests_transport(const struct rule *rule);
static inline bool rule_steers(const struct rule *rule)
{
	return rule->action == ACTION_VIA || rule->action == ACTION_VRF;
}

/* The classifier's form. It points into `rule` and `flags`, and has no marks yet. */
struct oh_match rule_match(const struct rule *rule, struct oh_range flags[UINT8_MAX + 1]);
