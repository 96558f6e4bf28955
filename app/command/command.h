/* SPDX-License-Identifier: BSD-3-Clause */
/* One grammar for the configuration file, the CLI and the socket. commands.def is its table. */
#pragma once

#include "lib/base/error.h"

#define COMMAND_LINE_MAX 16384 /* bytes, without the line's end */
#define COMMAND_WORDS_MAX 512

enum command_flags {
	COMMAND_CONFIG = 1 << 0,    /* it may stand in a configuration file */
	COMMAND_PUBLISHED = 1 << 1, /* it runs once workers see the client's earlier changes */
	COMMAND_QUERY = 1 << 2,	    /* it changes nothing, so its reply waits for no publish */
	COMMAND_EXCLUSIVE = 1 << 3, /* it waits for its like: loads, reloads, port changes */
};

enum command_id {
#define COMMAND(id, words, syntax, flags, summary) COMMAND_ID_##id,
#include "app/command/commands.def"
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

/*
 * Splits `line` in place, so values point into it. Quotes keep blanks and # in a word.
 * Returns 1 for a command, 0 for a blank line or a comment, or a negative errno.
 */
int command_parse(char *line, struct command *command, struct oh_error *error);

/* The first value under `key`, or NULL. */
const char *command_arg(const struct command *command, const char *key);

/* Reads an argument's value as a number from `min` to `max`. The error names the key. */
int command_arg_number(const struct command_arg *arg, uint32_t min, uint32_t max, uint32_t *number,
		       struct oh_error *error);
/* The same for the first value under `key`. Where there is none, `number` keeps its value. */
int command_number(const struct command *command, const char *key, uint32_t min, uint32_t max,
		   uint32_t *number, struct oh_error *error);

/*
 * `word` as command_parse() reads it back, quoted if need be; NULL if memory ran out. Release it
 * with free(). A byte that no word may hold becomes \xNN, which command_parse() refuses.
 */
char *command_quote(const char *word);
