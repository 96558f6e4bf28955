/* SPDX-License-Identifier: BSD-3-Clause */
#include "app/control/server.h"

#include <malloc.h>
#include <signal.h>
#include <stdlib.h>
#include <unistd.h>

#include "app/control/client.h"
#include "app/control/feature.h"
#include "app/control/workers.h"
#include "app/loop/loop.h"
#include "app/router/iface.h"
#include "app/router/publish.h"
#include "app/router/router.h"
#include "lib/base/chore.h"
#include "lib/base/clock.h"

#define TICK (100 * OH_MILLISECOND)
/* The process ends this long after the loop at the latest, even with a stalled worker. */
#define STOP_SECONDS 30

static uint64_t tick_at;
static bool stops_when_idle;

static void tick(struct router *router)
{
	tick_at = oh_now() + TICK;
	router_tick(router);
	FEATURES_CALL(tick, router);
	if (!router->running)
		return;
	workers_watch();
	if (stops_when_idle && workers_have_fallen_silent())
		loop_stop();
}

static uint64_t sooner(uint64_t a, uint64_t b)
{
	return OH_MIN(a, b);
}

/* Returns when to call again. */
static uint64_t do_chores(void)
{
	uint64_t end = oh_now() + OH_MILLISECOND;

	while (oh_chores_step())
		if (oh_now() > end)
			return 0;
	return UINT64_MAX;
}

void server_turn(struct router *router, uint64_t wake_at)
{
	if (oh_now() >= tick_at)
		tick(router);
	ports_follow_links(router);
	wake_at = sooner(wake_at, clients_serve());
	wake_at = sooner(wake_at, router_publish(router));
	wake_at = sooner(wake_at, clients_answer());
	wake_at = sooner(wake_at, do_chores());
	/* Answering may have run further commands, whose publish is due too. */
	if (!publish_is_current(router))
		wake_at = sooner(wake_at, oh_now() + OH_MILLISECOND);
	loop_wait(sooner(wake_at, tick_at));
}

static void give_up(int number OH_UNUSED)
{
	static const char message[] = "onehopd: error: a driver or a worker does not stop\n";

	(void)!write(STDERR_FILENO, message, sizeof(message) - 1);
	_exit(EXIT_FAILURE);
}

void server_run(struct router *router, bool until_idle)
{
	stops_when_idle = until_idle;
	malloc_trim(0); /* reading a full table has left many small blocks */
	/* Or else malloc sets small blocks aside as they are freed, and merges them all at once. */
	mallopt(M_MXFAST, 0);
	oh_chores_put_off(true);
	while (!loop_is_stopping())
		server_turn(router, UINT64_MAX);
	oh_chores_put_off(false);
	signal(SIGALRM, give_up);
	alarm(STOP_SECONDS);
	FEATURES_CALL(stopping, router);
	while (!clients_dismiss())
		server_turn(router, oh_now() + OH_MILLISECOND);
}
