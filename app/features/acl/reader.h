/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * A file of rules. A line is a rule as `acl add NAME` takes it, with or without those words; or one
 * of ClassBench's filters, which drops unless an action follows it.
 */
#pragma once

#include "app/features/acl/rule.h"
#include "lib/formats/lines.h"

/* Starts zeroed, but for its input. */
struct rule_reader {
	struct oh_lines lines;
	uint64_t filters;    /* lines in ClassBench's format, */
	uint64_t with_flags; /* those of them whose flags were left out, */
	uint64_t impossible; /* and those that were, since they test ports where there are none */
	char list[ACL_NAME_SIZE]; /* that lines with `acl add` name */
};

/*
 * Reads a line. Returns 1 for a rule, -EAGAIN for a sound line without one, 0 at the end, or a
 * negative errno with file and line in the message.
 */
int rule_reader_next(struct rule_reader *reader, struct rule *rule, struct oh_error *error);
