/* SPDX-License-Identifier: BSD-3-Clause */
/* A command that another command runs, as `include` and `config reload` do. */
#pragma once

#include "app/control/dispatch.h"

/* Starts zeroed, but for what `session` needs beside its directory and router. */
struct task {
	struct session session;
	struct request request;
	bool running;
	struct oh_error warning; /* of the last command; empty if it had none */
};

/* These return as a step does; an error and a wish to sleep pass to `outer`. */
int task_begin(struct task *task, struct request *outer, const struct command *command,
	       const char *directory);
int task_step(struct task *task, struct request *outer);

/* Abandons it, if it is running. */
void task_end(struct task *task);
