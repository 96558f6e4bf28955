/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * `config reload`, which is how the router starts too. A file's lines run through their usual
 * handlers, in a session that gathers what they want into one whole change.
 */
#include "app/features/config/reload.h"

#include <stdlib.h>

#include "app/control/phases.h"
#include "app/control/task.h"
#include "app/features/config/unsaved.h"
#include "app/log.h"
#include "app/loop/loop.h"
#include "app/router/iface.h"
#include "lib/base/clock.h"
#include "lib/base/mem.h"

#define SLICE OH_MILLISECOND

char config_path[PATH_MAX];

struct reload {
	char path[PATH_MAX];
	struct source source;
	struct task line;
	bool read;
	uint64_t mark; /* unsaved_mark() */
	bool declared[IFACES_MAX];
	struct change *change;
};

/* Without a client, the log takes them all. */
static void pass_on_warning(struct request *request, struct reload *reload)
{
	struct oh_error *warning = &reload->line.warning;

	source_locate(&reload->source, warning);
	if (request->session->write)
		request_warn(request, "%s", warning->message);
	else
		log_warning("%s", warning->message);
}

/* Starts the next line, or takes the next step of the present one. */
static int read_on(struct request *request, struct reload *reload)
{
	struct source *source = &reload->source;
	int result;

	if (reload->line.running) {
		result = task_step(&reload->line, request);
	} else {
		result = source_next(source, &request->error);
		reload->read = result == 0;
		if (result != SOURCE_COMMAND)
			return OH_MIN(result, 0);
		result = task_begin(&reload->line, request, &source->command, source->directory);
	}
	if (result < 0)
		source_locate(source, &request->error);
	if (result == 0 && *reload->line.warning.message)
		pass_on_warning(request, reload);
	return result;
}

static int step(struct request *request, void *state)
{
	uint64_t end = oh_now() + SLICE;
	struct reload *reload = state;
	int result;

	while (!reload->read) {
		if (loop_is_stopping())
			return oh_fail(&request->error, ECANCELED, "onehopd is stopping");
		result = read_on(request, reload);
		if (result != 0)
			return result;
		if (oh_now() > end)
			return REQUEST_AGAIN;
	}
	result = change_step(reload->change);
	if (result == 0) {
		request_set(request, "file", json_text(reload->path));
		unsaved_cover(reload->mark, reload->path, config_path);
	}
	return result;
}

static void release(void *state)
{
	struct reload *reload = state;

	task_end(&reload->line);
	change_destroy(reload->change);
	source_close(&reload->source);
	free(reload);
}

/* A file that was cut to nothing, as by a full disk, would close every port. */
static int refuse_empty(const struct router *router, const char *path, struct oh_error *error)
{
	struct stat status;

	if (stat(path, &status) == 0 && S_ISREG(status.st_mode) && status.st_size == 0 &&
	    iface_next(router, NULL))
		return oh_fail(error, EINVAL,
			       "%s is empty; to remove everything, put a comment in it", path);
	return 0;
}

int cmd_config_reload(struct request *request)
{
	static const struct request_job job = {step, release, .must_finish = true};
	const char *path = command_arg(request->command, "FILE");
	struct oh_error *error = &request->error;
	struct reload *reload;
	int result;

	if (!path && !*config_path)
		return oh_fail(error, ENOENT,
			       "onehopd was started without -c; use \"config reload FILE\"");
	reload = oh_alloc(sizeof(*reload));
	if (!reload)
		return oh_fail_memory(error);
	request_continue(request, &job, reload);
	reload->mark = unsaved_mark();
	result = request_path(request, path ? path : config_path, reload->path);
	if (result == 0)
		result = refuse_empty(request->router, reload->path, error);
	if (result == 0)
		result = source_open(&reload->source, reload->path, error);
	if (result == 0)
		result = change_create(request, &reload->source, &reload->change);
	reload->line.session.change = reload->change;
	reload->line.session.declared = reload->declared;
	return result < 0 ? result : REQUEST_AGAIN;
}
