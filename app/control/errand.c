/* SPDX-License-Identifier: BSD-3-Clause */
#include "app/control/errand.h"

#include <string.h>

static void *run(void *argument)
{
	struct errand *errand = argument;

	errand->result = errand->work(errand->context, &errand->error);
	atomic_store(&errand->done, true);
	return NULL;
}

int errand_step(struct errand *errand, struct request *request,
		int (*work)(void *context, struct oh_error *error), void *context)
{
	if (!errand->work) {
		int cause;

		errand->work = work;
		errand->context = context;
		cause = pthread_create(&errand->thread, NULL, run, errand);
		if (cause)
			return oh_fail(&request->error, cause, "cannot start a thread: %s",
				       strerror(cause));
		errand->running = true;
	}
	if (!errand_is_idle(errand))
		return request_nap(request);
	errand_finish(errand);
	if (errand->result < 0)
		request->error = errand->error;
	return errand->result;
}

bool errand_is_idle(const struct errand *errand)
{
	return !errand->running || atomic_load(&errand->done);
}

void errand_finish(struct errand *errand)
{
	if (errand->running)
		pthread_join(errand->thread, NULL);
	errand->running = false;
}
