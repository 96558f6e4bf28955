/* SPDX-License-Identifier: BSD-3-Clause */
#include "tools/cli/assist.h"

#include <dirent.h>
#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>

#include "app/command/help.h"

/* A line that is being typed. */
struct typing {
	char text[COMMAND_LINE_MAX + 2];
	struct word words[COMMAND_WORDS_MAX];
	unsigned count;	     /* of finished words */
	const char *partial; /* the word at the cursor, perhaps empty */
	size_t start;	     /* where that begins in the line */
	struct help_choices next;
};

static int read_typing(const char *line, struct typing *typing, struct oh_error *error)
{
	char quote[2] = {words_open_quote(line)};
	int count;

	snprintf(typing->text, sizeof(typing->text), "%s%s", line, quote);
	count = words_split(typing->text, typing->words, error);
	if (count < 0)
		return count;
	typing->count = count;
	typing->partial = "";
	typing->start = strlen(line);
	if (count && (*quote || line[typing->start - 1] != ' ')) {
		typing->partial = typing->words[--typing->count].text;
		typing->start = typing->partial - typing->text;
	}
	return help_next(typing->words, typing->count, &typing->next, error);
}

static bool starts_with(const char *text, const char *prefix)
{
	return strncmp(text, prefix, strlen(prefix)) == 0;
}

/* A line for each of the syntax's outermost alternatives. */
static void print_usage(const struct command_spec *spec)
{
	const char *start = spec->syntax, *end;

	while ((end = strstr(start, " | "))) {
		printf("%s %.*s\n", spec->words, (int)(end - start), start);
		start = end + strlen(" | ");
	}
	printf("%s%s%s\n    %s\n", spec->words, *start ? " " : "", start, spec->summary);
}

static int by_name(const void *a, const void *b)
{
	return strcmp(((const struct command_spec *)a)->words,
		      ((const struct command_spec *)b)->words);
}

static void print_summaries(void)
{
	struct command_spec sorted[COMMAND_COUNT];

	memcpy(sorted, command_specs, sizeof(sorted));
	qsort(sorted, COMMAND_COUNT, sizeof(*sorted), by_name);
	for (unsigned i = 0; i < COMMAND_COUNT; i++)
		printf("  %-22s %s\n", sorted[i].words, sorted[i].summary);
	puts("\n\"help WORD...\" gives the syntax of the commands that start so.");
}

int assist_help(const struct command *command, struct oh_error *error)
{
	struct help_choices topic;

	if (help_topic(command, &topic, error) < 0)
		return -EINVAL;
	if (!command->count)
		print_summaries();
	for (enum command_id id = 0; command->count && id < COMMAND_COUNT; id++)
		if (help_is_under(id, topic.name))
			print_usage(&command_specs[id]);
	return 0;
}

/* What a word of a command's name leads to: the command's summary, or the words after it. */
static void print_name_choice(const struct grammar_edge *edge)
{
	const char *separator = " ";

	printf("  %-12s", edge->word);
	if (edge->id != COMMAND_COUNT) {
		printf(" %s\n", command_specs[edge->id].summary);
		return;
	}
	for (edge = edge->to->edges; edge; edge = edge->next) {
		if (edge->word)
			printf("%s%s", separator, edge->word);
		separator = edge->word ? ", " : separator;
	}
	putchar('\n');
}

int assist_question(const char *line, struct oh_error *error)
{
	static struct typing typing;
	const struct help_choices *next = &typing.next;

	if (read_typing(line, &typing, error) < 0)
		return -EINVAL;
	if (next->id != COMMAND_COUNT) {
		print_usage(&command_specs[next->id]);
		fputs("Next:", stdout);
	}
	for (unsigned i = 0; i < next->count; i++) {
		const struct grammar_edge *edge = next->edges[i];

		if (edge->kind == GRAMMAR_KEYWORD && !starts_with(edge->word, typing.partial))
			continue;
		if (next->id == COMMAND_COUNT)
			print_name_choice(edge);
		else
			printf(" %s", edge->word);
	}
	if (next->id != COMMAND_COUNT)
		puts(next->may_end ? " <Enter>" : "");
	return 0;
}

