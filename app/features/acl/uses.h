/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * What an edition's rules name: policers, address sets, gateways and VRFs. It holds each once for
 * all its rules, and so lets go of them at once, however long freeing the rules takes.
 */
#pragma once

#include "app/control/request.h"
#include "app/features/acl/online.h"
#include "app/features/acl/rule.h"
#include "app/map.h"

/* Starts zeroed, but for the first two members. */
struct uses {
	struct router *router;
	bool learnt;

	struct map by_name;
	uint32_t marks_taken;
	struct dp_mark marks[MARKS_MAX];
};

/* Counts a rule as a user of all that it names, or of nothing. Gives its action, and its marks. */
int uses_add(struct uses *uses, struct request *request, const struct rule *rule,
	     union action *action, uint32_t *marks);
void uses_remove(struct uses *uses, const struct rule *rule);
void uses_free(struct uses *uses);

/* Fails if a file's change takes away something that is in use. */
int uses_check(const struct uses *uses, const struct change *change);
