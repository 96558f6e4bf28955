/* SPDX-License-Identifier: BSD-3-Clause */
/* The ways to run commands. Each reports its own errors and returns an exit status. */
#pragma once

#include "tools/cli/client.h"

int run_command(const struct client_options *options, const char *line);
/* `path` may be "-". */
int run_batch(const struct client_options *options, const char *path);
int run_shell(const struct client_options *options);

/* Commands with a half of their own in the client. They return 0 or a negative errno. */
int run_top(struct client *client, const char *line, struct oh_error *error);
int run_capture(const struct client_options *options, struct client *client,
		const struct command *command, struct oh_error *error);

/* Connects, and asks for progress lines if a person is watching. */
int run_connect(struct client *client, const struct client_options *options,
		struct oh_error *error);

enum run_line {
	RUN_ROW,
	RUN_DONE,
	RUN_REFUSED,
};

/* Prints one line from the daemon and says what it was, or returns a negative errno. */
int run_print(const struct client_options *options, const char *line, const char *file,
	      uint64_t number, struct oh_error *error);

/* Prints "onehop: FILE:NUMBER: message", without the place if `file` is NULL. Returns 1. */
int run_complain(const char *file, uint64_t number, const char *message);
