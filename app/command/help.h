/* SPDX-License-Identifier: BSD-3-Clause */
/* What the grammar can tell a person: the words that may come next, and why one did not fit. */
#pragma once

#include "app/command/grammar.h"

#define HELP_CHOICES_MAX 64

struct help_choices {
	unsigned count;
	const struct grammar_edge *edges[HELP_CHOICES_MAX]; /* keywords and values, each once */
	bool may_end;
	enum command_id id; /* what the words so far begin; COMMAND_COUNT if still open */
	char name[64];	    /* those of them that are a command's name, spelt out */
};

/* What may follow `count` words. Fails as command_parse() would if they begin no command. */
int help_next(const struct word *words, unsigned count, struct help_choices *choices,
	      struct oh_error *error);

/* The same for the words that follow `help`. */
int help_topic(const struct command *help, struct help_choices *choices, struct oh_error *error);

/* Whether the name of command `id` starts with the words of `name`. */
bool help_is_under(enum command_id id, const char *name);

/* Says why `walk` cannot go on with words[at], or cannot end there if `at` is `count`. */
int help_explain(const struct grammar_walk *walk, const struct word *words, unsigned at,
		 unsigned count, struct oh_error *error);
