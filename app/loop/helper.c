/* SPDX-License-Identifier: BSD-3-Clause */
#include "app/loop/helper.h"

#include <pthread.h>
#include <stdlib.h>
#include <string.h>
#include <sys/eventfd.h>
#include <unistd.h>

#include <event2/event.h>

#include "app/loop/loop.h"
#include "lib/base/clock.h"
#include "lib/base/mem.h"

#define SLICE OH_MILLISECOND

struct queue {
	struct helper_task *first, *last;
};

struct helper {
	pthread_t thread;
	int bell; /* rung for each task that has run */
	struct event *rung, *turn_ended;
	size_t unfinished;

	pthread_mutex_t lock; /* of what follows */
	pthread_cond_t called;
	struct queue waiting, ran;
	bool stopping;
};

static void put(struct queue *queue, struct helper_task *task)
{
	task->next = NULL;
	*(queue->first ? &queue->last->next : &queue->first) = task;
	queue->last = task;
}

static struct helper_task *take(struct queue *queue)
{
	struct helper_task *task = queue->first;

	if (task)
		queue->first = task->next;
	return task;
}

static void *work(void *context)
{
	struct helper *helper = context;

	/* It shares the loop's CPU, and should not take it from the loop whenever it wakes. */
	pthread_setschedparam(pthread_self(), SCHED_BATCH, &(struct sched_param){0});
	pthread_mutex_lock(&helper->lock);
	while (helper->waiting.first || !helper->stopping) {
		struct helper_task *task = take(&helper->waiting);

		if (!task) {
			pthread_cond_wait(&helper->called, &helper->lock);
			continue;
		}
		pthread_mutex_unlock(&helper->lock);
		task->run(task);
		pthread_mutex_lock(&helper->lock);
		put(&helper->ran, task);
		pthread_mutex_unlock(&helper->lock);
		eventfd_write(helper->bell, 1);
		pthread_mutex_lock(&helper->lock);
	}
	pthread_mutex_unlock(&helper->lock);
	return NULL;
}

static void on_rung(evutil_socket_t bell, short what OH_UNUSED, void *context)
{
	struct helper *helper = context;
	uint64_t end = oh_now() + SLICE;
	eventfd_t rings;

	eventfd_read(bell, &rings);
	do {
		struct helper_task *task;

		pthread_mutex_lock(&helper->lock);
		task = take(&helper->ran);
		pthread_mutex_unlock(&helper->lock);
		if (!task)
			return;
		helper->unfinished--;
		task->done(task);
	} while (oh_now() < end);
	eventfd_write(bell, 1);
}

/* Woken any sooner, it would take half of the CPU from the step that gives it its work. */
static void on_turn_ended(evutil_socket_t fd OH_UNUSED, short what OH_UNUSED, void *context)
{
	pthread_cond_signal(&((struct helper *)context)->called);
}

static void discard(struct helper *helper)
{
	if (helper->rung)
		event_free(helper->rung);
	if (helper->turn_ended)
		event_free(helper->turn_ended);
	if (helper->bell >= 0)
		close(helper->bell);
	free(helper);
}

int helper_create(const char *name, struct helper **created, struct oh_error *error)
{
	struct helper *helper = oh_alloc(sizeof(*helper));
	int cause = ENOMEM;

	if (!helper)
		return oh_fail_memory(error);
	pthread_mutex_init(&helper->lock, NULL);
	pthread_cond_init(&helper->called, NULL);
	helper->bell = eventfd(0, EFD_NONBLOCK | EFD_CLOEXEC);
	if (helper->bell < 0)
		cause = errno;
	else
		helper->rung = event_new(loop_events(), helper->bell, EV_READ | EV_PERSIST, on_rung,
					 helper);
	helper->turn_ended = event_new(loop_events(), -1, 0, on_turn_ended, helper);
	if (helper->rung && helper->turn_ended && event_add(helper->rung, NULL) == 0)
		cause = pthread_create(&helper->thread, NULL, work, helper);
	if (cause) {
		discard(helper);
		return oh_fail(error, cause, "cannot start a thread: %s", strerror(cause));
	}
	pthread_setname_np(helper->thread, name);
	*created = helper;
	return 0;
}

void helper_destroy(struct helper *helper)
{
	if (!helper)
		return;
	pthread_mutex_lock(&helper->lock);
	helper->stopping = true;
	pthread_mutex_unlock(&helper->lock);
	pthread_cond_signal(&helper->called);
	pthread_join(helper->thread, NULL);
	discard(helper);
}

void helper_pin(struct helper *helper, const cpu_set_t *cpus)
{
	pthread_setaffinity_np(helper->thread, sizeof(*cpus), cpus);
}

void helper_submit(struct helper *helper, struct helper_task *task)
{
	helper->unfinished++;
	pthread_mutex_lock(&helper->lock);
	put(&helper->waiting, task);
	pthread_mutex_unlock(&helper->lock);
	event_active(helper->turn_ended, 0, 0);
}

bool helper_is_idle(const struct helper *helper)
{
	return helper->unfinished == 0;
}
