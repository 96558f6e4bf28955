/* SPDX-License-Identifier: BSD-3-Clause */
#include "app/control/inbox.h"

#include <poll.h>
#include <string.h>
#include <unistd.h>

bool socket_hung_up(int fd)
{
	struct pollfd state = {.fd = fd};

	return poll(&state, 1, 0) > 0;
}

static void refill(struct inbox *inbox, int fd)
{
	ssize_t got;

	inbox->end -= inbox->start;
	memmove(inbox->bytes, inbox->bytes + inbox->start, inbox->end);
	inbox->start = 0;
	got = read(fd, inbox->bytes + inbox->end, sizeof(inbox->bytes) - inbox->end);
	if (got > 0) {
		inbox->end += got;
		return;
	}
	inbox->readable = got < 0 && errno == EINTR;
	inbox->ended = got == 0 || (errno != EAGAIN && errno != EINTR);
	if (!inbox->ended || inbox->end == 0)
		return;
	/*
	 * A last line needs no newline. But from a client that died, half a command must not run.
	 */
	if (socket_hung_up(fd))
		inbox->end = 0;
	else
		inbox->bytes[inbox->end++] = '\n';
}

static char *find_newline(struct inbox *inbox)
{
	return memchr(inbox->bytes + inbox->start, '\n', inbox->end - inbox->start);
}

static int too_long(struct oh_error *error)
{
	return oh_fail(error, E2BIG, "the line is longer than %d bytes", COMMAND_LINE_MAX);
}

int inbox_next(struct inbox *inbox, int fd, char **line, struct oh_error *error)
{
	char *newline = find_newline(inbox);
	size_t length;

	if (!newline && inbox->skipping)
		inbox->start = inbox->end;
	if (!newline && inbox->end - inbox->start > COMMAND_LINE_MAX + 1) {
		inbox->skipping = true;
		return too_long(error);
	}
	if (!newline && inbox->readable && !inbox->ended) {
		refill(inbox, fd);
		newline = find_newline(inbox);
	}
	if (!newline)
		return 0;

	*line = inbox->bytes + inbox->start;
	length = inbox->skipping ? 0 : newline - *line;
	inbox->start = newline + 1 - inbox->bytes;
	inbox->skipping = false;
	length -= length && (*line)[length - 1] == '\r';
	(*line)[length] = '\0';
	if (length > COMMAND_LINE_MAX)
		return too_long(error);
	return strlen(*line) == length ? 1 : oh_fail(error, EINVAL, "the line holds a NUL byte");
}
