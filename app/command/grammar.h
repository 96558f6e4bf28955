/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * The whole command table as one automaton, built at first use. A state is a place between two
 * words, and its edges are the words that may come next. Options that come in any order would need
 * a state for every subset; a walk instead carries a bit for each option, and edges test the bits.
 *
 * One word decides each step, with no backtracking: a keyword spelt out, else a value, else a short
 * form. So where a value may stand, nothing is taken for an abbreviation.
 *
 * A later release must not change what a line means. So a short form goes to the oldest word that
 * it fits, and command_parse() reads a line with each release's words in turn, oldest first.
 */
#pragma once

#include "app/command/table.h"

enum grammar_kind {
	GRAMMAR_KEYWORD,
	GRAMMAR_VALUE,
	GRAMMAR_END,
};

struct grammar_edge {
	enum grammar_kind kind;
	uint32_t length;
	unsigned release; /* the first that had the word here */
	const char *word;
	const char *key; /* for command_arg; NULL if the word yields none */
	struct grammar_state *to;
	struct grammar_edge *next;
	uint64_t forbids, needs; /* options that must not have been given, and that must */
	uint64_t clears, sets;
	enum command_id id; /* COMMAND_COUNT if the word starts several commands */
};

struct grammar_state {
	struct grammar_edge *edges;
};

struct grammar_walk {
	const struct grammar_state *state;
	uint64_t given;
	unsigned release; /* words of later ones do not exist for this walk */
};

/* A walk that knows every word. */
struct grammar_walk grammar_start(void);

/* Puts another table in the place of command_specs. For tests, after a first grammar_start(). */
void grammar_build(const struct command_spec *specs, unsigned count);

static inline bool grammar_allows(const struct grammar_walk *walk, const struct grammar_edge *edge)
{
	return (walk->given & (edge->forbids | edge->needs)) == edge->needs &&
	       edge->release <= walk->release;
}

/* Takes the edge that `word` means and returns it; NULL if there is none, or several. */
const struct grammar_edge *grammar_step(struct grammar_walk *walk, const struct word *word);

/* The edge that ends a command here, or NULL. A noun alone means its `show`. */
const struct grammar_edge *grammar_end(struct grammar_walk walk);
