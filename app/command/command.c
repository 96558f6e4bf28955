/* SPDX-License-Identifier: BSD-3-Clause */
#include "app/command/command.h"

#include <string.h>

#include "app/command/help.h"
#include "app/command/released.h"
#include "lib/base/number.h"

/* Whether the words are a whole command. If not, the walk has stopped before word `*at`. */
static bool read_words(struct grammar_walk *walk, const struct word *words, int count, int *at,
		       struct command *command)
{
	const struct grammar_edge *edge;

	command->count = 0;
	for (*at = 0; *at < count; ++*at) {
		edge = grammar_step(walk, &words[*at]);
		if (!edge)
			return false;
		if (edge->key)
			command->args[command->count++] = (struct command_arg){
				.key = edge->key,
				.value = edge->kind == GRAMMAR_VALUE ? words[*at].text : edge->word,
			};
	}
	edge = grammar_end(*walk);
	if (edge)
		command->id = edge->id;
	return edge != NULL;
}

int command_parse(char *line, struct command *command, struct oh_error *error)
{
	struct word words[COMMAND_WORDS_MAX];
	struct grammar_walk walk;
	int count, at;

	if (strlen(line) > COMMAND_LINE_MAX)
		return oh_fail(error, E2BIG, "a line may have at most %d bytes", COMMAND_LINE_MAX);
	count = words_split(line, words, error);
	if (count <= 0)
		return count;
	for (unsigned release = 0; release <= RELEASE_NEXT; release++) {
		walk = grammar_start();
		walk.release = release;
		if (read_words(&walk, words, count, &at, command))
			return 1;
	}
	return help_explain(&walk, words, at, count, error);
}

static const struct command_arg *find_arg(const struct command *command, const char *key)
{
	for (const struct command_arg *arg = command->args; arg < command->args + command->count;
	     arg++)
		if (*arg->key == *key && strcmp(arg->key, key) == 0)
			return arg;
	return NULL;
}

const char *command_arg(const struct command *command, const char *key)
{
	const struct command_arg *arg = find_arg(command, key);

	return arg ? arg->value : NULL;
}

int command_arg_number(const struct command_arg *arg, uint32_t min, uint32_t max, uint32_t *number,
		       struct oh_error *error)
{
	uint64_t value;

	if (!oh_parse_uint(arg->value, max, &value) || value < min)
		return oh_fail(error, EINVAL, "%s must be a number from %u to %u, not %s", arg->key,
			       min, max, words_show(arg->value).s);
	*number = value;
	return 0;
}

int command_number(const struct command *command, const char *key, uint32_t min, uint32_t max,
		   uint32_t *number, struct oh_error *error)
{
	const struct command_arg *arg = find_arg(command, key);

	return arg ? command_arg_number(arg, min, max, number, error) : 0;
}
