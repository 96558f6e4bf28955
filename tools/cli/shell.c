/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * The interactive shell. Each command has a connection of its own, so the shell outlives a restart
 * of the daemon, and Ctrl-C abandons a listing by hanging up.
 */
#include <histedit.h>
#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "app/command/words.h"
#include "tools/cli/assist.h"
#include "tools/cli/run.h"
#include "tools/cli/table.h"

#define HISTORY_LINES 1000
#define LIST_WIDTH 80

static const struct client_options *shell_options;

static char *prompt(EditLine *editor OH_UNUSED)
{
	static char text[] = "onehop> ";

	return text;
}

static const char *before_cursor(EditLine *editor)
{
	static char text[COMMAND_LINE_MAX];
	const LineInfo *line = el_line(editor);

	snprintf(text, sizeof(text), "%.*s", (int)(line->cursor - line->buffer), line->buffer);
	return text;
}

static unsigned char on_question(EditLine *editor, int key OH_UNUSED)
{
	const char *line = before_cursor(editor);
	struct oh_error error;

	if (words_open_quote(line))
		return el_insertstr(editor, "?") == 0 ? CC_REFRESH : CC_ERROR;
	puts("?");
	if (assist_question(line, &error) < 0)
		puts(error.message);
	return CC_REDISPLAY;
}

static void list_matches(json_t *matches)
{
	int column = LIST_WIDTH;
	json_t *match;
	size_t index;

	json_array_foreach(matches, index, match) {
		int width = table_width(json_string_value(match)) + 2;

		if (column + width > LIST_WIDTH) {
			putchar('\n');
			column = 0;
		}
		printf("%s  ", json_string_value(match));
		column += width;
	}
	putchar('\n');
}

/* The whole characters that all matches start with. */
static void common_start(json_t *matches, char *common, size_t size)
{
	json_t *match;
	size_t index;

	snprintf(common, size, "%s", json_string_value(json_array_get(matches, 0)));
	json_array_foreach(matches, index, match) {
		const char *word = json_string_value(match);
		size_t same = 0;

		while (common[same] && common[same] == word[same])
			same++;
		while ((common[same] & 0xc0) == 0x80)
			same--;
		common[same] = '\0';
	}
}

static unsigned char complete(EditLine *editor, json_t *matches, const char *typed)
{
	bool finished = json_array_size(matches) == 1;
	char common[PATH_MAX], *quoted;
	unsigned char result = CC_REFRESH;

	common_start(matches, common, sizeof(common));
	quoted = *common ? command_quote(common) : NULL;
	if (!finished && (!quoted || strcmp(quoted, typed) == 0)) {
		list_matches(matches);
		result = CC_REDISPLAY;
	} else if (quoted) {
		el_deletestr(editor, (int)mbstowcs(NULL, typed, 0));
		el_insertstr(editor, quoted);
		if (finished && common[strlen(common) - 1] != '/')
			el_insertstr(editor, " ");
	}
	free(quoted);
	return result;
}

static unsigned char on_tab(EditLine *editor, int key OH_UNUSED)
{
	const char *line = before_cursor(editor);
	size_t start;
	json_t *matches = assist_complete(shell_options, line, &start);
	unsigned char result = CC_ERROR;

	if (json_array_size(matches))
		result = complete(editor, matches, line + start);
	json_decref(matches);
	return result;
}

static EditLine *open_editor(History *past)
{
	EditLine *editor = el_init("onehop", stdin, stdout, stderr);

	if (!editor)
		return NULL;
	el_set(editor, EL_PROMPT, prompt);
	el_set(editor, EL_EDITOR, "emacs");
	el_set(editor, EL_SIGNAL, 1);
	el_set(editor, EL_HIST, history, past);
	el_set(editor, EL_ADDFN, "onehop-complete", "Complete a word", on_tab);
	el_set(editor, EL_ADDFN, "onehop-help", "Show what may come next", on_question);
	el_set(editor, EL_BIND, "^I", "onehop-complete", NULL);
	el_set(editor, EL_BIND, "?", "onehop-help", NULL);
	el_set(editor, EL_BIND, "^R", "em-inc-search-prev", NULL);
	el_set(editor, EL_BIND, "^W", "ed-delete-prev-word", NULL);
	el_source(editor, NULL);
	return editor;
}

/* Returns false to leave the shell. */
static bool execute(const char *line)
{
	static struct command command;
	static struct word words[COMMAND_WORDS_MAX];
	char copy[COMMAND_LINE_MAX + 2];

	snprintf(copy, sizeof(copy), "%s", line);
	if (words_split(copy, words, NULL) == 1 &&
	    (!strcmp(words[0].text, "exit") || !strcmp(words[0].text, "quit")))
		return false;
	snprintf(copy, sizeof(copy), "%s", line);
	if (command_parse(copy, &command, NULL) <= 0 || command.id != COMMAND_ID_cd)
		run_command(shell_options, line);
	else if (chdir(command.args[0].value) < 0)
		fprintf(stderr, "onehop: %s: %s\n", command.args[0].value, strerror(errno));
	return true;
}

static void converse(EditLine *editor, History *past, const char *history_path)
{
	char line[COMMAND_LINE_MAX + 2];
	HistEvent event;

	while (client_interrupted != SIGTERM) {
		const char *typed;
		int length;

		client_interrupted = 0;
		fflush(stdout);
		typed = el_gets(editor, &length);
		if (!typed) {
			putchar('\n');
			if (!client_interrupted)
				return;
			continue;
		}
		snprintf(line, sizeof(line), "%.*s", (int)strcspn(typed, "\n"), typed);
		if (words_is_blank(line))
			continue;
		history(past, &event, H_ENTER, line);
		history(past, &event, H_SAVE, history_path);
		if (!execute(line))
			return;
	}
}

int run_shell(const struct client_options *options)
{
	static struct client client;
	char history_path[PATH_MAX] = "";
	struct oh_error error;
	EditLine *editor;
	HistEvent event;
	History *past;

	if (client_open(&client, options->socket, &error) < 0)
		return run_complain(NULL, 0, error.message);
	client_close(&client);
	shell_options = options;
	client_catch_signals();
	past = history_init();
	editor = past ? open_editor(past) : NULL;
	if (!editor)
		return run_complain(NULL, 0, "out of memory");
	if (getenv("HOME"))
		snprintf(history_path, sizeof(history_path), "%s/.onehop_history", getenv("HOME"));
	history(past, &event, H_SETSIZE, HISTORY_LINES);
	history(past, &event, H_SETUNIQUE, 1);
	history(past, &event, H_LOAD, history_path);
	puts("Tab completes, ? shows what may come next, \"help\" lists commands, Ctrl-D leaves.");
	converse(editor, past, history_path);
	el_end(editor);
	history_end(past);
	return EXIT_SUCCESS;
}
