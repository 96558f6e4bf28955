/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * Follows one part of the kernel's state through netlink, in short steps of the control loop.
 *
 * Announcements alone are not enough: a socket can overrun, and Linux deletes some things without
 * a word. So on request, and after an overrun, a watch reads the whole state again:
 *
 *   FOLLOW   read announcements until none is left; then mark everything stale
 *   DUMP     read the dump on a second socket, while announcements queue
 *   REPLAY   read those. The kernel resumes a dump by position, so a deletion can make it skip
 *            something that is still there: in that case, dump once more
 *   SWEEP    remove what is still stale
 *
 * What has not changed is never touched, and forwards throughout.
 */
#pragma once

#include "app/host/message.h"

struct event_base;

struct watch_ops {
	const char *name;
	unsigned groups[6]; /* RTNLGRP_*; this list and the next end with 0 */
	uint16_t dumps[4];  /* RTM_GET* */
	int buffer_size;    /* of the socket for announcements, in bytes */

	void (*handle)(const struct message *message, bool dumped);
	void (*mark)(void);
	bool (*sweep)(void);  /* true: call again */
	void (*settle)(void); /* after each run of the above */
};

struct watch_stats {
	uint64_t announcements, unknown, malformed, overruns;
	uint64_t dumps; /* those that ended with their sweep */
};

enum watch_state {
	WATCH_FOLLOW,
	WATCH_DUMP,
	WATCH_REPLAY,
	WATCH_SWEEP,
};

struct watch {
	const struct watch_ops *ops; /* NULL while it is closed */
	struct watch_stats stats;
	enum watch_state state;

	/* The rest belongs to watch.c. */
	struct mnl_socket *listener, *dumper;
	struct event *readable, *timer;
	uint64_t dump_at; /* UINT64_MAX: none is wanted */
	unsigned part;	  /* the index in `dumps` */
	bool disturbed, repeated;
};

/* The first dump follows by itself. */
int watch_open(struct watch *watch, const struct watch_ops *ops, struct event_base *events,
	       struct oh_error *error);
void watch_close(struct watch *watch);

/* Asks for a dump that starts no sooner than now, and no later than `delay` nanoseconds on. */
void watch_want_dump(struct watch *watch, uint64_t delay);

/* Works for up to a millisecond. Returns true if the watch is now level with the kernel. */
bool watch_run(struct watch *watch);
