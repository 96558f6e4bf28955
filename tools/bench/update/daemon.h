/* SPDX-License-Identifier: BSD-3-Clause */
/* A onehopd of the benchmark's own, and a connection to it. */
#pragma once

#include <sched.h>
#include <sys/types.h>
#include <sys/un.h>

#include "tools/bench/update/store.h"

/* Starts zeroed. */
struct daemon {
	const char *config;	   /* NULL for none */
	const struct store *store; /* its service manager's, or NULL */

	pid_t pid;
	int fd; /* if `connected` */
	bool connected;
	struct sockaddr_un address;
	cpu_set_t our_cpus; /* before the start */
	char lcores[64];

	uint64_t refused;	       /* replies that were not ok */
	char reply[1024];	       /* the start of the latest */
	size_t reply_length;	       /* of the one that is arriving */
	struct oh_error first_refusal; /* the first that was not ok */
};

/*
 * Its worker gets a CPU to itself, which this process then leaves alone. Stop it even on failure.
 */
int daemon_start(struct daemon *daemon, struct oh_error *error);
/* Once it has ended and been waited for: runs it again, and does not connect. */
int daemon_launch(struct daemon *daemon, struct oh_error *error);
void daemon_stop(struct daemon *daemon);

/* Sends `size` bytes that hold `count` command lines, without waiting, until all are answered. */
int daemon_pipeline(struct daemon *daemon, const char *text, size_t size, size_t count,
		    struct oh_error *error);
/* One command, which must succeed. */
int daemon_command(struct daemon *daemon, struct oh_error *error, const char *format, ...)
	OH_PRINTF(3, 4);
