/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * A thread beside the control loop, for calls that may block. It runs tasks in the order given,
 * and the loop then finishes each. All functions here are for the loop's thread.
 */
#pragma once

#include <sched.h>

#include "lib/base/error.h"

/* Between its submission and `done`, what `run` uses belongs to the helper. */
struct helper_task {
	void (*run)(struct helper_task *task);	/* on the helper's thread */
	void (*done)(struct helper_task *task); /* on the loop; it may submit or free the task */
	struct helper_task *next;
};

struct helper;

int helper_create(const char *name, struct helper **created, struct oh_error *error);
/* Waits until every task has run, but calls no `done`. Accepts NULL. */
void helper_destroy(struct helper *helper);

/* It starts on the CPUs of the loop. */
void helper_pin(struct helper *helper, const cpu_set_t *cpus);

/* An idle helper starts on it once the loop has ended its present turn. */
void helper_submit(struct helper *helper, struct helper_task *task);
/* Whether every task is done. */
bool helper_is_idle(const struct helper *helper);
