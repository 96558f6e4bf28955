/* SPDX-License-Identifier: BSD-3-Clause */
#include "app/router/publish.h"

#include "app/control/feature.h"
#include "app/router/hop.h"
#include "app/router/iface.h"
#include "lib/base/clock.h"

#define INTERVAL OH_MILLISECOND
/* A grace period lasts about one burst, so it is cheaper to watch for than to sleep through. */
#define SPIN (20 * OH_MICROSECOND)

static struct {
	publish_epoch wanted, started, visible, retired;
	oh_ticket ticket; /* of `started` */
	uint64_t started_at;
	unsigned holds;
} publisher;

publish_epoch publish_soon(void)
{
	return publisher.wanted = publisher.started + 1;
}

bool publish_is_visible(publish_epoch epoch)
{
	return epoch <= publisher.visible;
}

bool publish_is_retired(publish_epoch epoch)
{
	return epoch <= publisher.retired;
}

bool publish_is_current(void)
{
	return publisher.wanted == publisher.started && !publisher.holds;
}

void publish_hold(void)
{
	publisher.holds++;
}

void publish_release(void)
{
	publisher.holds--;
}

void publish_settle(void)
{
	MODULES_CALL(settle);
	ifaces_settle();
	hops_settle();
	oh_lpm_settle(router.lpm);
}

/* Returns true while the publish is still under way. */
static bool follow(bool may_start)
{
	uint64_t give_up = 0;
	bool busy;

	while ((busy = oh_store_poll(router.store, may_start))) {
		uint64_t now = oh_now();

		if (!give_up)
			give_up = now + SPIN;
		if (now > give_up)
			break;
	}
	if (oh_store_visible(router.store) >= publisher.ticket)
		publisher.visible = publisher.started;
	if (!busy)
		publisher.retired = publisher.started;
	return busy;
}

/* The longer a worker has kept us waiting, the less often we look. */
static uint64_t next_look(void)
{
	return oh_now() + OH_MIN(SPIN + publish_waiting() / 4, 10 * INTERVAL);
}

uint64_t publish_advance(void)
{
	if (publisher.retired < publisher.started && follow(false))
		return next_look();
	if (publisher.wanted == publisher.started || publisher.holds)
		return UINT64_MAX;
	if (router.running && oh_now() < publisher.started_at + INTERVAL)
		return publisher.started_at + INTERVAL;

	publisher.started_at = oh_now();
	publish_settle();
	publisher.ticket = oh_store_commit(router.store);
	publisher.started++;
	return follow(true) ? next_look() : UINT64_MAX;
}

uint64_t publish_waiting(void)
{
	return publisher.retired < publisher.started ? oh_now() - publisher.started_at : 0;
}

unsigned publish_backlog(void)
{
	return publisher.wanted - publisher.visible;
}
