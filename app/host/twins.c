/* SPDX-License-Identifier: BSD-3-Clause */
#include "app/host/twins.h"

#include <linux/if.h>
#include <stdlib.h>
#include <utlist.h>

#include "app/host/handover.h"
#include "app/host/leftovers.h"
#include "app/host/muzzle.h"
#include "app/host/netlink.h"
#include "app/host/settings.h"
#include "app/host/visit.h"
#include "lib/base/mem.h"
#include "lib/base/random.h"

/*
 * TAPs that are deleted together share Linux's grace periods. But it holds its lock on all
 * networking meanwhile, which routing daemons need too, and for longer the more links there are.
 */
#define GRAVES_MAX 16
#define LOCK_TIME (10 * OH_MILLISECOND)

static struct {
	struct helper_task task;
	struct twin *waiting, *batch;
	unsigned size;	     /* of the batch */
	uint64_t time_a_tap; /* the CPU time that the last one took */
} burial;

int twin_check_name(const char *name, struct oh_error *error)
{
	int ifindex = if_nametoindex(name);
	struct mnl_socket *socket = ifindex ? netlink_open(0) : NULL;
	struct kernel_link link;
	bool taken = socket && netlink_get_link(socket, ifindex, &link) == 0 && !link.is_tap;

	netlink_close(socket);
	return taken ? tap_refuse_name(name, error) : 0;
}

static int open_tap(struct visit *visit, const char *name, struct mnl_socket *socket)
{
	int status = tap_open(name, &visit->tap, &visit->error);

	if (status < 0)
		return status;
	if (!visit->tap.stored)
		tap_set_carrier(&visit->tap, visit->carrier);
	visit->link.ifindex = visit->tap.ifindex;
	visit->takes_over &= !visit->tap.created;
	/* Once it is up, each change to it has Linux walk all IPv6 routes. */
	tap_promote_secondaries(&visit->tap, name, socket);
	if (visit->tap.created)
		settings_write_note(socket, &visit->link, &visit->note);
	status = netlink_set_link(socket, &visit->link,
				  visit->takes_over ? 0 : LINK_UP | LINK_MTU | LINK_MAC | LINK_VRF);
	if (status == 0 && visit->takes_over)
		status = netlink_get_link(socket, visit->tap.ifindex, &visit->link);
	if (status == 0) {
		visit->tap.had_carrier = visit->tap.stored && visit->link.flags & IFF_LOWER_UP;
		if (!visit->tap.stored)
			visit->tap.stored = handover_store(visit->tap.fd, visit->tap.ifindex);
		return 0;
	}
	tap_close(&visit->tap, visit->tap.created);
	if (status == -EPERM) /* anyone may open a persistent TAP that has no owner */
		return oh_fail(&visit->error, EPERM,
			       "host needs the CAP_NET_ADMIN capability, to set up %s", name);
	return oh_fail(&visit->error, -status, "cannot set up the TAP %s: %s", name,
		       strerror(-status));
}

static void build(struct helper_task *task)
{
	struct visit *visit = (struct visit *)task;

	visit->status = open_tap(visit, visit->name, mirror.mason.socket);
}

static void take_tap(struct helper_task *task)
{
	struct visit *visit = (struct visit *)task;
	struct twin *twin = visit->twin;

	twin->busy = false;
	if (visit->status < 0)
		return;
	twin->tap = visit->tap;
	twin->agreed = visit->link;
	twin->was_down = !(visit->link.flags & IFF_UP);
	if (map_add(&mirror.twins_by_ifindex, &twin->by_ifindex, &twin->tap.ifindex,
		    sizeof(twin->tap.ifindex)) == 0)
		return;
	tap_close(&twin->tap, twin->tap.created);
	visit->status = oh_fail_memory(&visit->error);
}

int twin_create(struct iface *iface, struct oh_error *error)
{
	struct twin *twin = oh_alloc(sizeof(*twin));

	if (!twin)
		return oh_fail_memory(error);
	twin->iface = iface;
	twin->tap.fd = -1;
	mirror.twins[iface->id] = twin;
	iface_set_mtu(mirror.router, iface, iface->own_mtu); /* its parent may have inherited one */
	twin_plan_visit(twin, build, take_tap);
	twin->visit.takes_over = true;
	twin->visit.note = settings_note_of(iface);
	leftovers_mark_of(iface, twin->visit.link.alias);
	if (mirror.router->running) {
		helper_submit(mirror.mason.helper, &twin->visit.task);
		return 0;
	}
	/* At the start nobody waits for the loop, but traffic waits for each trip to the mason. */
	twin->visit.status = open_tap(&twin->visit, iface->name, mirror.socket);
	take_tap(&twin->visit.task);
	return 0;
}

