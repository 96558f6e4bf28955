/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * The access list that does what the rules say. In a list the first match decides, so a rule that
 * goes on to later ones is written once for each of them that it overlaps, with the actions of
 * both, and then once for itself.
 */
#pragma once

#include "tools/flowspec/rule.h"

struct policer_name {
	char s[64];
};

struct plan {
	char *text; /* for `acl load`. Each rule has a comment, and then its lines */
	size_t size;
};

/* Refuses the rules that cannot be written exactly. */
void plan_refuse(struct rules *rules);
/* Does that, and writes the rest. The caller frees the text. */
int plan_make(struct plan *plan, struct rules *rules, const char *list, struct oh_error *error);
/*
 * Refuses the rule of the line `number`, counted from 1; or, if that line redirects, all rules that
 * redirect to the same place. Returns false if there is no such line.
 */
bool plan_refuse_line(const struct plan *plan, struct rules *rules, size_t number,
		      const char *reason);

/* Each rule with a rate has its own, which keeps its name while the rule stays the same. */
struct policer_name plan_policer(const char *list, const struct rule *rule);
bool plan_owns_policer(const char *list, const char *name);
