/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * A line of a configuration or a script as words. Blanks part them, quotes join them, each of
 * { } [ ] ( ) , ; = is a word of its own, and comments are gone. Private to lib/formats.
 */
#pragma once

#include "lib/formats/lines.h"

#define OH_WORDS_MAX 16384 /* a full line of addresses and commas */

struct oh_words {
	const char *line;
	unsigned count;
	char *list[OH_WORDS_MAX];
	bool quoted[OH_WORDS_MAX];
	char joined[OH_LINE_MAX + 1];
	char text[OH_LINE_MAX + OH_WORDS_MAX + 1];
};

/* Reads a line, with those that a closing backslash joins to it. Returns as oh_lines_next(). */
int oh_words_next(struct oh_words *words, struct oh_lines *lines, struct oh_error *error);

/* The word at `index`, or "". */
static inline const char *oh_word(const struct oh_words *words, unsigned index)
{
	return index < words->count ? words->list[index] : "";
}

/* Whether it stands without quotes and is one of `choices`, as in oh_field_is(). */
bool oh_word_is(const struct oh_words *words, unsigned index, const char *choices);
bool oh_word_is_address(const struct oh_words *words, unsigned index);
bool oh_word_is_number(const struct oh_words *words, unsigned index);

/* The first such word from `from` on; `count` if there is none. */
unsigned oh_words_find(const struct oh_words *words, unsigned from, const char *choices);
bool oh_words_hold_address(const struct oh_words *words);
