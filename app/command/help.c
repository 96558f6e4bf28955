/* SPDX-License-Identifier: BSD-3-Clause */
#include "app/command/help.h"

#include <ctype.h>
#include <stdio.h>
#include <string.h>

static void append(char *text, size_t size, const char *separator, const char *word)
{
	size_t used = strlen(text);

	snprintf(text + used, size - used, "%s%s", used ? separator : "", word);
}

/* Lists the next words that start with `prefix`. */
static void list_choices(const struct grammar_walk *walk, const char *prefix,
			 struct help_choices *choices)
{
	choices->count = 0;
	choices->may_end = grammar_end(*walk) != NULL;
	for (const struct grammar_edge *edge = walk->state->edges; edge; edge = edge->next) {
		bool wanted = edge->word && grammar_allows(walk, edge) &&
			      strncmp(edge->word, prefix, strlen(prefix)) == 0;

		for (unsigned i = 0; wanted && i < choices->count; i++)
			wanted = strcmp(choices->edges[i]->word, edge->word) != 0;
		if (wanted && choices->count < HELP_CHOICES_MAX)
			choices->edges[choices->count++] = edge;
	}
}

/* "a, b or c" */
static struct oh_error join(const struct help_choices *choices)
{
	struct oh_error list = {""};

	for (unsigned i = 0; i < choices->count; i++)
		append(list.message, sizeof(list.message), i + 1 < choices->count ? ", " : " or ",
		       choices->edges[i]->word);
	return list;
}

/* Insertions, deletions, changes and swaps of neighbours that turn `typed` into `keyword`. */
static unsigned distance(const char *typed, const char *keyword)
{
	enum {
		LONGEST = 24
	};
	size_t rows = strlen(typed), columns = strlen(keyword);
	unsigned cost[LONGEST + 1][LONGEST + 1];

	if (rows > LONGEST || columns > LONGEST)
		return LONGEST;
	for (size_t i = 0; i <= rows; i++) {
		for (size_t j = 0; j <= columns; j++) {
			unsigned best = i + j;

			if (i && j) {
				bool differs = tolower((uint8_t)typed[i - 1]) != keyword[j - 1];

				best = OH_MIN(cost[i - 1][j], cost[i][j - 1]) + 1;
				best = OH_MIN(best, cost[i - 1][j - 1] + differs);
			}
			if (i > 1 && j > 1 && typed[i - 1] == keyword[j - 2] &&
			    typed[i - 2] == keyword[j - 1])
				best = OH_MIN(best, cost[i - 2][j - 2] + 1);
			cost[i][j] = best;
		}
	}
	return cost[rows][columns];
}

static const char *nearest(const struct help_choices *choices, const struct word *word)
{
	unsigned limit = word->length > 4 ? 2 : 1;
	const char *best = NULL;

	for (unsigned i = 0; i < choices->count; i++) {
		unsigned cost = distance(word->text, choices->edges[i]->word);

		if (cost < limit + !best) {
			best = choices->edges[i]->word;
			limit = cost;
		}
	}
	return best;
}

static bool was_given(const struct grammar_walk *walk, const struct word *word)
{
	for (const struct grammar_edge *edge = walk->state->edges; edge; edge = edge->next)
		if (edge->kind == GRAMMAR_KEYWORD && (edge->forbids & walk->given) &&
		    strcmp(edge->word, word->text) == 0)
			return true;
	return false;
}

/* Narrows `choices` to the required options that are still missing, if there are such. */
static void keep_missing(const struct grammar_walk *walk, struct help_choices *choices)
{
	uint64_t missing = 0;
	unsigned kept = 0;

	for (const struct grammar_edge *edge = walk->state->edges; edge; edge = edge->next)
		missing |= edge->needs & ~walk->given;
	for (unsigned i = 0; i < choices->count; i++)
		if (choices->edges[i]->sets & missing)
			choices->edges[kept++] = choices->edges[i];
	if (kept)
		choices->count = kept;
}

static bool is_keyword_at(const struct grammar_walk *walk, const struct word *word)
{
	for (const struct grammar_edge *edge = walk->state->edges; edge; edge = edge->next)
		if (edge->kind == GRAMMAR_KEYWORD && !word->quoted &&
		    strcmp(edge->word, word->text) == 0)
			return true;
	return false;
}

