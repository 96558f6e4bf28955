/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * A second client, which changes one route again and again while something big goes on, and keeps
 * its longest wait: from the command's first byte until it knows that workers see the change.
 */
#pragma once

#include "tools/bench/update/daemon.h"
#include "tools/bench/update/scene.h"

/* Starts zeroed. */
struct bystander {
	struct daemon connection;
	pid_t daemon;
	struct batch *kernel; /* makes the changes in Linux, by the TAP `wan`; NULL: by commands */
	int news;	      /* with `kernel`: its announcements of routes */
	unsigned turn;

	/* Since the last report. */
	uint64_t began, changes;
	uint64_t longest_wait;
	uint64_t longest_work; /* the control thread's CPU time in one wait, whatever the load */
	uint64_t longest_in_linux, longest_after_linux; /* a wait's parts, with `kernel` */
};

int bystander_open(struct bystander *bystander, const struct daemon *daemon,
		   struct oh_error *error);
int bystander_use_kernel(struct bystander *bystander, struct batch *ip, struct oh_error *error);
void bystander_close(struct bystander *bystander);

/* One change, after a pause of a millisecond. */
int bystander_change(struct bystander *bystander, struct oh_error *error);
/* Changes until the control thread has nothing else to do. */
int bystander_outlast(struct bystander *bystander, struct oh_error *error);
/* Sends a command as the first client, and changes until it is answered. It must succeed. */
int bystander_sit_through(struct bystander *bystander, struct daemon *daemon, const char *command,
			  struct oh_error *error);

/* Starts the figures afresh; reports them as the row stall/NAME/SIZE. */
void bystander_begin(struct bystander *bystander);
void bystander_report(const struct bystander *bystander, const char *name, size_t size,
		      double seconds, uint64_t wrong);
