/* SPDX-License-Identifier: BSD-3-Clause */
#include "app/loop/loop.h"

#include <signal.h>
#include <stdlib.h>
#include <sys/eventfd.h>
#include <unistd.h>

#include <event2/event.h>

#include "app/control/client.h"
#include "app/control/feature.h"
#include "app/datapath/worker.h"
#include "app/features/stats/stats.h"
#include "app/router/hop.h"
#include "app/router/iface.h"
#include "app/router/publish.h"
#include "lib/base/clock.h"

#define TICK_US 100000
/* For --until-idle: the ticks without a packet, and without one while some are still queued. */
#define SILENT_TICKS 2
#define STUCK_TICKS 100
/* The process ends this long after the loop at the latest, even with a stalled worker. */
#define STOP_SECONDS 30

enum {
	ON_SIGTERM,
	ON_SIGINT,
	ON_WAKE,
	ON_TICK,
	ON_DEADLINE,
	EVENTS,
};

static struct {
	struct event *events[EVENTS];
	int wake_fd;
	uint64_t due; /* when clients next have work */
	bool stopping, until_idle, exclusive;
} self = {.wake_fd = -1};

static void on_signal(int number OH_UNUSED, short what OH_UNUSED, void *context OH_UNUSED)
{
	self.stopping = true;
}

static void on_wake(int fd, short what OH_UNUSED, void *context OH_UNUSED)
{
	eventfd_t count;

	eventfd_read(fd, &count);
	ports_follow_links();
}

static void on_deadline(int fd OH_UNUSED, short what OH_UNUSED, void *context OH_UNUSED)
{
}

/* Silence counts only if every worker has really looked: one may be waiting for a CPU. */
static bool every_worker_has_polled(void)
{
	static uint64_t rounds_before[WORKERS_MAX];

	for (unsigned id = 0; id < datapath.worker_count; id++)
		if (counter_read(&datapath.workers[id].counters.rounds) < rounds_before[id] + 2)
			return false;
	for (unsigned id = 0; id < datapath.worker_count; id++)
		rounds_before[id] = counter_read(&datapath.workers[id].counters.rounds);
	return true;
}

static bool has_fallen_silent(void)
{
	static uint64_t events_before, silent_ticks;
	bool polled = every_worker_has_polled();
	struct totals totals = stats_totals();
	uint64_t in = totals.rx + totals.generated,
		 out = totals.tx + totals.punted + totals.dropped;

	silent_ticks = in + out == events_before ? silent_ticks + polled : 0;
	events_before = in + out;
	return silent_ticks >= (in == out ? SILENT_TICKS : STUCK_TICKS);
}

static void on_tick(int fd OH_UNUSED, short what OH_UNUSED, void *context OH_UNUSED)
{
	hops_sweep();
	MODULES_CALL(tick);
	if (!router.running)
		return;
	stats_watch_workers();
	if (self.until_idle && has_fallen_silent())
		self.stopping = true;
}

static bool watch(unsigned which, int fd, short what, event_callback_fn callback,
		  const struct timeval *period)
{
	self.events[which] = event_new(router.events, fd, what | EV_PERSIST, callback, NULL);
	return self.events[which] && event_add(self.events[which], period) == 0;
}

int loop_create(struct oh_error *error)
{
	struct event_config *config = event_config_new();

	if (config) {
		event_config_require_features(config, EV_FEATURE_ET);
		event_config_set_flag(config, EVENT_BASE_FLAG_PRECISE_TIMER);
		router.events = event_base_new_with_config(config);
		event_config_free(config);
	}
	signal(SIGPIPE, SIG_IGN);
	self.wake_fd = eventfd(0, EFD_NONBLOCK | EFD_CLOEXEC);
	if (!router.events || self.wake_fd < 0 ||
	    !(self.events[ON_DEADLINE] = evtimer_new(router.events, on_deadline, NULL)) ||
	    !watch(ON_SIGTERM, SIGTERM, EV_SIGNAL, on_signal, NULL) ||
	    !watch(ON_SIGINT, SIGINT, EV_SIGNAL, on_signal, NULL) ||
	    !watch(ON_WAKE, self.wake_fd, EV_READ, on_wake, NULL) ||
	    !watch(ON_TICK, -1, 0, on_tick, &(struct timeval){0, TICK_US}))
		return oh_fail(error, EIO, "cannot set up the event loop: %s", strerror(errno));
	return 0;
}

void loop_destroy(void)
{
	for (unsigned i = 0; i < EVENTS; i++)
		if (self.events[i])
			event_free(self.events[i]);
	if (router.events)
		event_base_free(router.events);
	if (self.wake_fd >= 0)
		close(self.wake_fd);
}

void loop_wake(void)
{
	eventfd_write(self.wake_fd, 1);
}

static void wait_for_events(uint64_t until)
{
	uint64_t now = oh_now(), wait_us;

	if (until <= now) {
		event_base_loop(router.events, EVLOOP_ONCE | EVLOOP_NONBLOCK);
		return;
	}
	wait_us = OH_MIN((until - now) / OH_MICROSECOND + 1, TICK_US);
	evtimer_add(self.events[ON_DEADLINE], (&(struct timeval){0, wait_us}));
	event_base_loop(router.events, EVLOOP_ONCE);
}

bool loop_turn(uint64_t wake_at)
{
	uint64_t next;

	self.due = wake_at;
	next = clients_serve();
	self.due = OH_MIN(self.due, next);
	next = publish_advance();
	self.due = OH_MIN(self.due, next);
	next = clients_answer();
	self.due = OH_MIN(self.due, next);
	/* Answering may have run further commands, whose publish is due too. */
	if (!publish_is_current())
		self.due = OH_MIN(self.due, oh_now() + OH_MILLISECOND);
	wait_for_events(self.due);
	return !self.stopping;
}

static void give_up(int number OH_UNUSED)
{
	static const char message[] = "onehopd: error: a driver or a worker does not stop\n";

	(void)!write(STDERR_FILENO, message, sizeof(message) - 1);
	_exit(EXIT_FAILURE);
}

void loop_run(bool until_idle)
{
	self.until_idle = until_idle;
	while (loop_turn(UINT64_MAX))
		continue;
	signal(SIGALRM, give_up);
	alarm(STOP_SECONDS);
	MODULES_CALL(stopping);
	while (!clients_dismiss())
		loop_turn(oh_now() + OH_MILLISECOND);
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
	self.due = 0; /* someone may be waiting for it */
}
