/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * BIRD's control socket. It tells of no changes, so we ask: often for the channels' counters, which
 * is cheap, and for the routes when those have moved.
 */
#pragma once

#include "tools/flowspec/answer.h"

#define BIRD_SOCKET "/run/bird/bird.ctl"

struct bird {
	const char *path;
	struct tables chosen; /* with none, those of all flow channels */
	int fd;		      /* or -1 */
	uint64_t digest;
	char *routes; /* NULL, or its last whole answer to `show route`; it outlasts the connection
		       */
};

/*
 * Connects if need be, and brings `routes` up to date; `thoroughly`, whatever the counters say.
 * Returns 1 if they have changed, 0 if not, or a negative errno.
 */
int bird_poll(struct bird *bird, bool thoroughly, struct oh_error *error);
void bird_close(struct bird *bird);
