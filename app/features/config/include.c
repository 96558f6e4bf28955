/* SPDX-License-Identifier: BSD-3-Clause */
/* A client's `include`: runs a file's commands one by one, until one fails. */
#include <stdlib.h>

#include "app/control/source.h"
#include "app/control/task.h"
#include "app/log.h"
#include "lib/base/clock.h"
#include "lib/base/mem.h"

#define SLICE OH_MILLISECOND

struct include {
	struct request_job job; /* `must_finish` follows the command that is running */
	struct source source;
	struct task task;
};

static int step(struct request *request, void *state)
{
	struct include *include = state;
	struct source *source = &include->source;
	struct task *task = &include->task;
	uint64_t end = oh_now() + SLICE;
	int result = 0;

	while (result == 0 && oh_now() < end) {
		if (task->running)
			result = task_step(task, request);
		else if ((result = source_next(source, &request->error)) <= 0)
			return result;
		else if (result == SOURCE_COMMAND)
			result = task_begin(task, request, &source->command, source->directory);
		else
			result = 0;
		include->job.must_finish = task->running && task->request.job->must_finish;
		if (result == 0 && *task->warning.message) {
			source_locate(source, &task->warning);
			log_warning("%s", task->warning.message);
			*task->warning.message = '\0';
		}
	}
	if (result < 0)
		source_locate(source, &request->error);
	return result < 0 ? result : REQUEST_AGAIN;
}

static void release(void *state)
{
	struct include *include = state;

	task_end(&include->task);
	source_close(&include->source);
	free(include);
}

int cmd_include(struct request *request)
{
	struct include *include = oh_alloc(sizeof(*include));
	int result;

	if (!include)
		return oh_fail_memory(&request->error);
	include->job = (struct request_job){step, release};
	request_continue(request, &include->job, include);
	result = source_include(&include->source, request->session->directory,
				command_arg(request->command, "FILE"), &request->error);
	return result < 0 ? result : REQUEST_AGAIN;
}
