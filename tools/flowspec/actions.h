/* SPDX-License-Identifier: BSD-3-Clause */
/* A rule's actions, from the attributes that BIRD prints for its route. */
#pragma once

#include "tools/flowspec/rule.h"

#define REDIRECTS_MAX 256

/* Where the rules that redirect to a route target send their packets. */
struct redirects {
	unsigned count;
	struct redirect {
		struct oh_text route_target;
		char target[TARGET_MAX];
	} at[REDIRECTS_MAX];
};

/* Reads `64500:666=VRF`, or `64500:666=GATEWAY`. */
int redirects_add(struct redirects *redirects, const char *text, struct oh_error *error);

/*
 * Reads all the lines that follow the route's first, from their tab on. It refuses the rule if its
 * actions cannot be taken.
 */
void actions_read(struct rule *rule, const char *attributes, const struct redirects *redirects);
