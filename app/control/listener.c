/* SPDX-License-Identifier: BSD-3-Clause */
#include "app/control/listener.h"

#include <libgen.h>
#include <stdio.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <sys/un.h>
#include <unistd.h>

#include <event2/event.h>
#include <event2/listener.h>

#include "app/command/socket_path.h"
#include "app/control/client.h"
#include "app/log.h"
#include "app/loop/loop.h"

#define SOCKET_MODE 0660
#define BACKLOG 512
#define SOCKET_TYPE (SOCK_STREAM | SOCK_NONBLOCK | SOCK_CLOEXEC)

static struct {
	int fd;
	struct sockaddr_un address;
	struct stat file;
	struct evconnlistener *listener;
} self = {.fd = -1};

static int fail_at(const char *verb, struct oh_error *error)
{
	return oh_fail(error, errno, "cannot %s the socket %s: %s", verb, self.address.sun_path,
		       strerror(errno));
}

/* A socket that refuses connections was left by a process that died. */
static int remove_if_stale(struct oh_error *error)
{
	const char *path = self.address.sun_path;
	struct stat file;
	int probe, cause;

	if (lstat(path, &file) < 0)
		return 0;
	if (!S_ISSOCK(file.st_mode))
		return oh_fail(error, EEXIST, "%s exists, and is not a socket", path);
	probe = socket(AF_UNIX, SOCKET_TYPE, 0);
	if (probe < 0)
		return fail_at("try", error);
	cause = connect(probe, (struct sockaddr *)&self.address, sizeof(self.address)) < 0 ? errno
											   : 0;
	close(probe);
	if (cause == 0 || cause == EAGAIN)
		return oh_fail(
			error, EADDRINUSE,
			"the socket %s is in use: stop the onehopd that is running there, or "
			"name another with -s",
			path);
	errno = cause;
	return cause == ECONNREFUSED && unlink(path) == 0 ? 0 : fail_at("replace", error);
}

int listener_open(const char *path, struct oh_error *error)
{
	char system_path[] = SOCKET_PATH_SYSTEM;
	mode_t umask_before;
	int rc;

	if (!*path || strlen(path) >= sizeof(self.address.sun_path))
		return oh_fail(error, ENAMETOOLONG, "a socket's path must have 1 to %zu bytes: %s",
			       sizeof(self.address.sun_path) - 1, path);
	self.address.sun_family = AF_UNIX;
	memcpy(self.address.sun_path, path, strlen(path) + 1);
	if (strcmp(path, system_path) == 0)
		mkdir(dirname(system_path), 0755); /* if this fails, so will bind() */
	rc = remove_if_stale(error);
	if (rc < 0)
		return rc;
	self.fd = socket(AF_UNIX, SOCKET_TYPE, 0);
	if (self.fd < 0)
		return fail_at("create", error);
	umask_before = umask(0777 & ~SOCKET_MODE);
	rc = bind(self.fd, (struct sockaddr *)&self.address, sizeof(self.address));
	umask(umask_before);
	if (rc < 0 || stat(path, &self.file) < 0 || listen(self.fd, BACKLOG) < 0)
		return fail_at("create", error);
	return 0;
}

static void on_connection(struct evconnlistener *listener OH_UNUSED, int fd,
			  struct sockaddr *peer OH_UNUSED, int size OH_UNUSED, void *router)
{
	client_accept(router, fd);
}

static void resume(int fd OH_UNUSED, short what OH_UNUSED, void *context OH_UNUSED)
{
	if (self.listener)
		evconnlistener_enable(self.listener);
}

/* Out of descriptors, the connection stays queued and would wake the loop for ever. */
static void on_error(struct evconnlistener *listener, void *context OH_UNUSED)
{
	log_warning("cannot accept a client: %s", strerror(errno));
	if (event_base_once(loop_events(), -1, EV_TIMEOUT, resume, NULL, &(struct timeval){1, 0}) ==
	    0)
		evconnlistener_disable(listener);
}

int listener_start(struct router *router, struct oh_error *error)
{
	if (self.fd < 0)
		return 0;
	self.listener = evconnlistener_new(loop_events(), on_connection, router,
					   LEV_OPT_CLOSE_ON_EXEC, 0, self.fd);
	if (!self.listener)
		return oh_fail_memory(error);
	evconnlistener_set_error_cb(self.listener, on_error);
	return 0;
}

void listener_close(void)
{
	struct stat file;

	if (self.fd < 0)
		return;
	if (self.listener)
		evconnlistener_free(self.listener);
	/* The name may have been given to another's socket since. */
	if (stat(self.address.sun_path, &file) == 0 && file.st_dev == self.file.st_dev &&
	    file.st_ino == self.file.st_ino)
		unlink(self.address.sun_path);
	close(self.fd);
	self.listener = NULL;
	self.fd = -1;
}

const char *listener_path(void)
{
	return self.address.sun_path;
}
