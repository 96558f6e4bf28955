/* SPDX-License-Identifier: BSD-3-Clause */
/* BIRD's answers, as text. */
#pragma once

#include "tools/flowspec/actions.h"

#define TABLES_MAX 64
#define TABLE_NAME_MAX 64 /* as in BIRD */

struct tables {
	unsigned count;
	char names[TABLES_MAX][TABLE_NAME_MAX + 1];
};

/* Does nothing for one that is there. */
int tables_add(struct tables *tables, const char *name, size_t length, struct oh_error *error);

/* Whether the `size` bytes end with an answer's last line. */
bool answer_is_whole(const char *raw, size_t size);
/*
 * Makes a whole answer what birdc would print, in place: no codes, and no control characters but
 * tabs and line ends. An answer with an error in any line fails, since it may lack routes.
 */
int answer_unwrap(char *raw, size_t size, struct oh_error *error);

/*
 * From `show protocols all`: adds the tables of all flow channels, and gives a digest that changes
 * with their counters, and with those of pipes.
 */
int answer_survey(const char *text, struct tables *tables, uint64_t *digest,
		  struct oh_error *error);

/* From `show route all`: the best and valid flow routes, sorted. Free them after a failure too. */
int answer_rules(const char *text, const struct redirects *redirects, struct rules *rules,
		 struct oh_error *error);
