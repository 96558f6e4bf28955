/* SPDX-License-Identifier: BSD-3-Clause */
#include "app/command/grammar.h"

#include <pthread.h>
#include <string.h>

#include "app/command/released.h"
#include "app/command/syntax.h"

/* iproute2's other spellings, and its short forms that would be ambiguous here. */
static const struct {
	const char *typed, *keyword;
} aliases[] = {
	{"a", "address"},
	{"a", "add"},
	{"d", "del"},
	{"dele", "del"},
	{"delet", "del"},
	{"delete", "del"},
	{"l", "show"},
	{"li", "show"},
	{"list", "show"},
	{"ls", "show"},
	{"lst", "show"},
	{"n", "neighbor"},
	{"neighbour", "neighbor"},
	{"preference", "metric"},
	{"priority", "metric"},
	{"r", "route"},
	{"r", "replace"},
	{"re", "replace"},
	{"rep", "replace"},
	{"repl", "replace"},
	{"repla", "replace"},
	{"s", "show"},
};

static struct grammar_state states[2048]; /* the first is the start */
static struct grammar_edge edges[8192];
static unsigned state_count, edge_count;
static const struct command_spec *table;

static struct grammar_state *new_state(void)
{
	if (state_count == OH_COUNT(states))
		syntax_fail("too many states");
	states[state_count].edges = NULL;
	return &states[state_count++];
}

static struct grammar_edge *add_edge(struct grammar_state *from, struct grammar_edge edge)
{
	struct grammar_edge **link = &from->edges;

	if (edge_count == OH_COUNT(edges))
		syntax_fail("too many edges");
	while (*link)
		link = &(*link)->next;
	edge.length = edge.word ? strlen(edge.word) : 0;
	*link = &edges[edge_count++];
	**link = edge;
	return *link;
}

/*
 * The next three functions follow every path through a syntax tree as far as its next word, and
 * give `from` an edge for each. `edge` gathers the conditions met on the way.
 */
static void leave(struct grammar_state *from, struct syntax *node, struct grammar_edge edge);
static void offer_set(struct grammar_state *from, struct syntax *set, struct grammar_edge edge);

static void enter(struct grammar_state *from, struct syntax *node, struct grammar_edge edge)
{
	if (node->word) {
		struct grammar_edge after = {.id = edge.id};
		bool is_new = !node->state;

		if (is_new)
			node->state = new_state();
		edge.kind = node->kind == SYNTAX_VALUE ? GRAMMAR_VALUE : GRAMMAR_KEYWORD;
		edge.word = node->word;
		edge.release = released_in(table[edge.id].words, node->word);
		edge.key = node->key;
		edge.to = node->state;
		add_edge(from, edge);
		if (is_new)
			leave(node->state, node, after);
	} else if (node->kind == SYNTAX_SET) {
		for (struct syntax *child = node->child; child; child = child->next)
			edge.clears |= child->bit;
		offer_set(from, node, edge);
	} else if (node->kind == SYNTAX_CHOICE) {
		for (struct syntax *child = node->child; child; child = child->next)
			enter(from, child, edge);
	} else if (node->child) {
		enter(from, node->child, edge);
	} else {
		leave(from, node, edge);
	}
}

static void offer_set(struct grammar_state *from, struct syntax *set, struct grammar_edge edge)
{
	uint64_t required = 0;

	for (struct syntax *child = set->child; child; child = child->next) {
		struct grammar_edge option = edge;

		if (edge.sets & child->bit)
			syntax_fail("an option that can be empty");
		if (!child->repeats)
			option.forbids |= child->bit & ~edge.clears;
		if (!child->optional)
			required |= child->bit;
		option.sets |= child->bit;
		enter(from, child, option);
	}
	edge.needs |= required;
	if (!(required & edge.clears))
		leave(from, set, edge);
}

static void leave(struct grammar_state *from, struct syntax *node, struct grammar_edge edge)
{
	struct syntax *parent = node->parent;

	if (node->repeats && !node->bit)
		enter(from, node, edge);
	if (!parent) {
		edge.kind = GRAMMAR_END;
		add_edge(from, edge);
	} else if (parent->kind == SYNTAX_SET) {
		offer_set(from, parent, edge);
	} else if (parent->kind == SYNTAX_SEQUENCE && node->next) {
		enter(from, node->next, edge);
	} else {
		leave(from, parent, edge);
	}
}

