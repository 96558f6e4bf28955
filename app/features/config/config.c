/* SPDX-License-Identifier: BSD-3-Clause */
/* The reloads that no client asks for: the first, which is the start, and those of SIGHUP. */
#include "app/features/config/config.h"

#include <signal.h>
#include <unistd.h>

#include <event2/event.h>

#include "app/control/dispatch.h"
#include "app/control/feature.h"
#include "app/control/server.h"
#include "app/features/config/reload.h"
#include "app/features/config/unsaved.h"
#include "app/log.h"
#include "app/loop/loop.h"
#include "app/router/publish.h"
#include "lib/base/clock.h"

static struct {
	struct event *signal, *timer;
	bool wanted; /* a signal during a reload asks for another: the file may be newer */
	bool running;
	int result;
	struct session session;
	struct request request;
} self;

static void follow_up(int result)
{
	struct router *router = self.session.router;
	const char *warning;
	json_t *reply;

	self.result = result;
	self.running = result == REQUEST_AGAIN;
	if (self.running) {
		long wait_us = self.request.wake_at > oh_now() ? 1000 : 0;

		evtimer_add(self.timer, (&(struct timeval){0, wait_us}));
		return;
	}
	reply = request_end(&self.request);
	warning = json_string_value(json_object_get(reply, "warning"));
	if (warning)
		log_warning("%s", warning);
	json_decref(reply);
	loop_give_exclusive();
	publish_soon(router);
	if (router->running && result < 0)
		log_error("reload failed: %s", self.request.error.message);
	else if (router->running)
		log_info("reloaded %s", config_path);
}

static void on_timer(int fd OH_UNUSED, short what OH_UNUSED, void *context OH_UNUSED)
{
	follow_up(request_step(&self.request));
}

static bool begin(void)
{
	static const struct command reload = {COMMAND_ID_config_reload};

	if (!loop_take_exclusive())
		return false;
	follow_up(request_begin(&self.request, &self.session, &reload));
	return true;
}

static void await_end(struct router *router)
{
	while (self.running)
		server_turn(router, UINT64_MAX);
}

/* Symbolic links in the path are followed afresh at each reload. */
int config_start(struct router *router, const char *path, struct oh_error *error)
{
	self.request.session = &self.session;
	if (path[0] != '/' && !getcwd(self.session.directory, sizeof(self.session.directory)))
		return oh_fail(error, errno, "cannot find the current directory: %s",
			       strerror(errno));
	self.result = request_path(&self.request, path, config_path);
	if (self.result == 0 && begin())
		await_end(router);
	*error = self.request.error;
	return self.result;
}

static void reload_if_wanted(struct router *router)
{
	if (self.wanted && router->running && !loop_is_stopping() && begin())
		self.wanted = false;
}

static void on_signal(int number OH_UNUSED, short what OH_UNUSED, void *router)
{
	self.wanted = true;
	reload_if_wanted(router);
}

static void mask_hangup(int how)
{
	sigset_t hangup;

	sigemptyset(&hangup);
	sigaddset(&hangup, SIGHUP);
	pthread_sigmask(how, &hangup, NULL);
}

static int start(struct router *router, struct oh_error *error)
{
	signal(SIGXFSZ, SIG_IGN); /* `config save` reports a limit on file size as an error */
	self.session.router = router;
	self.signal = evsignal_new(loop_events(), SIGHUP, on_signal, router);
	self.timer = evtimer_new(loop_events(), on_timer, NULL);
	if (!self.signal || !self.timer || evsignal_add(self.signal, NULL) < 0)
		return oh_fail_memory(error);
	mask_hangup(SIG_UNBLOCK); /* main.c has held it back */
	return 0;
}

static void stop(struct router *router OH_UNUSED)
{
	unsaved_report(config_path);
	mask_hangup(SIG_BLOCK);
	event_free(self.signal);
	event_free(self.timer);
	signal(SIGHUP, SIG_IGN);
}

const struct feature config_feature = {
	.start = start,
	.tick = reload_if_wanted,
	.commanded = unsaved_note,
	.stopping = await_end,
	.stop = stop,
};
