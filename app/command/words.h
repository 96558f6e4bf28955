/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * A line as words. Blanks part them, and # starts a comment. Quotes keep both in a word: 'single'
 * ones keep everything, and in "double" ones \" and \\ stand for " and \.
 *
 * A word is UTF-8 with no control character, so it is safe in JSON, logs and saved configurations.
 * Comments may hold anything.
 */
#pragma once

#include "lib/base/error.h"

#define COMMAND_LINE_MAX 16384 /* bytes, without the line's end */
#define COMMAND_WORDS_MAX 512

struct word {
	const char *text;
	uint32_t length;
	bool quoted;
};

/* Splits `line` in place. Returns the number of words, or a negative errno. */
int words_split(char *line, struct word words[COMMAND_WORDS_MAX], struct oh_error *error);

/* The bytes in the character at `text`; 0 if it is a control character or is not UTF-8. */
unsigned words_char_length(const char *text);

bool words_is_text(const char *text);
/* Whether `line` has no word, and so gets no reply. */
bool words_is_blank(const char *line);
/* The quote that is still open at the end of `line`, or 0. */
char words_open_quote(const char *line);

struct words_shown {
	char s[72];
};

/* A word for an error message: in quotes, and cut between two characters if it is long. */
struct words_shown words_show(const char *word);

/*
 * `word` as command_parse() reads it back, quoted if need be; NULL if memory ran out. Release it
 * with free(). A byte that no word may hold becomes \xNN, which command_parse() refuses.
 */
char *command_quote(const char *word);
