/* SPDX-License-Identifier: BSD-3-Clause */
#include "tools/bench/update/bystander.h"

#include <linux/rtnetlink.h>
#include <poll.h>
#include <stdlib.h>
#include <string.h>
#include <sys/socket.h>
#include <unistd.h>

#include "lib/base/clock.h"
#include "tools/bench/bench.h"

#define TARGET_MS 20
#define LINUX_PATIENCE_MS 10000
#define PAUSE_US 1000
#define PATIENCE (600 * OH_SECOND)
/* With only our changes to make, the control thread needs well under this for each. */
#define IDLE_WORK (400 * OH_MICROSECOND)
#define IDLE_CHANGES 50

int bystander_open(struct bystander *bystander, const struct daemon *daemon, struct oh_error *error)
{
	struct daemon *connection = &bystander->connection;

	bystander->daemon = daemon->pid;
	connection->fd = socket(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0);
	connection->connected = connection->fd >= 0;
	if (!connection->connected ||
	    connect(connection->fd, (const struct sockaddr *)&daemon->address,
		    sizeof(daemon->address)) < 0)
		return oh_fail(error, errno, "cannot connect to onehopd: %s", strerror(errno));
	return 0;
}

int bystander_use_kernel(struct bystander *bystander, struct batch *ip, struct oh_error *error)
{
	struct sockaddr_nl routes = {.nl_family = AF_NETLINK, .nl_groups = RTMGRP_IPV4_ROUTE};

	bystander->kernel = ip;
	bystander->news =
		socket(AF_NETLINK, SOCK_RAW | SOCK_NONBLOCK | SOCK_CLOEXEC, NETLINK_ROUTE);
	if (bind(bystander->news, (struct sockaddr *)&routes, sizeof(routes)) < 0)
		return oh_fail(error, errno, "cannot follow Linux's routes: %s", strerror(errno));
	return 0;
}

void bystander_close(struct bystander *bystander)
{
	if (bystander->kernel)
		close(bystander->news);
	daemon_stop(&bystander->connection);
}

/* Nanoseconds of the daemon's first thread; 0 if the kernel does not say. */
static uint64_t control_time(const struct bystander *bystander)
{
	char text[64];
	FILE *file;
	bool known;

	snprintf(text, sizeof(text), "/proc/%d/schedstat", bystander->daemon);
	file = fopen(text, "re");
	known = file && fgets(text, sizeof(text), file);
	if (file)
		fclose(file);
	return known ? strtoull(text, NULL, 10) : 0;
}

static int change_in_kernel(struct bystander *bystander, const char *gateway,
			    struct oh_error *error)
{
	uint64_t start = oh_now(), deadline = start + PATIENCE, taken;
	int rc;

	while (recv(bystander->news, &(char){0}, 1, 0) >= 0)
		continue;
	fprintf(bystander->kernel->commands, "route replace 192.0.2.0/24 via %s dev wan\n",
		gateway);
	if (fflush(bystander->kernel->commands) != 0)
		return oh_fail(error, EPIPE, "`ip` has ended");
	poll(&(struct pollfd){bystander->news, POLLIN}, 1, LINUX_PATIENCE_MS);
	taken = oh_now();
	do {
		usleep(PAUSE_US / 4);
		rc = daemon_command(&bystander->connection, error, "route get 192.0.2.1");
		if (rc == 0 && oh_now() > deadline)
			return oh_fail(error, ETIMEDOUT, "a kernel route was never mirrored");
	} while (rc == 0 && !strstr(bystander->connection.reply, gateway));
	bystander->longest_in_linux = OH_MAX(bystander->longest_in_linux, taken - start);
	bystander->longest_after_linux = OH_MAX(bystander->longest_after_linux, oh_now() - taken);
	return rc;
}

int bystander_change(struct bystander *bystander, struct oh_error *error)
{
	const char *gateway = bystander->turn++ % 2 ? "198.18.0.201" : "198.18.0.202";
	uint64_t work = control_time(bystander), start;
	int rc;

	usleep(PAUSE_US);
	start = oh_now();
	rc = bystander->kernel ? change_in_kernel(bystander, gateway, error)
			       : daemon_command(&bystander->connection, error,
						"route replace 192.0.2.0/24 via %s", gateway);
	bystander->longest_wait = OH_MAX(bystander->longest_wait, oh_now() - start);
	bystander->longest_work = OH_MAX(bystander->longest_work, control_time(bystander) - work);
	bystander->changes++;
	return rc;
}

int bystander_outlast(struct bystander *bystander, struct oh_error *error)
{
	uint64_t deadline = oh_now() + PATIENCE, before;
	int rc = 0;

	do {
		before = control_time(bystander);
		for (unsigned i = 0; i < IDLE_CHANGES && rc == 0; i++)
			rc = bystander_change(bystander, error);
		if (rc == 0 && oh_now() > deadline)
			return oh_fail(error, ETIMEDOUT, "onehopd does not come to rest");
	} while (rc == 0 && control_time(bystander) - before > IDLE_CHANGES * IDLE_WORK);
	return rc;
}

int bystander_sit_through(struct bystander *bystander, struct daemon *daemon, const char *command,
			  struct oh_error *error)
{
	uint64_t deadline = oh_now() + PATIENCE, refused = daemon->refused;
	int rc = 0;

	if (dprintf(daemon->fd, "%s\n", command) < 0)
		return oh_fail(error, EPIPE, "onehopd has closed the connection");
	do
		rc = bystander_change(bystander, error);
	while (rc == 0 && oh_now() < deadline && !poll(&(struct pollfd){daemon->fd, POLLIN}, 1, 0));
	if (rc == 0)
		rc = daemon_pipeline(daemon, "", 0, 1, error);
	if (rc == 0 && daemon->refused > refused)
		return oh_fail(error, EREMOTE, "%s: %s", command, daemon->reply);
	return rc;
}

void bystander_begin(struct bystander *bystander)
{
	bystander->began = oh_now();
	bystander->changes = bystander->longest_wait = bystander->longest_work = 0;
	bystander->longest_in_linux = bystander->longest_after_linux = 0;
}

void bystander_report(const struct bystander *bystander, const char *name, size_t size,
		      double seconds, uint64_t wrong)
{
	json_t *extra = json_pack("{sf sf sI}", "seconds", seconds, "cpu_ms",
				  (double)bystander->longest_work / OH_MILLISECOND, "changes",
				  (json_int_t)bystander->changes);

	if (bystander->kernel)
		json_object_update_new(
			extra,
			json_pack("{sf sf}", "linux_ms",
				  (double)bystander->longest_in_linux / OH_MILLISECOND, "onehop_ms",
				  (double)bystander->longest_after_linux / OH_MILLISECOND));
	bench_report(&(struct bench_row){"ms", (double)bystander->longest_wait / OH_MILLISECOND,
					 TARGET_MS, "target", true, wrong, extra},
		     "stall/%s/%zu", name, size);
}
