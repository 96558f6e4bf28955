/* SPDX-License-Identifier: BSD-3-Clause */
#include "app/host/feed.h"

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

static void dispatch(struct feed *feed, const struct nlmsghdr *header, bool dumped)
{
	struct message message;

	message_decode(header, &message);
	feed->stats.unknown += message.kind == MESSAGE_UNKNOWN;
	feed->stats.malformed += message.kind == MESSAGE_MALFORMED;
	feed->disturbed |= dumped ? header->nlmsg_flags & NLM_F_DUMP_INTR : message.deleted;
	if (message.kind >= MESSAGE_IGNORED)
		return;
	feed->stats.announcements += !dumped;
	feed->ops->handle(&message, dumped);
}

static void end_dump(struct feed *feed, enum feed_state next)
{
	netlink_close(feed->dumper);
	feed->dumper = NULL;
	feed->state = next;
}

static void fail_dump(struct feed *feed, int status)
{
	log_warning("cannot read the kernel's %s: %s", feed->ops->name, strerror(-status));
	end_dump(feed, FEED_FOLLOW);
	feed_want_dump(feed, RETRY);
}

static void start_part(struct feed *feed, unsigned part)
{
	int status;

	if (!feed->ops->dumps[part]) {
		end_dump(feed, FEED_REPLAY);
		return;
	}
	if (!feed->dumper)
		feed->dumper = netlink_open(SOCK_NONBLOCK);
	status = feed->dumper ? netlink_start_dump(feed->dumper, feed->ops->dumps[part]) : -errno;
	feed->part = part;
	feed->state = FEED_DUMP;
	if (status < 0)
		fail_dump(feed, status);
}

/* NLMSG_DONE and NLMSG_ERROR both start with a status. */
static void end_part(struct feed *feed, const struct nlmsghdr *header)
{
	const int *status = mnl_nlmsg_get_payload(header);

	/* Before Linux 5.3 there are no next-hop objects to dump. */
	if (mnl_nlmsg_get_payload_len(header) >= sizeof(*status) && *status < 0 &&
	    *status != -EOPNOTSUPP)
		fail_dump(feed, *status);
	else
		start_part(feed, feed->part + 1);
}

/* Handles one datagram. Returns 0 or a negative errno. */
static int receive(struct feed *feed, struct mnl_socket *socket, bool dumped)
{
	int size = mnl_socket_recvfrom(socket, buffer, sizeof(buffer));
	const struct nlmsghdr *header = (const struct nlmsghdr *)buffer;

	if (size < 0)
		return -errno;
	for (; mnl_nlmsg_ok(header, size); header = mnl_nlmsg_next(header, &size)) {
		if (dumped &&
		    (header->nlmsg_type == NLMSG_DONE || header->nlmsg_type == NLMSG_ERROR)) {
			end_part(feed, header);
			return 0;
		}
		dispatch(feed, header, dumped);
	}
	feed->stats.malformed += size > 0;
	return 0;
}

/* Returns false once no announcement is left. */
static bool listen_once(struct feed *feed)
{
	int status = receive(feed, feed->listener, false);

	if (status == -EAGAIN)
		return false;
	if (status < 0) { /* some are lost; those that are queued came earlier, and still count */
		if (!feed->stats.overruns++)
			log_warning("netlink overran; reading the kernel's %s again",
				    feed->ops->name);
		feed->state = FEED_FOLLOW;
		feed_want_dump(feed, 0);
	}
	return true;
}

static bool follow(struct feed *feed)
{
	if (listen_once(feed))
		return true;
	if (feed->dump_at > oh_now())
		return false;
	feed->dump_at = NEVER;
	feed->disturbed = feed->repeated = false;
	feed->ops->mark();
	start_part(feed, 0);
	return true;
}

static void replay(struct feed *feed)
{
	if (listen_once(feed))
		return;
	feed->state = FEED_SWEEP;
	/* A live table never stands still, so twice must do: a miss would have to strike twice. */
	if (feed->disturbed && !feed->repeated) {
		feed->repeated = true;
		start_part(feed, 0);
	}
}

static void sweep(struct feed *feed)
{
	if (!listen_once(feed) && !feed->ops->sweep()) {
		feed->state = FEED_FOLLOW;
		feed->stats.dumps++;
	}
}

/* Returns false if there is nothing to do. */
static bool step(struct feed *feed)
{
	int status;

	switch (feed->state) {
	case FEED_FOLLOW:
		return follow(feed);
	case FEED_DUMP:
		status = receive(feed, feed->dumper, true);
		if (status < 0)
			fail_dump(feed, status);
		break;
	case FEED_REPLAY:
		replay(feed);
		break;
	case FEED_SWEEP:
		sweep(feed);
		break;
	}
	return true;
}

static void wake_in(struct feed *feed, uint64_t delay)
{
	struct timeval when = {delay / OH_SECOND, delay % OH_SECOND / OH_MICROSECOND};

	evtimer_add(feed->timer, &when);
}

static void schedule(struct feed *feed)
{
	uint64_t now = oh_now();

	if (feed->state != FEED_FOLLOW || feed->dump_at <= now)
		wake_in(feed, 0);
	else if (feed->dump_at != NEVER)
		wake_in(feed, feed->dump_at - now);
}

void feed_want_dump(struct feed *feed, uint64_t delay)
{
	uint64_t at = oh_now() + delay;

	if (!feed->ops || at >= feed->dump_at)
		return;
	feed->dump_at = at;
	schedule(feed);
}

bool feed_run(struct feed *feed)
{
	uint64_t deadline = oh_now() + OH_MILLISECOND;
	bool busy;

	do
		busy = step(feed);
	while (busy && oh_now() < deadline);
	feed->ops->settle();
	schedule(feed);
	return !busy;
}

static void on_event(evutil_socket_t fd OH_UNUSED, short what OH_UNUSED, void *feed)
{
	feed_run(feed);
}

static int subscribe(struct mnl_socket *socket, const struct feed_ops *ops)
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

int feed_open(struct feed *feed, const struct feed_ops *ops, struct event_base *events,
	      struct oh_error *error)
{
	int status;

	*feed = (struct feed){
		.ops = ops, .dump_at = NEVER, .listener = netlink_open(SOCK_NONBLOCK)};
	status = feed->listener ? subscribe(feed->listener, ops) : -errno;
	if (status == 0) {
		feed->readable = event_new(events, mnl_socket_get_fd(feed->listener),
					   EV_READ | EV_PERSIST, on_event, feed);
		feed->timer = evtimer_new(events, on_event, feed);
		if (!feed->readable || !feed->timer || event_add(feed->readable, NULL) < 0)
			status = -ENOMEM;
	}
	if (status < 0) {
		feed_close(feed);
		return oh_fail(error, -status, "cannot follow the kernel's %s by netlink: %s",
			       ops->name, strerror(-status));
	}
	feed_want_dump(feed, 0);
	return 0;
}

void feed_close(struct feed *feed)
{
	if (feed->readable)
		event_free(feed->readable);
	if (feed->timer)
		event_free(feed->timer);
	netlink_close(feed->listener);
	netlink_close(feed->dumper);
	*feed = (struct feed){0};
}
