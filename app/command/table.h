/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * The command table, which gives parsing, help, completion and the daemon's dispatch. The build
 * joins it from each feature's commands.def, whose lines are
 *
 *   COMMAND(id, "its words", "syntax of the rest", flags, "Summary for help")
 *
 * In a syntax, lower case is a keyword and UPPER case a value. [ ] is optional, ( ) groups, | parts
 * alternatives, and ... repeats the item before it. | binds loosest: write `speed (N|max)`.
 * Neighbouring optional items may come in any order, and so may pairs such as `dev NAME` outside
 * brackets. Alternatives must differ in their first word. The daemon handles `id` in cmd_<id>().
 */
#pragma once

#include "app/command/words.h"

enum command_flags {
	COMMAND_CONFIG = 1 << 0,    /* it may stand in a configuration file */
	COMMAND_PUBLISHED = 1 << 1, /* it runs once workers see the client's earlier changes */
	COMMAND_QUERY = 1 << 2,	    /* it changes nothing, so its reply waits for no publish */
	COMMAND_EXCLUSIVE = 1 << 3, /* it waits for its like: loads, reloads, port changes */
};

enum command_id {
#define COMMAND(id, words, syntax, flags, summary) COMMAND_ID_##id,
#include "app/features/commands.def"
#undef COMMAND
	COMMAND_COUNT,
};

struct command_spec {
	const char *words;
	const char *syntax;
	unsigned flags;
	const char *summary;
};

extern const struct command_spec command_specs[COMMAND_COUNT];

/*
 * What a part of the syntax matched:
 *
 *   metric N    key "metric", value the word     (a keyword directly before a value)
 *   a (N|max)   key "a", value the word          (or before a choice of single words)
 *   promisc     key "promisc", value "promisc"   (spelt out, even if typed short)
 *   PREFIX      key "PREFIX", value the word
 */
struct command_arg {
	const char *key;
	const char *value;
};

struct command {
	enum command_id id;
	unsigned count;
	struct command_arg args[COMMAND_WORDS_MAX]; /* in the order typed */
};
