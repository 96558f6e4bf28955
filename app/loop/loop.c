/* SPDX-License-Identifier: BSD-3-Clause */
#include "app/loop/loop.h"

#include <signal.h>
#include <string.h>
#include <sys/eventfd.h>
#include <unistd.h>

#include <event2/event.h>

#include "lib/base/clock.h"

#define WAIT_MAX_US 100000

enum {
	ON_SIGTERM,
	ON_SIGINT,
	ON_WAKE,
	ON_DEADLINE,
	EVENTS,
};

static struct {
	struct event_base *base;
	struct event *events[EVENTS];
	int wake_fd;
	bool stopping, exclusive;
} self = {.wake_fd = -1};

static void on_signal(int number OH_UNUSED, short what OH_UNUSED, void *context OH_UNUSED)
{
	loop_stop();
}

static void on_wake(int fd, short what OH_UNUSED, void *context OH_UNUSED)
{
	eventfd_t count;

	eventfd_read(fd, &count);
}

static void on_deadline(int fd OH_UNUSED, short what OH_UNUSED, void *context OH_UNUSED)
{
}

static bool watch(unsigned which, int fd, short what, event_callback_fn callback)
{
	self.events[which] = event_new(self.base, fd, what | EV_PERSIST, callback, NULL);
	return self.events[which] && event_add(self.events[which], NULL) == 0;
}

int loop_create(struct oh_error *error)
{
	struct event_config *config = event_config_new();

	if (config) {
		event_config_require_features(config, EV_FEATURE_ET);
		event_config_set_flag(config, EVENT_BASE_FLAG_PRECISE_TIMER);
		self.base = event_base_new_with_config(config);
		event_config_free(config);
	}
	signal(SIGPIPE, SIG_IGN);
	self.wake_fd = eventfd(0, EFD_NONBLOCK | EFD_CLOEXEC);
	if (!self.base || self.wake_fd < 0 ||
	    !(self.events[ON_DEADLINE] = evtimer_new(self.base, on_deadline, NULL)) ||
	    !watch(ON_SIGTERM, SIGTERM, EV_SIGNAL, on_signal) ||
	    !watch(ON_SIGINT, SIGINT, EV_SIGNAL, on_signal) ||
	    !watch(ON_WAKE, self.wake_fd, EV_READ, on_wake))
		return oh_fail(error, EIO, "cannot set up the event loop: %s", strerror(errno));
	return 0;
}

void loop_destroy(void)
{
	for (unsigned i = 0; i < EVENTS; i++)
		if (self.events[i])
			event_free(self.events[i]);
	if (self.base)
		event_base_free(self.base);
	if (self.wake_fd >= 0)
		close(self.wake_fd);
}

struct event_base *loop_events(void)
{
	return self.base;
}

void loop_stop(void)
{
	self.stopping = true;
}

bool loop_is_stopping(void)
{
	return self.stopping;
}

void loop_wake(void)
{
	eventfd_write(self.wake_fd, 1);
}

void loop_wait(uint64_t until)
{
	uint64_t now = oh_now(), wait_us;

	if (until <= now) {
		event_base_loop(self.base, EVLOOP_ONCE | EVLOOP_NONBLOCK);
		return;
	}
	wait_us = OH_MIN((until - now) / OH_MICROSECOND + 1, WAIT_MAX_US);
	evtimer_add(self.events[ON_DEADLINE], (&(struct timeval){0, wait_us}));
	event_base_loop(self.base, EVLOOP_ONCE);
}

bool loop_take_exclusive(void)
{
	bool was_free = !self.exclusive;

	self.exclusive = true;
	return was_free;
}

void loop_give_exclusive(void)
{
	self.exclusive = false;
	loop_wake(); /* someone may be waiting for it */
}
