/* SPDX-License-Identifier: BSD-3-Clause */
/* Writes the commands of `config show` and `config save`. */
#pragma once

#include "app/command/command.h"

/* Starts zeroed, but for `take` and `context`. */
struct config_writer {
	void (*take)(void *context, const char *line);
	void *context;
	int result; /* a negative errno once a line has been lost */
	struct oh_error error;
	size_t length;
	char line[COMMAND_LINE_MAX + 2]; /* a byte more than a line may have, to show an overflow */
};

/* Both add to the line, after a blank. The second is for users' text, which it quotes if need be.
 */
void config_words(struct config_writer *writer, const char *format, ...) OH_PRINTF(2, 3);
void config_name(struct config_writer *writer, const char *word);
/* Ends the line. */
void config_end(struct config_writer *writer);
