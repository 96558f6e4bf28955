/* SPDX-License-Identifier: BSD-3-Clause */
/* A client's unread commands, a line at a time, from a non-blocking socket. */
#pragma once

#include "app/command/command.h"

struct inbox {
	size_t start, end;
	bool readable; /* set it when the socket says so */
	bool ended;
	bool skipping; /* the rest of a line that was too long */
	char bytes[4 * COMMAND_LINE_MAX];
};

/*
 * Returns 1 and a line, which lasts until the next call; 0 if there is none yet, which leaves
 * `readable` set if it is worth trying again at once; or a negative errno for one bad line.
 */
int inbox_next(struct inbox *inbox, int fd, char **line, struct oh_error *error);

static inline bool inbox_is_done(const struct inbox *inbox)
{
	return inbox->ended && inbox->start == inbox->end;
}

/* Whether the peer has closed both directions, and not just finished writing. */
bool socket_hung_up(int fd);
