/* SPDX-License-Identifier: BSD-3-Clause */
#include "app/host/watch.h"

#include <event2/event.h>
#include <libmnl/libmnl.h>
#include <linux/rtnetlink.h>
#include <stdlib.h>

#include "app/host/netlink.h"
#include "app/log.h"
#include "app/loop/loop.h"
#include "lib/base/clock.h"
#include "lib/base/mem.h"

#define NEVER UINT64_MAX
#define RETRY OH_SECOND
/* Waking the loop costs the sender more than a route does, so under churn it is not woken. */
#define NAP OH_MILLISECOND
#define NAP_AFTER 4 /* announcements, within that time */
/* A lull is so long a time, with fewer announcements than this. */
#define LULL OH_SECOND
#define LULL_ANNOUNCEMENTS 1024
#define LULL_PATIENCE (30 * OH_SECOND)
/* A rest lasts so many times as long as the dump before it. */
#define REST_FACTOR 8
#define REST_MAX (100 * OH_MILLISECOND)

static void wake_in(struct watch *watch, uint64_t delay)
{
	struct timeval when = {delay / OH_SECOND, delay % OH_SECOND / OH_MICROSECOND};

	evtimer_add(watch->timer, &when);
}

static void dispatch(struct watch *watch, const struct nlmsghdr *header, bool dumped)
{
	struct message message;

	message_decode(header, &message);
	watch->stats.unknown += message.kind == MESSAGE_UNKNOWN;
	watch->stats.malformed += message.kind == MESSAGE_MALFORMED;
	watch->disturbed |= dumped ? header->nlmsg_flags & NLM_F_DUMP_INTR : message.deleted;
	if (message.kind >= MESSAGE_IGNORED)
		return;
	watch->stats.announcements += !dumped;
	if (!dumped && watch->stats.announcements % LULL_ANNOUNCEMENTS == 0)
		watch->lull_at = oh_now() + LULL;
	watch->ops->handle(&message, dumped);
}

static void fail_dump(struct watch *watch, int status)
{
	log_warning("cannot read the kernel's %s: %s", watch->ops->name, strerror(-status));
	watch->state = WATCH_FOLLOW;
	watch_want_dump(watch, RETRY);
}

static void handle_messages(struct watch *watch, const void *messages, int size, bool dumped)
{
	const struct nlmsghdr *header = messages;

	for (; message_fits(header, size); header = mnl_nlmsg_next(header, &size))
		dispatch(watch, header, dumped);
	watch->stats.malformed += size > 0;
}

/* Some announcements are lost; those that are queued came earlier, and still count. */
static void recover_from_overrun(struct watch *watch)
{
	if (!watch->stats.overruns++)
		log_warning("netlink overran; reading the kernel's %s again", watch->ops->name);
	watch->state = WATCH_FOLLOW;
	watch_want_dump(watch, 0);
}

/* Returns false once no announcement is left. */
static bool listen_once(struct watch *watch)
{
	int size = netlink_receive(watch->listener, watch->datagram, DATAGRAM_MAX);

	if (size >= 0)
		handle_messages(watch, watch->datagram, size, false);
	else if (size != -EAGAIN)
		recover_from_overrun(watch);
	return size != -EAGAIN;
}

static void take_dumped(void *context, const void *dumped, int size, const void *held,
			int held_size)
{
	struct watch *watch = context;

	handle_messages(watch, dumped, size, true);
	handle_messages(watch, held, held_size, false);
	watch->overtaken |= held_size > 0;
	watch->ops->settle();
}

static void end_dump(void *context, int status, bool overran)
{
	struct watch *watch = context;

	watch->state = WATCH_REPLAY;
	if (status < 0)
		fail_dump(watch, status);
	if (overran)
		recover_from_overrun(watch);
	wake_in(watch, 0);
}

static void start_dump(struct watch *watch)
{
	int status = dump_start(watch->dump, watch->ops->dumps,
				watch->ops->urgent ? watch->listener : NULL);

	watch->state = WATCH_DUMP;
	if (status < 0)
		fail_dump(watch, status);
}

static uint64_t next_dump(const struct watch *watch)
{
	uint64_t in_lull = OH_MIN(watch->lull_at, watch->lull_deadline);
	uint64_t at = watch->owed ? OH_MIN(watch->dump_at, watch->rested_at) : watch->dump_at;

	if (watch->held)
		return NEVER;
	return watch->lull_deadline ? OH_MIN(at, in_lull) : at;
}

static bool follow(struct watch *watch)
{
	if (listen_once(watch))
		return true;
	if (next_dump(watch) > oh_now())
		return false;
	watch->begun++;
	watch->began_at = oh_now();
	watch->dump_at = NEVER;
	watch->lull_deadline = 0;
	watch->disturbed = watch->repeated = watch->overtaken = watch->owed = false;
	watch->ops->mark();
	start_dump(watch);
	return true;
}

static void replay(struct watch *watch)
{
	if (listen_once(watch))
		return;
	watch->state = WATCH_SWEEP;
	/* A live table never stands still, so twice must do: a miss would have to strike twice. */
	if (watch->disturbed && !watch->repeated) {
		watch->repeated = true;
		start_dump(watch);
	}
}

static void sweep(struct watch *watch)
{
	uint64_t now;

	if (listen_once(watch) || watch->ops->sweep())
		return;
	now = oh_now();
	watch->state = WATCH_FOLLOW;
	watch->ended = watch->begun;
	watch->rested_at = now + OH_MIN(REST_FACTOR * (now - watch->began_at), REST_MAX);
	watch->stats.dumps++;
}

