/* SPDX-License-Identifier: BSD-3-Clause */
/* A call that may block for seconds, such as fsync(), run on a thread beside the control loop. */
#pragma once

#include <pthread.h>
#include <stdatomic.h>

#include "app/control/request.h"

/* Starts zeroed. Call errand_finish() before freeing it or its context. */
struct errand {
	int (*work)(void *context, struct oh_error *error);
	void *context;
	pthread_t thread;
	bool running;
	atomic_bool done;
	int result;
	struct oh_error error;
};

/* For a step: starts `work` at the first call, and returns REQUEST_AGAIN until it has a result. */
int errand_step(struct errand *errand, struct request *request,
		int (*work)(void *context, struct oh_error *error), void *context);

/* Whether errand_finish() would return at once. */
bool errand_is_idle(const struct errand *errand);
/* Waits for the thread, if there is one. */
void errand_finish(struct errand *errand);