static void offer(json_t *matches, const char *word, const char *partial)
{
	if (word && starts_with(word, partial))
		json_array_append_new(matches, json_string(word));
}

static void offer_files(json_t *matches, const char *partial)
{
	const char *slash = strrchr(partial, '/'), *base = slash ? slash + 1 : partial;
	char path[2 * PATH_MAX];
	struct dirent *entry;
	DIR *directory;

	snprintf(path, sizeof(path), "%.*s.", (int)(base - partial), partial);
	directory = opendir(path);
	if (!directory)
		return;
	while ((entry = readdir(directory))) {
		struct stat status = {0};

		if (*entry->d_name == '.' && *base != '.')
			continue;
		fstatat(dirfd(directory), entry->d_name, &status, 0);
		snprintf(path, sizeof(path), "%.*s%s%s", (int)(base - partial), partial,
			 entry->d_name, S_ISDIR(status.st_mode) ? "/" : "");
		if (words_is_text(path))
			offer(matches, path, partial);
	}
	closedir(directory);
}

/* The names in the rows of `NOUN show`. */
static void offer_names(json_t *matches, const struct client_options *options, const char *noun,
			const char *partial)
{
	static struct client client;
	struct oh_error error;
	json_t *rows, *row;
	char command[64];
	size_t index;

	if (client_open(&client, options->socket, &error) < 0)
		return;
	rows = json_array();
	snprintf(command, sizeof(command), "%.*s show", (int)strcspn(noun, " "), noun);
	client_call(&client, command, rows, NULL, &error);
	json_array_foreach(rows, index, row)
		offer(matches, json_string_value(json_object_get(row, "name")), partial);
	json_decref(rows);
	client_close(&client);
}

/* Block lists, as rules name them. */
static void offer_address_sets(json_t *matches, const struct client_options *options,
			       const char *partial)
{
	json_t *names = json_array(), *name;
	size_t index;

	if (!*partial || *partial == '@')
		offer_names(names, options, "blocklist", partial + (*partial == '@'));
	json_array_foreach(names, index, name)
		json_array_append_new(matches, json_sprintf("@%s", json_string_value(name)));
	json_decref(names);
}

static void offer_values(json_t *matches, const struct client_options *options,
			 const struct grammar_edge *edge, const char *partial)
{
	const char *name = command_specs[edge->id].words;

	if (!strcmp(edge->word, "FILE") || !strcmp(edge->word, "DIRECTORY"))
		offer_files(matches, partial);
	if (!strcmp(edge->word, "PORT"))
		offer_names(matches, options, "port", partial);
	if (!strcmp(edge->key, "dev") || !strcmp(edge->key, "iif"))
		offer_names(matches, options, "interface", partial);
	if (!strcmp(edge->key, "vrf"))
		offer_names(matches, options, "vrf", partial);
	if (!strcmp(edge->key, "police"))
		offer_names(matches, options, "policer", partial);
	if (starts_with(name, "acl ") && (!strcmp(edge->key, "from") || !strcmp(edge->key, "to")))
		offer_address_sets(matches, options, partial);
	if (!strcmp(edge->key, "NAME") && (edge->id == COMMAND_ID_acl_add || !strstr(name, " add")))
		offer_names(matches, options, name, partial);
}

json_t *assist_complete(const struct client_options *options, const char *line, size_t *start)
{
	static struct typing typing;
	json_t *matches = json_array();

	*start = 0;
	if (read_typing(line, &typing, NULL) < 0)
		return matches;
	*start = typing.start;
	if (typing.next.id == COMMAND_ID_help &&
	    help_next(typing.words + 1, typing.count - 1, &typing.next, NULL) < 0)
		return matches;
	for (unsigned i = 0; i < typing.next.count; i++) {
		const struct grammar_edge *edge = typing.next.edges[i];

		if (edge->kind == GRAMMAR_KEYWORD)
			offer(matches, edge->word, typing.partial);
		else
			offer_values(matches, options, edge, typing.partial);
	}
	return matches;
}
