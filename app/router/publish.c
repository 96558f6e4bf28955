/* SPDX-License-Identifier: BSD-3-Clause */
#include "app/router/publish.h"

#include "lib/base/clock.h"
#include "lib/base/mem.h"

#define INTERVAL OH_MILLISECOND
/* A grace period lasts about one burst, so it is cheaper to watch for than to sleep through. */
#define SPIN (20 * OH_MICROSECOND)

struct publisher {
	publish_epoch wanted, started, visible, retired;
	oh_ticket ticket; /* of `started` */
	uint64_t started_at;
};

int publisher_create(struct router *router)
{
	router->publisher = oh_alloc(sizeof(*router->publisher));
	return router->publisher ? 0 : -ENOMEM;
}

publish_epoch publish_soon(struct router *router)
{
	return router->publisher->wanted = router->publisher->started + 1;
}

bool publish_is_visible(const struct router *router, publish_epoch epoch)
{
	return epoch <= router->publisher->visible;
}

bool publish_is_retired(const struct router *router, publish_epoch epoch)
{
	return epoch <= router->publisher->retired;
}

bool publish_is_current(const struct router *router)
{
	return router->publisher->wanted == router->publisher->started;
}

/* Returns true while the publish is still under way. */
static bool follow(struct router *router, bool may_start)
{
	struct publisher *publisher = router->publisher;
	uint64_t give_up = 0;
	bool busy;

	while ((busy = oh_store_poll(router->store, may_start))) {
		uint64_t now = oh_now();

		if (!give_up)
			give_up = now + SPIN;
		if (now > give_up)
			break;
	}
	if (oh_store_visible(router->store) >= publisher->ticket)
		publisher->visible = publisher->started;
	if (!busy)
		publisher->retired = publisher->started;
	return busy;
}

/* The longer a worker has kept us waiting, the less often we look. */
static uint64_t next_look(const struct router *router)
{
	return oh_now() + OH_MIN(SPIN + publish_waiting(router) / 4, 10 * INTERVAL);
}

uint64_t publish_advance(struct router *router, void (*settle)(struct router *router))
{
	struct publisher *publisher = router->publisher;

	if (publisher->retired < publisher->started && follow(router, false))
		return next_look(router);
	if (publisher->wanted == publisher->started)
		return UINT64_MAX;
	if (router->running && oh_now() < publisher->started_at + INTERVAL)
		return publisher->started_at + INTERVAL;

	publisher->started_at = oh_now();
	settle(router);
	publisher->ticket = oh_store_commit(router->store);
	publisher->started++;
	return follow(router, true) ? next_look(router) : UINT64_MAX;
}

uint64_t publish_waiting(const struct router *router)
{
	const struct publisher *publisher = router->publisher;

	return publisher->retired < publisher->started ? oh_now() - publisher->started_at : 0;
}

unsigned publish_backlog(const struct router *router)
{
	return router->publisher->wanted - router->publisher->visible;
}
