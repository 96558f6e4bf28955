/* SPDX-License-Identifier: BSD-3-Clause */
#include "tools/bench/update/store.h"

#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/socket.h>
#include <unistd.h>

#define FIRST_PASSED 3

int store_open(struct store *store, const char *path, struct oh_error *error)
{
	struct sockaddr_un *address = &store->address;

	*store = (struct store){socket(AF_UNIX, SOCK_DGRAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0),
				{AF_UNIX}};
	if (strlen(path) >= sizeof(address->sun_path))
		return oh_fail(error, ENAMETOOLONG, "%s is too long for a socket", path);
	memcpy(address->sun_path, path, strlen(path));
	if (bind(store->socket, (struct sockaddr *)address, sizeof(*address)) < 0)
		return oh_fail(error, errno, "cannot make the socket %s: %s", path,
			       strerror(errno));
	return 0;
}

/* NULL is any name. */
static void release(struct store *store, const char *name)
{
	for (unsigned i = store->count; i-- > 0;) {
		if (name && strcmp(store->entries[i].name, name) != 0)
			continue;
		close(store->entries[i].fd);
		store->entries[i] = store->entries[--store->count];
	}
}

void store_close(struct store *store)
{
	release(store, NULL);
	close(store->socket);
}

/* It moves above the numbers that it may be passed as. */
static void keep(struct store *store, struct stored *entry, const struct cmsghdr *rights)
{
	int fd;

	memcpy(&fd, CMSG_DATA(rights), sizeof(fd));
	if (store->count < STORE_MAX) {
		entry->fd = fcntl(fd, F_DUPFD_CLOEXEC, FIRST_PASSED + STORE_MAX);
		store->entries[store->count++] = *entry;
	}
	close(fd);
}

bool store_serve(struct store *store)
{
	for (bool ready = false;;) {
		_Alignas(struct cmsghdr) char control[CMSG_SPACE(sizeof(int))];
		char text[256] = "", *name;
		struct iovec part = {text, sizeof(text) - 1};
		struct msghdr message = {NULL, 0, &part, 1, control, sizeof(control)};
		struct stored entry = {0};

		if (recvmsg(store->socket, &message, MSG_CMSG_CLOEXEC) < 0)
			return ready;
		name = strstr(text, "FDNAME=");
		if (name)
			sscanf(name, "FDNAME=%15s", entry.name);
		if (CMSG_FIRSTHDR(&message))
			keep(store, &entry, CMSG_FIRSTHDR(&message));
		if (strstr(text, "FDSTOREREMOVE=1"))
			release(store, entry.name);
		ready |= strstr(text, "READY=1") != NULL;
	}
}

static void set_number(const char *variable, int value)
{
	char text[16];

	snprintf(text, sizeof(text), "%d", value);
	setenv(variable, text, true);
}

void store_pass(const struct store *store)
{
	char names[sizeof(store->entries)] = "", *end = names;

	for (unsigned i = 0; i < store->count; i++) {
		dup2(store->entries[i].fd, FIRST_PASSED + i);
		end += sprintf(end, "%s%s", i ? ":" : "", store->entries[i].name);
	}
	setenv("NOTIFY_SOCKET", store->address.sun_path, true);
	setenv("LISTEN_FDNAMES", names, true);
	set_number("LISTEN_FDS", store->count);
	set_number("LISTEN_PID", getpid());
}
