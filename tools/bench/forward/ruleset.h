/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * An access list on every port's input, with traffic for it that repeats after FEED_FLOWS packets.
 * Half of that is plain. The rest is drawn from within the rules, and mixed in at random.
 */
#pragma once

#include "tools/bench/forward/program.h"

/* Writes the trace's tuples, for a list of so many rules. False without memory. */
bool ruleset_aim(unsigned count, struct lab *lab);

/* Makes the program's `ruleset`, and marks what is `dropped`, for the tuples in the trace. */
int ruleset_create(struct program *program, const struct lab *lab, struct oh_error *error);
void ruleset_destroy(struct ruleset *ruleset);
void ruleset_configure(FILE *file, const struct program *program);

/* Each rule must have counted just those packets that it is the first to match. */
int ruleset_check(const struct program *program, const struct lab *lab, struct turn *turn,
		  struct oh_error *error);
