/* SPDX-License-Identifier: BSD-3-Clause */
#include "tools/cli/run.h"

#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "tools/cli/assist.h"
#include "tools/cli/render.h"
#include "tools/cli/table.h"

int run_complain(const char *file, uint64_t number, const char *message)
{
	render_progress(NULL);
	fflush(stdout);
	if (file)
		fprintf(stderr, "onehop: %s:%" PRIu64 ": %s\n", file, number, message);
	else
		fprintf(stderr, "onehop: %s\n", message);
	return EXIT_FAILURE;
}

static int print_reply(const struct client_options *options, json_t *reply, const char *file,
		       uint64_t number)
{
	json_t *warning = json_object_get(reply, "warning");
	struct oh_error note;

	if (!options->json)
		render_reply(reply);
	if (warning) {
		oh_error_set(&note, "warning: %s", table_cell(warning));
		run_complain(file, number, note.message);
	}
	if (json_is_true(json_object_get(reply, "ok")))
		return RUN_DONE;
	run_complain(file, number, table_cell(json_object_get(reply, "error")));
	return RUN_REFUSED;
}

int run_print(const struct client_options *options, const char *line, const char *file,
	      uint64_t number, struct oh_error *error)
{
	static const char progress[] = "{\"progress\":";
	bool is_progress = strncmp(line, progress, strlen(progress)) == 0;
	int result = RUN_ROW;
	json_t *object;

	render_progress(NULL);
	if (options->json && !is_progress)
		puts(line);
	/* The two kinds of line that come by the million need no parsing. */
	if (strcmp(line, "{\"ok\":true}") == 0) {
		render_end_listing();
		return RUN_DONE;
	}
	if (options->json && !is_progress && *line == '{' && !strstr(line, "\"ok\""))
		return RUN_ROW;
	if (client_decode(line, &object, error) < 0)
		return -EPROTO;
	if (is_progress)
		render_progress(json_object_get(object, "progress"));
	else if (json_object_get(object, "ok"))
		result = print_reply(options, object, file, number);
	else if (!options->json)
		render_row(object);
	json_decref(object);
	return result;
}

int run_connect(struct client *client, const struct client_options *options, struct oh_error *error)
{
	int result = client_open(client, options->socket, error);

	if (result == 0 && isatty(STDERR_FILENO))
		client_call(client, "progress on", NULL, NULL, NULL);
	return result;
}

static int converse(const struct client_options *options, struct client *client,
		    const char *command, struct oh_error *error)
{
	int result = client_queue(client, command, error);
	char *line;

	while (result == RUN_ROW && (result = client_read_line(client, &line, error)) == 0)
		result = run_print(options, line, NULL, 0, error);
	render_end_listing();
	return result;
}

/* Errors that we find ourselves take the daemon's form, so that scripts see one kind. */
static int refuse(const struct client_options *options, const struct oh_error *error)
{
	json_t *reply = json_pack("{sbss}", "ok", false, "error", error->message);

	if (options->json && json_dumpf(reply, stdout, JSON_COMPACT) == 0)
		putchar('\n');
	json_decref(reply);
	return run_complain(NULL, 0, error->message);
}

int run_command(const struct client_options *options, const char *line)
{
	static struct command command;
	static struct client client;
	char copy[COMMAND_LINE_MAX + 2];
	struct oh_error error;
	int result;

	snprintf(copy, sizeof(copy), "%s", line);
	result = command_parse(copy, &command, &error);
	if (result <= 0)
		return result < 0 ? refuse(options, &error) : EXIT_SUCCESS;
	if (command.id == COMMAND_ID_help && !options->json)
		return assist_help(&command, &error) < 0 ? refuse(options, &error) : EXIT_SUCCESS;
	if (run_connect(&client, options, &error) < 0)
		return run_complain(NULL, 0, error.message);
	if (command.id == COMMAND_ID_capture)
		result = run_capture(options, &client, &command, &error);
	else if (command.id == COMMAND_ID_top && !options->json)
		result = run_top(&client, line, &error);
	else
		result = converse(options, &client, line, &error);
	client_close(&client);
	if (result < 0)
		return run_complain(NULL, 0, error.message);
	return result == RUN_REFUSED ? EXIT_FAILURE : EXIT_SUCCESS;
}