/* Returns false if there is nothing to do. */
static bool step(struct watch *watch)
{
	switch (watch->state) {
	case WATCH_FOLLOW:
		return follow(watch);
	case WATCH_DUMP:
		return false;
	case WATCH_REPLAY:
		replay(watch);
		break;
	case WATCH_SWEEP:
		sweep(watch);
		break;
	}
	return true;
}

static void schedule(struct watch *watch)
{
	uint64_t now = oh_now(), at = next_dump(watch);
	bool naps = now < watch->nap_until;

	if (watch->state == WATCH_DUMP || naps)
		event_del(watch->readable);
	else
		event_add(watch->readable, NULL);
	if (naps)
		at = OH_MIN(at, watch->nap_until);
	if (watch->state == WATCH_DUMP)
		return;
	if (watch->state != WATCH_FOLLOW || at <= now)
		wake_in(watch, 0);
	else if (at != NEVER)
		wake_in(watch, at - now);
}

/* Only once nothing is left to read. */
static void consider_nap(struct watch *watch)
{
	uint64_t now = oh_now();

	if (watch->stats.announcements - watch->counted >= NAP_AFTER)
		watch->nap_until = now + NAP;
	else if (now < watch->counted_at + NAP)
		return;
	watch->counted = watch->stats.announcements;
	watch->counted_at = now;
}

void watch_want_dump(struct watch *watch, uint64_t delay)
{
	uint64_t at = oh_now() + delay;

	if (!watch->ops || at >= watch->dump_at)
		return;
	watch->dump_at = at;
	schedule(watch);
}

void watch_want_dump_in_lull(struct watch *watch)
{
	if (watch->lull_deadline)
		return;
	watch->lull_at = oh_now() + LULL;
	watch->lull_deadline = oh_now() + LULL_PATIENCE;
	schedule(watch);
}

void watch_want_dump_when_rested(struct watch *watch)
{
	if (!watch->ops || watch->owed)
		return;
	watch->owed = true;
	schedule(watch);
}

void watch_hold(struct watch *watch, bool held)
{
	watch->held = held;
	schedule(watch);
}

uint64_t watch_awaited_dump(const struct watch *watch)
{
	return watch->begun + (watch->owed || watch->dump_at <= oh_now());
}

bool watch_has_dumped(const struct watch *watch, uint64_t number)
{
	return watch->ended >= number;
}

bool watch_run(struct watch *watch)
{
	uint64_t deadline = oh_now() + OH_MILLISECOND;
	bool busy;

	do
		busy = step(watch);
	while (busy && oh_now() < deadline);
	watch->ops->settle();
	if (busy)
		watch->nap_until = 0;
	else if (watch->ops->urgent)
		consider_nap(watch);
	schedule(watch);
	return !busy && watch->state == WATCH_FOLLOW;
}

static void on_event(evutil_socket_t fd OH_UNUSED, short what OH_UNUSED, void *watch)
{
	watch_run(watch);
}

static int subscribe(struct mnl_socket *socket, const struct watch_ops *ops)
{
	int fd = mnl_socket_get_fd(socket), size = ops->buffer_size;

	/* Only real root may pass net.core.rmem_max. A small buffer just means more dumps. */
	if (setsockopt(fd, SOL_SOCKET, SO_RCVBUFFORCE, &size, sizeof(size)) < 0)
		setsockopt(fd, SOL_SOCKET, SO_RCVBUF, &size, sizeof(size));
	for (const unsigned *each = ops->groups; *each; each++) {
		unsigned group = *each;

		if (mnl_socket_setsockopt(socket, NETLINK_ADD_MEMBERSHIP, &group, sizeof(group)) <
			    0 &&
		    group != RTNLGRP_NEXTHOP)
			return -errno;
	}
	return 0;
}

int watch_open(struct watch *watch, const struct watch_ops *ops, struct oh_error *error)
{
	static const struct dump_ops dump_ops = {take_dumped, end_dump};
	struct event_base *events = loop_events();
	int status;

	*watch = (struct watch){
		.ops = ops, .dump_at = NEVER, .listener = netlink_open(SOCK_NONBLOCK)};
	status = watch->listener ? subscribe(watch->listener, ops) : -errno;
	if (status == 0) {
		watch->readable = event_new(events, mnl_socket_get_fd(watch->listener),
					    EV_READ | EV_PERSIST, on_event, watch);
		watch->timer = evtimer_new(events, on_event, watch);
		watch->datagram = oh_alloc(DATAGRAM_MAX);
		if (!watch->readable || !watch->timer || !watch->datagram ||
		    event_add(watch->readable, NULL) < 0)
			status = -ENOMEM;
	}
	if (status == 0)
		status = dump_create(&dump_ops, watch, &watch->dump, error);
	if (status < 0) {
		watch_close(watch);
		return oh_fail(error, -status, "cannot follow the kernel's %s by netlink: %s",
			       ops->name, strerror(-status));
	}
	watch_want_dump(watch, 0);
	return 0;
}

void watch_close(struct watch *watch)
{
	dump_destroy(watch->dump);
	free(watch->datagram);
	if (watch->readable)
		event_free(watch->readable);
	if (watch->timer)
		event_free(watch->timer);
	netlink_close(watch->listener);
	*watch = (struct watch){0};
}
