/* SPDX-License-Identifier: BSD-3-Clause */
/* Help and completion, from the command table. */
#pragma once

#include "tools/cli/client.h"

/* The `help` command. */
int assist_help(const struct command *command, struct oh_error *error);

/* The answer to `?` after `line`. */
int assist_question(const char *line, struct oh_error *error);

/*
 * The ways to finish the last word of `line`, which starts at `*start`: keywords, the daemon's
 * interfaces and files. Returns an array of strings, not quoted; a directory ends with a slash.
 */
json_t *assist_complete(const struct client_options *options, const char *line, size_t *start);
