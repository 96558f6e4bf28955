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

/* The kernel fills a dump's datagrams up to 32 KiB, or further for one large message. */
#define DATAGRAM_MAX (128 << 10)
#define HELD_MAX (16 << 10) /* some hundreds of routes, as in a datagram of the dump */

/* The reading of one datagram of a dump. */
struct fetch {
	struct helper_task task;
	struct watch *watch;
	bool asks;    /* it starts a part of the dump */
	bool overran; /* the listener has, so the dump is in vain */
	int size;     /* or a negative errno */
	uint32_t datagram[DATAGRAM_MAX / sizeof(uint32_t)];
	int held_size;
	uint32_t held[(HELD_MAX + DATAGRAM_MAX) / sizeof(uint32_t)]; /* announcements */
};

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
	watch->ops->handle(&message, dumped);
}

static void end_dump(struct watch *watch, enum watch_state next)
{
	netlink_close(watch->dumper);
	watch->dumper = NULL;
	watch->state = next;
}

static void fail_dump(struct watch *watch, int status)
{
	log_warning("cannot read the kernel's %s: %s", watch->ops->name, strerror(-status));
	end_dump(watch, WATCH_FOLLOW);
	watch_want_dump(watch, RETRY);
}

static void start_part(struct watch *watch, unsigned part)
{
	if (!watch->ops->dumps[part]) {
		end_dump(watch, WATCH_REPLAY);
		return;
	}
	if (!watch->dumper)
		watch->dumper = netlink_open(SOCK_NONBLOCK);
	watch->part = part;
	watch->state = WATCH_DUMP;
	watch->fetch->asks = true;
	if (!watch->dumper)
		fail_dump(watch, -errno);
}

/* NLMSG_DONE and NLMSG_ERROR both start with a status. */
static void end_part(struct watch *watch, const struct nlmsghdr *header)
{
	const int *status = mnl_nlmsg_get_payload(header);

	/* Before Linux 5.3 there are no next-hop objects to dump. */
	if (mnl_nlmsg_get_payload_len(header) >= sizeof(*status) && *status < 0 &&
	    *status != -EOPNOTSUPP)
		fail_dump(watch, *status);
	else
		start_part(watch, watch->part + 1);
}

static void handle_messages(struct watch *watch, const void *messages, int size, bool dumped)
{
	const struct nlmsghdr *header = messages;

	for (; message_fits(header, size); header = mnl_nlmsg_next(header, &size)) {
		if (dumped &&
		    (header->nlmsg_type == NLMSG_DONE || header->nlmsg_type == NLMSG_ERROR)) {
			end_part(watch, header);
			return;
		}
		dispatch(watch, header, dumped);
	}
	watch->stats.malformed += size > 0;
}

/* Returns the size of one datagram, or a negative errno. */
static int receive(struct mnl_socket *socket, void *datagram)
{
	int size = mnl_socket_recvfrom(socket, datagram, DATAGRAM_MAX);

	return size < 0 ? -errno : size;
}

/* Some announcements are lost; those that are queued came earlier, and still count. */
static void recover_from_overrun(struct watch *watch)
{
	if (!watch->stats.overruns++)
		log_warning("netlink overran; reading the kernel's %s again", watch->ops->name);
	end_dump(watch, WATCH_FOLLOW);
	watch_want_dump(watch, 0);
}

/* Returns false once no announcement is left. */
static bool listen_once(struct watch *watch)
{
	int size = receive(watch->listener, watch->fetch->held);

	if (size >= 0)
		handle_messages(watch, watch->fetch->held, size, false);
	else if (size != -EAGAIN)
		recover_from_overrun(watch);
	return size != -EAGAIN;
}

static void hold_announcements(struct fetch *fetch)
{
	int size = 0;

	while (size >= 0 && fetch->held_size < HELD_MAX) {
		size = receive(fetch->watch->listener, (char *)fetch->held + fetch->held_size);
		fetch->held_size += NLMSG_ALIGN(OH_MAX(size, 0));
	}
	fetch->overran = size < 0 && size != -EAGAIN;
}

