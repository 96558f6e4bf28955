/* SPDX-License-Identifier: BSD-3-Clause */
/* The control lcore's event loop: libevent, the signals that stop it, and a way to wake it. */
#pragma once

#include "lib/base/error.h"

struct event_base;

int loop_create(struct oh_error *error);
void loop_destroy(void);
struct event_base *loop_events(void);

/* Runs the callbacks of events, waiting for one until oh_now() reaches `until` at the latest. */
void loop_wait(uint64_t until);
/* Ends the present wait, or else the next. Safe from any thread. */
void loop_wake(void);

/* SIGTERM and SIGINT call the first. */
void loop_stop(void);
bool loop_is_stopping(void);

/* The turn for which loads, reloads and port changes wait: see COMMAND_EXCLUSIVE. */
bool loop_take_exclusive(void);
void loop_give_exclusive(void);
