/* SPDX-License-Identifier: BSD-3-Clause */
#include "app/command/syntax.h"

#include <ctype.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

static struct {
	const char *text, *at;
	struct syntax nodes[256];
	unsigned node_count, bit_count;
} parser;

void syntax_fail(const char *problem)
{
	fprintf(stderr, "commands.def: %s in \"%s\"\n", problem, parser.text);
	abort();
}

const char *syntax_intern(const char *word, size_t length)
{
	static char pool[16384];
	static size_t used;
	char *copy = &pool[used];

	used += length + 1;
	if (used > sizeof(pool))
		syntax_fail("too many words");
	return memcpy(copy, word, length);
}

static struct syntax *new_node(enum syntax_kind kind)
{
	if (parser.node_count == OH_COUNT(parser.nodes))
		syntax_fail("too many items");
	parser.nodes[parser.node_count] = (struct syntax){.kind = kind};
	return &parser.nodes[parser.node_count++];
}

static void append(struct syntax *parent, struct syntax *child)
{
	struct syntax **link = &parent->child;

	while (*link)
		link = &(*link)->next;
	*link = child;
	child->parent = parent;
}

static bool take(const char *token)
{
	parser.at += strspn(parser.at, " ");
	if (strncmp(parser.at, token, strlen(token)) != 0)
		return false;
	parser.at += strlen(token);
	return true;
}

static struct syntax *parse_choice(bool outermost);

/* NULL at the end of a sequence. */
static struct syntax *parse_item(void)
{
	bool optional = take("[");
	struct syntax *item;

	if (optional || take("(")) {
		item = parse_choice(false);
		item->optional = optional;
		if (!take(optional ? "]" : ")"))
			syntax_fail("an open bracket");
	} else {
		size_t length = strcspn(parser.at, " []()|.");

		if (!length)
			return NULL;
		item = new_node(isupper(*parser.at) ? SYNTAX_VALUE : SYNTAX_KEYWORD);
		item->key = item->word = syntax_intern(parser.at, length);
		parser.at += length;
	}
	item->repeats = take("...");
	return item;
}

/* Whether `item` can be a keyword's value: VALUE, or a choice of single words such as (N|max). */
static bool is_value(const struct syntax *item)
{
	if (item->kind != SYNTAX_CHOICE || item->optional)
		return item->kind == SYNTAX_VALUE;
	for (const struct syntax *option = item->child; option; option = option->next)
		if (!option->child->word || option->child->next)
			return false;
	return true;
}

static struct syntax *make_pair(struct syntax *keyword, struct syntax *value)
{
	struct syntax *pair = new_node(SYNTAX_SEQUENCE);

	keyword->key = NULL;
	value->key = keyword->word;
	for (struct syntax *option = value->child; option; option = option->next)
		option->child->key = keyword->word;
	append(pair, keyword);
	append(pair, value);
	return pair;
}

static struct syntax *parse_sequence(bool outermost)
{
	struct syntax *sequence = new_node(SYNTAX_SEQUENCE), *set = NULL;
	struct syntax *item, *next;

	for (item = parse_item(); item; item = next) {
		bool any_order = item->optional;

		next = parse_item();
		if (item->kind == SYNTAX_KEYWORD && next && is_value(next)) {
			item = make_pair(item, next);
			next = parse_item();
			any_order = outermost;
		}
		if (!any_order) {
			set = NULL;
			append(sequence, item);
			continue;
		}
		if (!set) {
			set = new_node(SYNTAX_SET);
			append(sequence, set);
		}
		if (parser.bit_count == 64)
			syntax_fail("too many options");
		item->bit = UINT64_C(1) << parser.bit_count++;
		append(set, item);
	}
	if (!sequence->child && !outermost)
		syntax_fail("an empty group");
	return sequence;
}

static struct syntax *parse_choice(bool outermost)
{
	struct syntax *choice = new_node(SYNTAX_CHOICE);

	do
		append(choice, parse_sequence(outermost));
	while (take("|"));
	return choice;
}

struct syntax *syntax_parse(const char *text)
{
	struct syntax *tree;

	parser.text = parser.at = text;
	parser.node_count = parser.bit_count = 0;
	tree = parse_choice(true);
	if (*parser.at)
		syntax_fail("a stray character");
	return tree;
}
