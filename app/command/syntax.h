/* SPDX-License-Identifier: BSD-3-Clause */
/* A syntax string of commands.def as a tree, from which grammar.c builds its automaton. */
#pragma once

#include "lib/base/util.h"

enum syntax_kind {
	SYNTAX_KEYWORD,
	SYNTAX_VALUE,
	SYNTAX_SEQUENCE, /* every child, in order */
	SYNTAX_CHOICE,	 /* one child */
	SYNTAX_SET,	 /* every child, in any order */
};

struct syntax {
	enum syntax_kind kind;
	bool optional;
	bool repeats;
	const char *word;
	const char *key; /* a word's command_arg.key; NULL if it only names the value after it */
	uint64_t bit;	 /* of a set's child; unique in the tree */
	struct syntax *parent, *child, *next;
	struct grammar_state *state; /* after a word; grammar.c fills it */
};

/* The tree lasts until the next call, and its words for good. A malformed string aborts. */
struct syntax *syntax_parse(const char *text);

/* Keeps a copy of a word for good. */
const char *syntax_intern(const char *word, size_t length);

/* Aborts for a mistake in the command table. */
__attribute__((noreturn)) void syntax_fail(const char *problem);
