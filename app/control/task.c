/* SPDX-License-Identifier: BSD-3-Clause */
#include "app/control/task.h"

#include <string.h>

void task_end(struct task *task)
{
	json_t *reply = task->running ? request_end(&task->request) : NULL;
	const char *warning = json_string_value(json_object_get(reply, "warning"));

	if (warning)
		oh_error_set(&task->warning, "%s", warning);
	json_decref(reply);
	task->running = false;
}

static int conclude(struct task *task, struct request *outer, int result)
{
	if (result == REQUEST_AGAIN)
		return request_sleep(outer, task->request.wake_at);
	if (result < 0)
		outer->error = task->request.error;
	task_end(task);
	return result;
}

int task_begin(struct task *task, struct request *outer, const struct command *command,
	       const char *directory)
{
	memcpy(task->session.directory, directory, strlen(directory) + 1);
	task->session.router = outer->router;
	*task->warning.message = '\0';
	task->running = true;
	return conclude(task, outer, request_begin(&task->request, &task->session, command));
}

int task_step(struct task *task, struct request *outer)
{
	return conclude(task, outer, request_step(&task->request));
}
