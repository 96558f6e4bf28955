/* SPDX-License-Identifier: BSD-3-Clause */
/* The whole control plane in this process, without devices, as under --check. */
#pragma once

#include <stdio.h>

#include "app/router/state.h"

extern struct router *router;
extern struct oh_error error; /* of the last command */

/* As cmocka's setup and teardown. */
int dry_start(void **state);
int dry_stop(void **state);

/* Runs a command to its end, and publishes. Its rows and its reply go to `transcript`, if given. */
int dry_run(const char *line, FILE *transcript);

/* Fails each of the command's allocations in turn. Returns how often that made it fail. */
unsigned dry_run_short_of_memory(const char *line, char *(*snapshot)(void));
