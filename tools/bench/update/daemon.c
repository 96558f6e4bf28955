/* SPDX-License-Identifier: BSD-3-Clause */
#include "tools/bench/update/daemon.h"

#include <libgen.h>
#include <limits.h>
#include <poll.h>
#include <signal.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/prctl.h>
#include <sys/socket.h>
#include <sys/wait.h>
#include <unistd.h>

#include "lib/base/clock.h"

#define PATIENCE_SECONDS 60

/* Beside this program in a build directory, or in the sbin of its installation. */
static int find_program(char path[PATH_MAX], struct oh_error *error)
{
	char self[PATH_MAX] = "";
	const char *directory =
		readlink("/proc/self/exe", self, sizeof(self) - 1) > 0 ? dirname(self) : ".";

	snprintf(path, PATH_MAX, "%s/onehopd", directory);
	if (access(path, X_OK) < 0)
		snprintf(path, PATH_MAX, "%s/../sbin/onehopd", directory);
	if (access(path, X_OK) < 0)
		return oh_fail(error, ENOENT, "cannot find onehopd in %s, or %s", directory, path);
	return 0;
}

/* Gives the worker the last CPU and the control thread the first. We keep all but the worker's. */
static void share_cpus(struct daemon *daemon, char *option, size_t size)
{
	int first = 0, last = CPU_SETSIZE - 1;
	cpu_set_t cpus;

	sched_getaffinity(0, sizeof(cpus), &cpus);
	daemon->our_cpus = cpus;
	while (first < last && !CPU_ISSET(first, &cpus))
		first++;
	while (last > first && !CPU_ISSET(last, &cpus))
		last--;
	snprintf(option, size, "--lcores=0@%d,1@%d", first, last);
	if (last > first)
		CPU_CLR(last, &cpus);
	sched_setaffinity(0, sizeof(cpus), &cpus);
}

static int await_socket(struct daemon *daemon, struct oh_error *error)
{
	uint64_t start = oh_now();

	daemon->fd = socket(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0);
	if (daemon->fd < 0)
		return oh_fail(error, errno, "cannot make a socket: %s", strerror(errno));
	daemon->connected = true;
	while (connect(daemon->fd, (struct sockaddr *)&daemon->address, sizeof(daemon->address)) <
	       0) {
		if (waitpid(daemon->pid, NULL, WNOHANG) != 0)
			daemon->pid = 0;
		if (!daemon->pid || oh_seconds_since(start) > PATIENCE_SECONDS)
			return oh_fail(error, ECHILD, "onehopd did not start");
		usleep(10000);
	}
	return 0;
}

int daemon_launch(struct daemon *daemon, struct oh_error *error)
{
	char program[PATH_MAX];
	int rc = find_program(program, error);

	if (rc < 0)
		return rc;
	daemon->pid = fork();
	if (daemon->pid == 0) {
		prctl(PR_SET_PDEATHSIG, SIGTERM);
		sched_setaffinity(0, sizeof(daemon->our_cpus), &daemon->our_cpus);
		dup2(STDERR_FILENO, STDOUT_FILENO);
		if (daemon->store)
			store_pass(daemon->store);
		execl(program, program, "-c", daemon->config ? daemon->config : "/dev/null", "-s",
		      daemon->address.sun_path, "--", "--no-huge", daemon->lcores, NULL);
		_exit(127);
	}
	if (daemon->pid < 0)
		return oh_fail(error, errno, "cannot start onehopd: %s", strerror(errno));
	return 0;
}

int daemon_start(struct daemon *daemon, struct oh_error *error)
{
	const char *directory = getenv("TMPDIR");
	int rc;

	daemon->address.sun_family = AF_UNIX;
	snprintf(daemon->address.sun_path, sizeof(daemon->address.sun_path),
		 "%s/onehop-bench-%d.sock",
		 directory && *directory && strlen(directory) < 64 ? directory : "/tmp", getpid());
	share_cpus(daemon, daemon->lcores, sizeof(daemon->lcores));
	rc = daemon_launch(daemon, error);
	return rc ? rc : await_socket(daemon, error);
}

void daemon_stop(struct daemon *daemon)
{
	if (daemon->connected)
		close(daemon->fd);
	if (daemon->pid > 0 && kill(daemon->pid, SIGTERM) == 0)
		waitpid(daemon->pid, NULL, 0);
	if (CPU_COUNT(&daemon->our_cpus))
		sched_setaffinity(0, sizeof(daemon->our_cpus), &daemon->our_cpus);
}

/* Returns how many replies these bytes complete. */
static size_t take_replies(struct daemon *daemon, const char *bytes, size_t size)
{
	static const char ok[] = "{\"ok\":true";
	size_t replies = 0;

	for (size_t i = 0; i < size; i++) {
		if (bytes[i] != '\n') {
			if (daemon->reply_length < sizeof(daemon->reply) - 1)
				daemon->reply[daemon->reply_length++] = bytes[i];
			continue;
		}
		daemon->reply[daemon->reply_length] = '\0';
		daemon->reply_length = 0;
		if (memcmp(daemon->reply, ok, strlen(ok)) != 0 && daemon->refused++ == 0)
			oh_error_set(&daemon->first_refusal, "%s", daemon->reply);
		replies++;
	}
	return replies;
}

int daemon_pipeline(struct daemon *daemon, const char *text, size_t size, size_t count,
		    struct oh_error *error)
{
	char bytes[1 << 16];

	while (count) {
		ssize_t done = size ? send(daemon->fd, text, size, MSG_DONTWAIT | MSG_NOSIGNAL) : 0;
		struct pollfd wait = {daemon->fd, POLLIN};

		text += OH_MAX(done, 0);
		size -= OH_MAX(done, 0);
		wait.events |= size ? POLLOUT : 0;
		if (poll(&wait, 1, PATIENCE_SECONDS * 1000) <= 0)
			return oh_fail(error, ETIMEDOUT, "onehopd does not answer");
		if (wait.revents == POLLOUT)
			continue;
		done = read(daemon->fd, bytes, sizeof(bytes));
		if (done <= 0)
			return oh_fail(error, EPIPE, "onehopd has closed the connection");
		count -= take_replies(daemon, bytes, done);
	}
	return 0;
}

int daemon_command(struct daemon *daemon, struct oh_error *error, const char *format, ...)
{
	uint64_t refused = daemon->refused;
	char line[256];
	va_list args;
	int length, rc;

	va_start(args, format);
	vsnprintf(line, sizeof(line) - 1, format, args);
	va_end(args);
	length = strlen(line);
	line[length] = '\n';
	rc = daemon_pipeline(daemon, line, length + 1, 1, error);
	if (rc == 0 && daemon->refused > refused)
		return oh_fail(error, EREMOTE, "%.*s: %s", length, line, daemon->reply);
	return rc;
}
