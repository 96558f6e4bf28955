/* SPDX-License-Identifier: BSD-3-Clause */
#include "app/control/dispatch.h"

#include "app/control/phases.h"

static int step_change(struct request *request OH_UNUSED, void *change)
{
	return change_step(change);
}

static void release_change(void *change)
{
	change_destroy(change);
}

static int start_change(struct request *request, int handler_result)
{
	static const struct request_job job = {step_change, release_change, .must_finish = true};

	request_continue(request, &job, request->change);
	return handler_result < 0 ? handler_result : request_step(request);
}

int request_begin(struct request *request, struct session *session, const struct command *command)
{
	static int (*const handlers[COMMAND_COUNT])(struct request *) = {
#define COMMAND(id, words, syntax, flags, summary) cmd_##id,
#include "app/features/commands.def"
#undef COMMAND
	};
	int rc;

	/* Field by field: clearing the error's text would double the cost of a short command. */
	request->session = session;
	request->router = session->router;
	request->command = command;
	request->error.message[0] = '\0';
	request->reply = NULL;
	request->rows = 0;
	request->job = NULL;
	request->change = NULL;
	request->wake_at = 0;
	rc = handlers[command->id](request);
	request->command = NULL;
	return request->change ? start_change(request, rc) : rc;
}
