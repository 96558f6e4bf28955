/* SPDX-License-Identifier: BSD-3-Clause */
/* The control loop: libevent, with clients' commands and publishing between its events. */
#pragma once

#include "lib/base/error.h"

int loop_create(struct oh_error *error);
void loop_destroy(void);

/* Runs until SIGTERM or SIGINT, or, if `until_idle`, until every port has fallen silent. */
void loop_run(bool until_idle);

/*
 * One turn, which waits for an event until `wake_at` at the latest. For those who run a command to
 * its end before loop_run(). Returns false once a signal has asked the router to stop.
 */
bool loop_turn(uint64_t wake_at);

/* Ends the present wait. Safe from any thread. */
void loop_wake(void);

/* For work that no client asked for, such as a reload on SIGHUP: see COMMAND_EXCLUSIVE. */
bool loop_take_exclusive(void);
void loop_give_exclusive(void);