int twin_finish_creating(struct twin *twin, struct oh_error *error)
{
	int status = twin->visit.status;

	if (status < 0) {
		*error = twin->visit.error;
		mirror.twins[twin->iface->id] = NULL;
		free(twin);
	} else if (twin->visit.takes_over) {
		settings_inherit(twin->iface, &twin->agreed);
	}
	return status;
}

static void unlist(struct twin *twin)
{
	if (twin->tap.fd >= 0)
		map_remove(&mirror.twins_by_ifindex, &twin->by_ifindex);
}

int twin_recreate(struct twin *twin, struct oh_error *error)
{
	struct visit *visit = &twin->visit;

	unlist(twin);
	tap_close(&twin->tap, true);
	twin_plan_visit(twin, NULL, NULL);
	visit->status = open_tap(visit, visit->name, mirror.socket);
	take_tap(&visit->task);
	*error = visit->error;
	return visit->status;
}

/* Linux deletes several links at once only by their group, so they get one that nobody has. */
static void delete_together(const struct twin *batch, struct mnl_socket *socket)
{
	uint32_t group = oh_entropy() >> 34 | 1U << 30;

	for (const struct twin *twin = batch; twin; twin = twin->next)
		if (twin->tap.fd >= 0 && twin->remove_tap)
			netlink_set_group(socket, twin->tap.ifindex, group);
	netlink_delete_group(socket, group);
}

static void dispose_of(struct twin *batch, struct mnl_socket *socket)
{
	if (batch && batch->next)
		delete_together(batch, socket);
	for (struct twin *twin = batch, *next; twin; twin = next) {
		next = twin->next;
		if (twin->tap.fd >= 0)
			tap_close(&twin->tap, twin->remove_tap);
		/* During the pause, Linux would answer a BGP peer's segments with a reset. */
		if (twin->remove_tap || !twin->tap.stored || !handover_is_due())
			muzzle_take_off(socket, &twin->muzzle);
		free(twin);
	}
}

static uint64_t cpu_time(void)
{
	struct timespec time;

	clock_gettime(CLOCK_THREAD_CPUTIME_ID, &time);
	return time.tv_sec * OH_SECOND + time.tv_nsec;
}

static void dig(struct helper_task *task OH_UNUSED)
{
	uint64_t start = cpu_time();

	dispose_of(burial.batch, mirror.mason.socket);
	burial.time_a_tap = (cpu_time() - start) / burial.size;
}

static void bury_more(struct helper_task *task OH_UNUSED)
{
	uint64_t most = OH_MIN(GRAVES_MAX, 1 + LOCK_TIME / (burial.time_a_tap + 1));

	burial.batch = NULL;
	for (burial.size = 0; burial.size < most && burial.waiting; burial.size++) {
		struct twin *twin = burial.waiting;

		burial.waiting = twin->next;
		LL_PREPEND(burial.batch, twin);
	}
	burial.task = (struct helper_task){dig, bury_more};
	if (burial.batch)
		helper_submit(mirror.mason.helper, &burial.task);
}

void twin_bury(struct twin *twin, bool remove_tap)
{
	unlist(twin);
	twin->remove_tap = remove_tap;
	LL_PREPEND(burial.waiting, twin);
	if (!burial.batch)
		bury_more(NULL);
}

void twins_bury_aside(void)
{
	for (iface_id id = 0; id < ifaces_end(mirror.router); id++) {
		struct twin *twin = twin_of_iface(id);

		if (!twin || twin->busy || twin->iface->state != IFACE_ASIDE)
			continue;
		mirror.twins[id] = NULL;
		twin->iface = NULL;
		twin_bury(twin, twin->tap.created);
	}
}

bool twins_are_buried(void)
{
	return !mirror.twins_retiring && !burial.batch;
}

void twins_destroy(void)
{
	dispose_of(burial.waiting, mirror.socket);
	burial.waiting = burial.batch = NULL;
	for (iface_id id = 0; id < IFACES_MAX; id++) {
		struct twin *twin = twin_of_iface(id);

		if (!twin)
			continue;
		mirror.twins[id] = NULL;
		unlist(twin);
		twin->remove_tap = !mirror.router->running && twin->tap.created;
		dispose_of(twin, mirror.socket);
	}
}
