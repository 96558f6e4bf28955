/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * In the store, a TAP is named by its ifindex: all names must fit one environment variable. Each
 * start that inherits TAPs adds an empty file to the store, and removes it when it has succeeded.
 * So starts that crash are counted, and cannot keep up the carrier of a dead router for ever.
 */
#include "app/host/handover.h"

#include <event2/event.h>
#include <linux/if_tun.h>
#include <net/if.h>
#include <pthread.h>
#include <signal.h>
#include <stdatomic.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/ioctl.h>
#include <sys/mman.h>
#include <systemd/sd-daemon.h>
#include <unistd.h>

#include "app/log.h"
#include "app/loop/loop.h"
#include "app/map.h"
#include "lib/base/mem.h"
#include "lib/base/number.h"

#define ATTEMPT "starting"
#define ATTEMPTS_MAX 2

struct heirloom {
	struct map_node node;
	char name[IFNAMSIZ];
	int fd, ifindex;
};

static struct {
	pthread_mutex_t lock; /* of `unclaimed` */
	struct map unclaimed;
	struct event *on_term;
	atomic_bool attempting, due;
} self = {.lock = PTHREAD_MUTEX_INITIALIZER};

bool handover_is_under_way(void)
{
	return self.attempting;
}

bool handover_is_due(void)
{
	return self.due;
}

/* systemd would otherwise poll it, and be called for every frame. */
bool handover_store(int fd, int ifindex)
{
	char message[64];
	int status;

	snprintf(message, sizeof(message), "FDSTORE=1\nFDPOLL=0\nFDNAME=%d", ifindex);
	status = sd_pid_notify_with_fds(0, false, message, &fd, 1);
	if (status < 0)
		log_warning("a restart will take a TAP's carrier, since systemd does not take its "
			    "descriptor: %s",
			    strerror(-status));
	return status > 0;
}

void handover_withdraw(int fd, int ifindex)
{
	ioctl(fd, TUNSETCARRIER, &(int){false});
	sd_notifyf(false, "FDSTOREREMOVE=1\nFDNAME=%d", ifindex);
}

int handover_claim(const char *name)
{
	struct heirloom *heirloom;
	int fd = -1;

	pthread_mutex_lock(&self.lock);
	heirloom = map_find(&self.unclaimed, name, strlen(name));
	if (heirloom) {
		fd = heirloom->fd;
		map_remove(&self.unclaimed, &heirloom->node);
		free(heirloom);
	}
	pthread_mutex_unlock(&self.lock);
	return fd;
}

void handover_drop_unclaimed(void)
{
	pthread_mutex_lock(&self.lock);
	MAP_FOREACH(struct heirloom, heirloom, &self.unclaimed) {
		if (!self.due)
			handover_withdraw(heirloom->fd, heirloom->ifindex);
		close(heirloom->fd);
	}
	map_free_items(&self.unclaimed);
	pthread_mutex_unlock(&self.lock);
}

/* A TAP that was deleted meanwhile has no name any more. */
static void inherit(int fd, int ifindex)
{
	struct heirloom *heirloom = oh_alloc(sizeof(*heirloom));
	struct ifreq answer = {0};

	if (heirloom && ioctl(fd, TUNGETIFF, &answer) == 0) {
		*heirloom = (struct heirloom){.fd = fd, .ifindex = ifindex};
		memcpy(heirloom->name, answer.ifr_name, IFNAMSIZ - 1);
		if (map_add(&self.unclaimed, &heirloom->node, heirloom->name,
			    strlen(heirloom->name)) == 0)
			return;
	}
	handover_withdraw(fd, ifindex);
	close(fd);
	free(heirloom);
}

/* Returns the number of starts that have crashed in a row. */
static unsigned read_store(void)
{
	char **names = NULL;
	int count = sd_listen_fds_with_names(true, &names);
	unsigned attempts = 0;

	for (int i = 0; i < count; i++) {
		uint64_t ifindex;

		attempts += strcmp(names[i], ATTEMPT) == 0;
		if (oh_parse_uint(names[i], INT32_MAX, &ifindex))
			inherit(SD_LISTEN_FDS_START + i, ifindex);
		else
			close(SD_LISTEN_FDS_START + i);
		free(names[i]);
	}
	free(names);
	return attempts;
}

static void begin_attempt(void)
{
	int fd = memfd_create(ATTEMPT, MFD_CLOEXEC);

	self.attempting = true;
	if (fd < 0)
		return;
	sd_pid_notify_with_fds(0, false, "FDSTORE=1\nFDNAME=" ATTEMPT, &fd, 1);
	close(fd);
}

void handover_complete(void)
{
	if (self.attempting)
		sd_notify(false, "FDSTOREREMOVE=1\nFDNAME=" ATTEMPT);
	self.attempting = false;
}

/* The unit stops with SIGINT, and restarts with SIGTERM. The loop ends on either. */
static void on_term(evutil_socket_t number OH_UNUSED, short what OH_UNUSED, void *unused OH_UNUSED)
{
	self.due = true;
}

int handover_open(struct oh_error *error)
{
	unsigned attempts;

	if (!getenv("NOTIFY_SOCKET"))
		return 0;
	attempts = read_store();
	self.attempting = attempts > 0;
	if (attempts >= ATTEMPTS_MAX && map_count(&self.unclaimed)) {
		log_warning("the last %u starts did not finish, so the TAPs lose their carrier",
			    attempts);
		handover_drop_unclaimed();
	}
	if (map_count(&self.unclaimed))
		begin_attempt();
	self.on_term = evsignal_new(loop_events(), SIGTERM, on_term, NULL);
	return self.on_term && evsignal_add(self.on_term, NULL) == 0 ? 0 : oh_fail_memory(error);
}

void handover_close(void)
{
	handover_drop_unclaimed();
	handover_complete();
	if (self.on_term)
		event_free(self.on_term);
	self.on_term = NULL;
}
