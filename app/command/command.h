/* SPDX-License-Identifier: BSD-3-Clause */
/* One grammar for the configuration file, the CLI and the socket. */
#pragma once

#include "app/command/table.h"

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
