/* SPDX-License-Identifier: BSD-3-Clause */
#include "app/control/request.h"

#include <stdarg.h>
#include <stdio.h>

#include "app/command/words.h"
#include "app/router/iface.h"
#include "lib/base/clock.h"

#define WARNINGS_MAX (4 * sizeof(struct oh_error)) /* some quote an error */

#define PROGRESS_INTERVAL (100 * OH_MILLISECOND)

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

int request_nap(struct request *request)
{
	return request_sleep(request, oh_now() + OH_MILLISECOND);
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
	const char *earlier = json_string_value(json_object_get(request->reply, "warning"));
	char text[WARNINGS_MAX];
	size_t used = earlier ? snprintf(text, sizeof(text), "%s. Also, ", earlier) : 0;
	va_list args;

	if (used >= sizeof(text))
		return;
	va_start(args, format);
	vsnprintf(text + used, sizeof(text) - used, format, args);
	va_end(args);
	request_set(request, "warning", json_text(text));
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

struct iface *request_find_iface(const struct request *request, const char *name)
{
	struct iface *iface = iface_find(request->router, name);
	const bool *declared = request->session->declared;

	if (!iface)
		return NULL;
	return (declared ? declared[iface->id] : iface_is_in_service(iface)) ? iface : NULL;
}

int request_iface_named(struct request *request, const char *name, struct iface **iface)
{
	*iface = request_find_iface(request, name);
	if (*iface)
		return 0;
	return oh_fail(&request->error, ENODEV, "%s port or VLAN named %s",
		       iface_is_in_service(iface_find(request->router, name))
			       ? "no earlier line adds a"
			       : "there is no",
		       words_show(name).s);
}

int request_iface(struct request *request, const char *key, struct iface **iface)
{
	const char *name = command_arg(request->command, key);

	*iface = NULL;
	return name ? request_iface_named(request, name, iface) : 0;
}
