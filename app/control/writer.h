/* SPDX-License-Identifier: BSD-3-Clause */
#pragma once

#include "app/control/part.h"

#define CONFIG_WORDS_MAX 80 /* calls of config_word() for one line */

/* Starts zeroed, but for `take` and `context`. */
struct config_writer {
	void (*take)(void *context, const char *line);
	void *context;
	int result; /* a negative errno once a line has been lost */
	struct oh_error error;
	char *words[CONFIG_WORDS_MAX];
	unsigned word_count;
};
