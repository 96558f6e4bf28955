/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * Follows one part of the kernel's state through netlink, in short steps of the control loop.
 *
 * Announcements alone are not enough: a socket can overrun, and Linux deletes some things without
 * a word. So on request, and after an overrun, a watch reads the whole state again:
 *
 *   FOLLOW   read announcements until none is left; then mark everything stale
 *   DUMP     read the dump on a second socket: see dump.h
 *   REPLAY   read the announcements that have queued. The kernel resumes a dump by position, so a
 *            deletion can make it skip something that is still there: in that case, dump once more
 *   SWEEP    remove what is still stale
 *
 * What has not changed is never touched, and forwards throughout.
 *
 * An `urgent` watch takes announcements between a dump's datagrams too. Linux fills each datagram
 * when the one before it is read, so an announcement is held until that one is handled: all that
 * the dump says later is then newer. What still goes wrong shows as a change that the dump makes,
 * and the watch's owner should then ask for another.
 */
#pragma once

#include "app/host/dump.h"
#include "app/host/message.h"

struct watch_ops {
	const char *name;
	unsigned groups[6]; /* RTNLGRP_*; this list and the next end with 0 */
	struct dump_part dumps[4];
	int buffer_size; /* of the socket for announcements, in bytes */
	bool urgent;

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
	struct dump *dump;
	bool held;	/* see watch_hold() */
	bool owed;	/* see watch_want_dump_when_rested() */
	bool overtaken; /* announcements have been handled during the present dump */

	/* The rest belongs to watch.c. */
	struct mnl_socket *listener;
	void *datagram;
	struct event *readable, *timer;
	uint64_t dump_at;		 /* UINT64_MAX: none is wanted */
	uint64_t begun, ended;		 /* the numbers of dumps */
	uint64_t lull_at, lull_deadline; /* the second is 0 unless a dump waits for a lull */
	uint64_t began_at, rested_at;
	uint64_t nap_until;
	uint64_t counted, counted_at; /* announcements, and when there had been so many */
	bool disturbed, repeated;
};

/* The first dump follows by itself. */
int watch_open(struct watch *watch, const struct watch_ops *ops, struct oh_error *error);
void watch_close(struct watch *watch);

/* Asks for a dump that starts no sooner than now, and no later than `delay` nanoseconds on. */
void watch_want_dump(struct watch *watch, uint64_t delay);

/* The same, once a flood of announcements has ebbed, or in 30 s: a dump would hold them up. */
void watch_want_dump_in_lull(struct watch *watch);
/*
 * For what no failover waits on: a tenth of a second after the last dump at the latest. So
 * thousands of such requests do not keep a watch dumping.
 */
void watch_want_dump_when_rested(struct watch *watch);
/* While it is held, it starts no dump. */
void watch_hold(struct watch *watch, bool held);

/* The number of a dump that will show all that is wanted now, and whether that has ended. */
uint64_t watch_awaited_dump(const struct watch *watch);
bool watch_has_dumped(const struct watch *watch, uint64_t number);

/* Works for up to a millisecond. Returns true if the watch is now level with the kernel. */
bool watch_run(struct watch *watch);
