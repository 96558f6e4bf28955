/* SPDX-License-Identifier: BSD-3-Clause */
#include "app/host/watch.h"

#include <event2/event.h>
#include <libmnl/libmnl.h>
#include <linux/rtnetlink.h>

#include "app/host/netlink.h"
#include "app/log.h"
#include "lib/base/clock.h"

#define NEVER UINT64_MAX
#define RETRY OH_SECOND

/* The kernel fills a dump's datagrams up to 32 KiB, or further for one large message. */
static uint32_t buffer[(128 << 10) / sizeof(uint32_t)];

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
	int status;

	if (!watch->ops->dumps[part]) {
		end_dump(watch, WATCH_REPLAY);
		return;
	}
	if (!watch->dumper)
		watch->dumper = netlink_open(SOCK_NONBLOCK);
	status =
		watch->dumper ? netlink_start_dump(watch->dumper, watch->ops->dumps[part]) : -errno;
	watch->part = part;
	watch->state = WATCH_DUMP;
	if (status < 0)
		fail_dump(watch, status);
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

/* Handles one datagram. Returns 0 or a negative errno. */
static int receive(struct watch *watch, struct mnl_socket *socket, bool dumped)
{
	int size = mnl_socket_recvfrom(socket, buffer, sizeof(buffer));
	const struct nlmsghdr *header = (const struct nlmsghdr *)buffer;

	if (size < 0)
		return -errno;
	for (; message_fits(header, size); header = mnl_nlmsg_next(header, &size)) {
		if (dumped &&
		    (header->nlmsg_type == NLMSG_DONE || header->nlmsg_type == NLMSG_ERROR)) {
			end_part(watch, header);
			return 0;
		}
		dispatch(watch, header, dumped);
	}
	watch->stats.malformed += size > 0;
	return 0;
}

/* Returns false once no announcement is left. */
static bool listen_once(struct watch *watch)
{
	int status = receive(watch, watch->listener, false);

	if (status == -EAGAIN)
		return false;
	if (status < 0) { /* some are lost; those that are queued came earlier, and still count */
		if (!watch->stats.overruns++)
			log_warning("netlink overran; reading the kernel's %s again",
				    watch->ops->name);
		watch->state = WATCH_FOLLOW;
		watch_want_dump(watch, 0);
	}
	return true;
}

static bool follow(struct watch *watch)
{
	if (listen_once(watch))
		return true;
	if (watch->dump_at > oh_now())
		return false;
	watch->dump_at = NEVER;
	watch->disturbed = watch->repeated = false;
	watch->ops->mark();
	start_part(watch, 0);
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
		start_part(watch, 0);
	}
}

static void sweep(struct watch *watch)
{
	if (!listen_once(watch) && !watch->ops->sweep()) {
		watch->state = WATCH_FOLLOW;
		watch->stats.dumps++;
	}
}

/* Returns false if there is nothing to do. */
static bool step(struct watch *watch)
{
	int status;

	switch (watch->state) {
	case WATCH_FOLLOW:
		return follow(watch);
	case WATCH_DUMP:
		status = receive(watch, watch->dumper, true);
		if (status < 0)
			fail_dump(watch, status);
		break;
	case WATCH_REPLAY:
		replay(watch);
		break;
	case WATCH_SWEEP:
		sweep(watch);
		break;
	}
	return true;
}

static void wake_in(struct watch *watch, uint64_t delay)
{
	struct timeval when = {delay / OH_SECOND, delay % OH_SECOND / OH_MICROSECOND};

	evtimer_add(watch->timer, &when);
}

static void schedule(struct watch *watch)
{
	uint64_t now = oh_now();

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

bool watch_run(struct watch *watch)
{
	uint64_t deadline = oh_now() + OH_MILLISECOND;
	bool busy;

	do
		busy = step(watch);
	while (busy && oh_now() < deadline);
	watch->ops->settle();
	schedule(watch);
	return !busy;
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

int watch_open(struct watch *watch, const struct watch_ops *ops, struct event_base *events,
	       struct oh_error *error)
{
	int status;

	*watch = (struct watch){
		.ops = ops, .dump_at = NEVER, .listener = netlink_open(SOCK_NONBLOCK)};
	status = watch->listener ? subscribe(watch->listener, ops) : -errno;
	if (status == 0) {
		watch->readable = event_new(events, mnl_socket_get_fd(watch->listener),
					    EV_READ | EV_PERSIST, on_event, watch);
		watch->timer = evtimer_new(events, on_event, watch);
		if (!watch->readable || !watch->timer || event_add(watch->readable, NULL) < 0)
			status = -ENOMEM;
	}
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
	if (watch->readable)
		event_free(watch->readable);
	if (watch->timer)
		event_free(watch->timer);
	netlink_close(watch->listener);
	netlink_close(watch->dumper);
	*watch = (struct watch){0};
}
