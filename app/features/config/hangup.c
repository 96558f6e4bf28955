/* SPDX-License-Identifier: BSD-3-Clause */
/* SIGHUP runs `config reload`, with the log in place of a client. */
#include <signal.h>

#include <event2/event.h>

#include "app/control/feature.h"
#include "app/control/task.h"
#include "app/features/config/reload.h"
#include "app/log.h"
#include "app/loop/loop.h"
#include "app/router/publish.h"
#include "app/router/router.h"
#include "lib/base/clock.h"

static struct {
	struct event *signal, *timer;
	bool wanted; /* a signal during a reload asks for another: the file may be newer */
	struct task task;
	struct request outcome;
} self;

static void follow_up(int result)
{
	if (result == REQUEST_AGAIN) {
		long wait_us = self.outcome.wake_at > oh_now() ? 1000 : 0;

		evtimer_add(self.timer, (&(struct timeval){0, wait_us}));
		return;
	}
	loop_give_exclusive();
	publish_soon();
	if (*self.task.warning.message)
		log_warning("%s", self.task.warning.message);
	if (result < 0)
		log_error("reload failed: %s", self.outcome.error.message);
	else
		log_info("reloaded %s", router.config_path);
}

static void on_timer(int fd OH_UNUSED, short what OH_UNUSED, void *context OH_UNUSED)
{
	follow_up(task_step(&self.task, &self.outcome));
}

static void reload_if_wanted(void)
{
	if (!self.wanted || !router.running || !loop_take_exclusive())
		return;
	self.wanted = false;
	follow_up(task_begin_line(&self.task, &self.outcome, "config reload"));
}

static void on_signal(int number OH_UNUSED, short what OH_UNUSED, void *context OH_UNUSED)
{
	self.wanted = true;
	reload_if_wanted();
}

static int start(struct oh_error *error)
{
	signal(SIGXFSZ, SIG_IGN); /* `config save` reports a limit on file size as an error */
	self.signal = evsignal_new(router.events, SIGHUP, on_signal, NULL);
	self.timer = evtimer_new(router.events, on_timer, NULL);
	if (!self.signal || !self.timer || evsignal_add(self.signal, NULL) < 0)
		return oh_fail_memory(error);
	return 0;
}

static void finish(void)
{
	reload_cancel();
	event_del(self.signal);
	signal(SIGHUP, SIG_IGN);
	self.wanted = false;
	while (self.task.running)
		loop_turn(oh_now() + OH_MILLISECOND);
}

static void stop(void)
{
	event_free(self.signal);
	event_free(self.timer);
}

const struct module config_module = {
	.start = start, .tick = reload_if_wanted, .stopping = finish, .stop = stop};