static bool spells(const struct grammar_edge *edge, const char *text, size_t length)
{
	return edge->kind == GRAMMAR_KEYWORD && edge->length == length && *edge->word == *text &&
	       memcmp(edge->word, text, length) == 0;
}

/* Commands that start with the same words share those states. */
static struct grammar_state *add_name(enum command_id id)
{
	unsigned release = released_in(table[id].words, NULL);
	struct grammar_state *state = states;

	for (const char *word = table[id].words; *word; word += strspn(word, " ")) {
		size_t length = strcspn(word, " ");
		struct grammar_edge *edge = state->edges;

		while (edge && !spells(edge, word, length))
			edge = edge->next;
		if (edge)
			edge->id = COMMAND_COUNT;
		else
			edge = add_edge(state, (struct grammar_edge){
						       .word = syntax_intern(word, length),
						       .to = new_state(),
						       .id = id,
						       .release = release,
					       });
		edge->release = OH_MIN(edge->release, release);
		state = edge->to;
		word += length;
	}
	return state;
}

void grammar_build(const struct command_spec *specs, unsigned count)
{
	table = specs;
	state_count = edge_count = 0;
	new_state();
	for (enum command_id id = 0; id < count; id++) {
		struct syntax *tree = syntax_parse(specs[id].syntax);

		enter(add_name(id), tree, (struct grammar_edge){.id = id});
	}
}

static void build(void)
{
	grammar_build(command_specs, COMMAND_COUNT);
}

struct grammar_walk grammar_start(void)
{
	static pthread_once_t once = PTHREAD_ONCE_INIT;

	pthread_once(&once, build);
	return (struct grammar_walk){.state = states, .release = RELEASE_NEXT};
}

static bool is_alias(const char *typed, const char *keyword)
{
	for (size_t i = 0; i < OH_COUNT(aliases); i++)
		if (!strcmp(aliases[i].typed, typed) && !strcmp(aliases[i].keyword, keyword))
			return true;
	return false;
}

/* Whether `word` is short for any keyword. If it is for several, `*found` is NULL. */
static bool find_short(const struct grammar_walk *walk, const struct word *word,
		       const struct grammar_edge **found)
{
	const struct grammar_edge *first = NULL;
	bool several = false;

	for (const struct grammar_edge *edge = walk->state->edges; edge; edge = edge->next) {
		if (edge->kind != GRAMMAR_KEYWORD || !grammar_allows(walk, edge))
			continue;
		if (is_alias(word->text, edge->word)) {
			*found = edge;
			return true;
		}
		if (!word->length || strncmp(edge->word, word->text, word->length) != 0)
			continue;
		if (!first)
			first = edge;
		several |= strcmp(first->word, edge->word) != 0;
	}
	*found = several ? NULL : first;
	return first != NULL;
}

static const struct grammar_edge *find(const struct grammar_walk *walk, const struct word *word)
{
	const struct grammar_edge *value = NULL;
	struct grammar_walk older = *walk;

	for (const struct grammar_edge *edge = walk->state->edges; edge; edge = edge->next) {
		if (!word->quoted && spells(edge, word->text, word->length)) {
			if (grammar_allows(walk, edge))
				return edge;
		} else if (edge->kind == GRAMMAR_VALUE && !value && grammar_allows(walk, edge)) {
			value = edge;
		}
	}
	for (older.release = 0; older.release <= walk->release; older.release++) {
		const struct grammar_edge *found;

		if (value && value->release == older.release)
			return value;
		if (find_short(&older, word, &found))
			return found;
	}
	return NULL;
}

const struct grammar_edge *grammar_step(struct grammar_walk *walk, const struct word *word)
{
	const struct grammar_edge *edge = find(walk, word);

	if (edge) {
		walk->state = edge->to;
		walk->given = (walk->given & ~edge->clears) | edge->sets;
	}
	return edge;
}

const struct grammar_edge *grammar_end(struct grammar_walk walk)
{
	const struct grammar_edge *show = NULL;

	for (const struct grammar_edge *edge = walk.state->edges; edge; edge = edge->next) {
		if (edge->kind == GRAMMAR_END && grammar_allows(&walk, edge))
			return edge;
		if (!edge->key && spells(edge, "show", strlen("show")) &&
		    grammar_allows(&walk, edge))
			show = edge;
	}
	if (!show)
		return NULL;
	return grammar_end((struct grammar_walk){.state = show->to, .release = walk.release});
}