static void read_datagram(struct helper_task *task)
{
	struct fetch *fetch = (struct fetch *)task;
	const struct watch *watch = fetch->watch;

	fetch->held_size = fetch->size = 0;
	if (fetch->asks)
		fetch->size = netlink_start_dump(watch->dumper, watch->ops->dumps[watch->part]);
	if (watch->ops->urgent)
		hold_announcements(fetch);
	if (fetch->size == 0)
		fetch->size = receive(watch->dumper, fetch->datagram);
}

static void take_datagram(struct helper_task *task)
{
	struct fetch *fetch = (struct fetch *)task;
	struct watch *watch = fetch->watch;

	fetch->asks = false;
	if (fetch->size < 0)
		fail_dump(watch, fetch->size);
	else
		handle_messages(watch, fetch->datagram, fetch->size, true);
	handle_messages(watch, fetch->held, fetch->held_size, false);
	watch->overtaken |= fetch->held_size > 0;
	if (fetch->overran)
		recover_from_overrun(watch);
	watch->ops->settle();
	if (watch->state == WATCH_DUMP) {
		helper_submit(watch->reader, task);
		return;
	}
	event_add(watch->readable, NULL);
	wake_in(watch, 0);
}

/* Both sockets are the helper's until the dump ends. */
static void start_dump(struct watch *watch)
{
	start_part(watch, 0);
	if (watch->state != WATCH_DUMP)
		return;
	event_del(watch->readable);
	helper_submit(watch->reader, &watch->fetch->task);
}

static bool follow(struct watch *watch)
{
	if (listen_once(watch))
		return true;
	if (watch->held || watch->dump_at > oh_now())
		return false;
	watch->begun++;
	watch->dump_at = NEVER;
	watch->disturbed = watch->repeated = watch->overtaken = false;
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
	if (!listen_once(watch) && !watch->ops->sweep()) {
		watch->state = WATCH_FOLLOW;
		watch->ended = watch->begun;
		watch->stats.dumps++;
	}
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
	uint64_t now = oh_now();

	if (watch->state == WATCH_DUMP || (watch->state == WATCH_FOLLOW && watch->held))
		return;
	if (watch->state != WATCH_FOLLOW || watch->dump_at <= now)
		wake_in(watch, 0);
	else if (watch->dump_at != NEVER)
		wake_in(watch, watch->dump_at - now);
}

void watch_want_dump(struct watch *watch, uint64_t delay)
{
	uint64_t at = oh_now() + delay;

	if (!watch->ops || at >= watch->dump_at)
		return;
	watch->dump_at = at;
	schedule(watch);
}

void watch_hold(struct watch *watch, bool held)
{
	watch->held = held;
	schedule(watch);
}

uint64_t watch_awaited_dump(const struct watch *watch)
{
	return watch->begun + (watch->dump_at <= oh_now());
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
	struct event_base *events = loop_events();
	int status;

	*watch = (struct watch){
		.ops = ops, .dump_at = NEVER, .listener = netlink_open(SOCK_NONBLOCK)};
	status = watch->listener ? subscribe(watch->listener, ops) : -errno;
	if (status == 0) {
		watch->readable = event_new(events, mnl_socket_get_fd(watch->listener),
					    EV_READ | EV_PERSIST, on_event, watch);
		watch->timer = evtimer_new(events, on_event, watch);
		watch->fetch = oh_alloc(sizeof(*watch->fetch));
		if (!watch->readable || !watch->timer || !watch->fetch ||
		    event_add(watch->readable, NULL) < 0)
			status = -ENOMEM;
	}
	if (status == 0)
		status = helper_create("onehop-dump", &watch->reader, error);
	if (status < 0) {
		watch_close(watch);
		return oh_fail(error, -status, "cannot follow the kernel's %s by netlink: %s",
			       ops->name, strerror(-status));
	}
	watch->fetch->task = (struct helper_task){read_datagram, take_datagram};
	watch->fetch->watch = watch;
	watch_want_dump(watch, 0);
	return 0;
}

void watch_close(struct watch *watch)
{
	helper_destroy(watch->reader);
	free(watch->fetch);
	if (watch->readable)
		event_free(watch->readable);
	if (watch->timer)
		event_free(watch->timer);
	netlink_close(watch->listener);
	netlink_close(watch->dumper);
	*watch = (struct watch){0};
}