/* Whether the words from `at` on would end the command, after `walk`. */
static bool completes(struct grammar_walk walk, const struct word *words, unsigned at,
		      unsigned count)
{
	while (at < count)
		if (!grammar_step(&walk, &words[at++]))
			return false;
	return grammar_end(walk);
}

/*
 * A value takes any word, so a mistake there shows only later. This finds a value whose word, read
 * as a mistyped keyword or as what follows a missing value, makes the whole command right.
 */
static int blame_value(const struct word *words, unsigned end, unsigned count,
		       struct oh_error *error)
{
	struct grammar_walk walk = grammar_start();

	for (unsigned at = 0; at < end; at++) {
		struct grammar_walk mended = walk;
		const struct grammar_edge *edge;
		struct help_choices choices;
		const char *meant;

		list_choices(&walk, "", &choices);
		edge = grammar_step(&walk, &words[at]);
		if (!edge || edge->kind != GRAMMAR_VALUE)
			continue;
		if (is_keyword_at(&walk, &words[at]) && completes(walk, words, at, count))
			return oh_fail(error, EINVAL, "expected %s after %s, before %s", edge->word,
				       words_show(words[at - 1].text).s,
				       words_show(words[at].text).s);
		meant = nearest(&choices, &words[at]);
		if (meant && islower((uint8_t)*meant) &&
		    grammar_step(&mended, &(struct word){meant, strlen(meant)}) &&
		    completes(mended, words, at + 1, count))
			return oh_fail(error, EINVAL, "unknown word %s; did you mean \"%s\"?",
				       words_show(words[at].text).s, meant);
	}
	return 0;
}

int help_explain(const struct grammar_walk *walk, const struct word *words, unsigned at,
		 unsigned count, struct oh_error *error)
{
	const struct word *word = &words[at];
	struct help_choices choices, longer;
	const char *meant;

	if (blame_value(words, at, count, error) < 0)
		return -EINVAL;
	list_choices(walk, "", &choices);
	if (at == count) {
		keep_missing(walk, &choices);
		return oh_fail(error, EINVAL, "expected %s after %s", join(&choices).message,
			       words_show(word[-1].text).s);
	}
	list_choices(walk, word->text, &longer);
	if (word->length && longer.count > 1)
		return oh_fail(error, EINVAL, "%s is ambiguous: it could be %s",
			       words_show(word->text).s, join(&longer).message);
	if (was_given(walk, word))
		return oh_fail(error, EINVAL, "%s is given twice", words_show(word->text).s);
	meant = nearest(&choices, word);
	if (meant)
		return oh_fail(error, EINVAL, "unknown %s %s; did you mean \"%s\"?",
			       at ? "word" : "command", words_show(word->text).s, meant);
	if (at == 0)
		return oh_fail(error, EINVAL, "unknown command %s; commands start with %s",
			       words_show(word->text).s, join(&choices).message);
	return oh_fail(error, EINVAL, "unexpected %s after %s; expected %s",
		       words_show(word->text).s, words_show(word[-1].text).s,
		       choices.count ? join(&choices).message : "nothing more");
}

bool help_is_under(enum command_id id, const char *name)
{
	const char *words = command_specs[id].words;
	size_t length = strlen(name);

	return !length ||
	       (strncmp(words, name, length) == 0 && (!words[length] || words[length] == ' '));
}

int help_next(const struct word *words, unsigned count, struct help_choices *choices,
	      struct oh_error *error)
{
	struct grammar_walk walk = grammar_start();

	*choices = (struct help_choices){.id = COMMAND_COUNT};
	for (unsigned i = 0; i < count; i++) {
		const struct grammar_edge *edge = grammar_step(&walk, &words[i]);

		if (!edge)
			return help_explain(&walk, words, i, count, error);
		choices->id = edge->id;
		if (edge->id == COMMAND_COUNT)
			append(choices->name, sizeof(choices->name), " ", edge->word);
		else
			snprintf(choices->name, sizeof(choices->name), "%s",
				 command_specs[edge->id].words);
	}
	list_choices(&walk, "", choices);
	return 0;
}

int help_topic(const struct command *help, struct help_choices *choices, struct oh_error *error)
{
	struct word words[COMMAND_WORDS_MAX];

	for (unsigned i = 0; i < help->count; i++)
		words[i] = (struct word){help->args[i].value, strlen(help->args[i].value)};
	return help_next(words, help->count, choices, error);
}
