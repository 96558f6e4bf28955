/* SPDX-License-Identifier: BSD-3-Clause */
#include "app/control/request.h"

#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>

#include "app/command/words.h"
#include "app/router/iface.h"
#include "lib/base/clock.h"

#define PROGRESS_INTERVAL (100 * OH_MILLISECOND)
#define REPLACEMENT_CHARACTER "\xef\xbf\xbd"

int request_begin(struct request *request, struct session *session, const struct command *command)
{
	static int (*const handlers[COMMAND_COUNT])(struct request *) = {
#define COMMAND(id, words, syntax, flags, summary) cmd_##id,
#include "app/command/commands.def"
#undef COMMAND
	};
	int rc;

	/* Field by field: clearing the error's text would double the cost of a short command. */
	request->session = session;
	request->command = command;
	request->error.message[0] = '\0';
	request->reply = NULL;
	request->rows = 0;
	request->job = NULL;
	request->wake_at = 0;
	rc = handlers[command->id](request);
	request->command = NULL;
	return rc;
}

int request_continue(struct request *request, const struct request_job *job, void *state)
{
	request->job = job;
	request->state = state;
	request->progress_at = oh_now() + PROGRESS_INTERVAL;
	return REQUEST_AGAIN;
}

int request_step(struct request *request)
{
	request->wake_at = 0;
	return request->job->step(request, request->state);
}

int request_sleep(struct request *request, uint64_t until)
{
	request->wake_at = until;
	return REQUEST_AGAIN;
}

json_t *request_end(struct request *request)
{
	json_t *reply = request->reply;

	if (request->job && request->job->release)
		request->job->release(request->state);
	request->job = NULL;
	request->reply = NULL;
	return reply;
}

json_t *request_reply(struct request *request)
{
	if (!request->reply)
		request->reply = json_object();
	return request->reply;
}

void request_set(struct request *request, const char *key, json_t *value)
{
	json_object_set_new(request_reply(request), key, value);
}

void request_warn(struct request *request, const char *format, ...)
{
	struct oh_error warning;
	va_list args;

	va_start(args, format);
	vsnprintf(warning.message, sizeof(warning.message), format, args);
	va_end(args);
	request_set(request, "warning", json_text(warning.message));
}

static void write_line(struct request *request, json_t *line)
{
	if (line && request->session->write)
		request->session->write(request->session, line);
	json_decref(line);
}

void request_row(struct request *request, json_t *row)
{
	request->rows++;
	write_line(request, row);
}

int request_end_rows(struct request *request)
{
	request_set(request, "count", json_integer(request->rows));
	return 0;
}

bool request_progress_due(const struct request *request)
{
	return request->session->wants_progress && oh_now() >= request->progress_at;
}

void request_progress(struct request *request, json_t *progress)
{
	request->progress_at = oh_now() + PROGRESS_INTERVAL;
	write_line(request, json_pack("{so}", "progress", progress));
}

int request_path(struct request *request, const char *path, char absolute[PATH_MAX])
{
	const char *directory = path[0] == '/' ? "" : request->session->directory;
	const char *slash = *directory && strcmp(directory, "/") != 0 ? "/" : "";

	if (snprintf(absolute, PATH_MAX, "%s%s%s", directory, slash, path) >= PATH_MAX)
		return oh_fail(&request->error, ENAMETOOLONG, "the path %s is too long",
			       words_show(path).s);
	return 0;
}

int request_iface(struct request *request, const char *key, struct iface **iface)
{
	const char *name = command_arg(request->command, key);

	*iface = NULL;
	return name ? iface_named(name, iface, &request->error) : 0;
}

json_t *json_text(const char *text)
{
	json_t *string = json_string(text);
	char *mended, *to;

	if (string)
		return string;
	mended = to = malloc(strlen(text) * strlen(REPLACEMENT_CHARACTER) + 1);
	if (!mended)
		return NULL;
	while (*text) {
		unsigned length = (unsigned char)*text < 0x80 ? 1 : words_char_length(text);

		to = length ? mempcpy(to, text, length) : stpcpy(to, REPLACEMENT_CHARACTER);
		text += OH_MAX(length, 1);
	}
	string = json_stringn(mended, to - mended);
	free(mended);
	return string;
}
