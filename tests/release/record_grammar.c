/* SPDX-License-Identifier: BSD-3-Clause */
/* Prints grammar.txt, which README.md describes, by walking the automaton that it is linked with.
 */
#include <assert.h>
#include <stdio.h>
#include <string.h>

#include "app/command/grammar.h"

#define APPEND(text, ...) snprintf((text) + strlen(text), sizeof(text) - strlen(text), __VA_ARGS__)

/* Every spelling that is no prefix of its keyword, and more. The grammar says which it takes. */
static const char *const spellings[] = {"dele",	     "delet",	   "delete",  "l",
					"li",	     "list",	   "ls",      "lst",
					"neighbour", "preference", "priority"};

struct place {
	struct grammar_walk walk;
	char line[256];
};

/* The places that can be reached from one, each by its shortest line, nearest first. */
struct search {
	struct place places[32768];
	unsigned count;
};

static const struct grammar_edge *step(struct grammar_walk *walk, const char *text)
{
	return grammar_step(walk, &(struct word){text, strlen(text)});
}

static bool is_taken(struct grammar_walk walk, const char *text, const struct grammar_edge *edge)
{
	return text && step(&walk, text) == edge;
}

static void expand(struct search *search, const struct place *from)
{
	for (const struct grammar_edge *edge = from->walk.state->edges; edge; edge = edge->next) {
		struct place next = *from;
		bool is_new =
			is_taken(from->walk, edge->word, edge) && step(&next.walk, edge->word);

		for (unsigned i = 0; is_new && i < search->count; i++)
			is_new = search->places[i].walk.state != next.walk.state ||
				 search->places[i].walk.given != next.walk.given;
		if (!is_new)
			continue;
		assert(search->count < OH_COUNT(search->places));
		APPEND(next.line, " %s", edge->word);
		search->places[search->count++] = next;
	}
}

static const struct place *shortest_ending(struct grammar_walk walk)
{
	static struct search search;
	const struct place *place = search.places;

	search.places[0] = (struct place){walk};
	for (search.count = 1; !grammar_end(place->walk); place++)
		expand(&search, place);
	return place;
}

static const char *list_forms(struct grammar_walk walk, const struct grammar_edge *edge)
{
	static char forms[256];
	char prefix[32];

	*forms = '\0';
	if (edge->kind == GRAMMAR_VALUE) {
		for (const struct grammar_edge *rival = walk.state->edges; rival;
		     rival = rival->next)
			if (rival->kind == GRAMMAR_KEYWORD && is_taken(walk, rival->word, rival))
				APPEND(forms, "%s%s", *forms ? " " : "", rival->word);
		return forms;
	}
	for (int length = 1; length < (int)edge->length; length++) {
		snprintf(prefix, sizeof(prefix), "%.*s", length, edge->word);
		if (is_taken(walk, prefix, edge))
			APPEND(forms, "%s%s", *forms ? " " : "", prefix);
	}
	for (size_t i = 0; i < OH_COUNT(spellings); i++)
		if (strncmp(edge->word, spellings[i], strlen(spellings[i])) != 0 &&
		    is_taken(walk, spellings[i], edge))
			APPEND(forms, "%s%s", *forms ? " " : "", spellings[i]);
	return forms;
}

/* A word gets a line for each list of forms that it has. They depend on the options before it. */
static void print_once(const struct place *place, const struct grammar_edge *edge)
{
	static char seen[1 << 20];
	const char *forms = list_forms(place->walk, edge);
	struct grammar_walk after = place->walk;
	const struct place *end;
	char key[300];

	if (edge->kind == GRAMMAR_VALUE && *forms && __builtin_popcountll(after.given) > 2)
		return; /* each subset of the options would get a line, and show nothing new */
	snprintf(key, sizeof(key), "<%p %s>", (void *)edge->to, forms);
	if (strstr(seen, key))
		return;
	APPEND(seen, "%s", key);
	step(&after, edge->word);
	end = shortest_ending(after);
	printf("%s:%s %s{%s}%s\n", command_specs[grammar_end(end->walk)->id].words, place->line,
	       edge->word, forms, end->line);
}

int main(void)
{
	static struct search all;

	all.places[all.count++] = (struct place){grammar_start()};
	for (const struct place *place = all.places; place < all.places + all.count; place++) {
		for (const struct grammar_edge *edge = place->walk.state->edges; edge;
		     edge = edge->next)
			if (is_taken(place->walk, edge->word, edge))
				print_once(place, edge);
		expand(&all, place);
	}
	return 0;
}
