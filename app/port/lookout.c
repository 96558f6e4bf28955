/* SPDX-License-Identifier: BSD-3-Clause */
#include "app/port/lookout.h"

#include <linux/rtnetlink.h>
#include <poll.h>
#include <pthread.h>
#include <sys/eventfd.h>
#include <sys/socket.h>
#include <unistd.h>

#include "app/datapath/state.h"

#define INTERVAL_MS 100
#define NIC_INTERVAL_MS 20
#define NEWS_A_ROUND 64

static struct {
	pthread_t thread;
	void (*wake)(void);
	int bell, news;
	atomic_bool stopping;

	pthread_mutex_t lock; /* of the devices, and held while they are read */
	struct device *devices[PORTS_MAX];
} lookout = {.bell = -1, .lock = PTHREAD_MUTEX_INITIALIZER};

/* Without it, the interval has to do. */
static int subscribe_to_links(void)
{
	struct sockaddr_nl links = {.nl_family = AF_NETLINK, .nl_groups = RTMGRP_LINK};
	int fd = socket(AF_NETLINK, SOCK_RAW | SOCK_NONBLOCK | SOCK_CLOEXEC, NETLINK_ROUTE);

	if (fd < 0 || bind(fd, (struct sockaddr *)&links, sizeof(links)) == 0)
		return fd;
	close(fd);
	return -1;
}

/* What the news is does not matter. */
static void await_reason(int interval_ms)
{
	struct pollfd reasons[] = {{lookout.bell, POLLIN}, {lookout.news, POLLIN}};
	eventfd_t ignored;

	if (poll(reasons, OH_COUNT(reasons), interval_ms) <= 0)
		return;
	eventfd_read(lookout.bell, &ignored);
	for (unsigned i = 0; i < NEWS_A_ROUND; i++)
		if (recv(lookout.news, &ignored, sizeof(ignored), 0) < 0)
			return;
}

static void *look_out(void *context OH_UNUSED)
{
	while (!lookout.stopping) {
		bool changed = false, has_nic = false;

		pthread_mutex_lock(&lookout.lock);
		for (unsigned i = 0; i < PORTS_MAX; i++) {
			if (!lookout.devices[i])
				continue;
			changed |= device_glance(lookout.devices[i]);
			has_nic |= lookout.devices[i]->physical;
		}
		pthread_mutex_unlock(&lookout.lock);
		if (changed)
			lookout.wake();
		await_reason(has_nic ? NIC_INTERVAL_MS : INTERVAL_MS);
	}
	return NULL;
}

int lookout_start(void (*wake)(void), struct oh_error *error)
{
	int cause;

	/* The bell stays open: a device's interrupt may ring it until the device is closed. */
	if (lookout.bell < 0)
		lookout.bell = eventfd(0, EFD_NONBLOCK | EFD_CLOEXEC);
	cause = lookout.bell < 0 ? errno : 0;
	lookout.wake = wake;
	lookout.stopping = false;
	lookout.news = subscribe_to_links();
	if (!cause)
		cause = pthread_create(&lookout.thread, NULL, look_out, NULL);
	if (cause) {
		close(lookout.news);
		return oh_fail(error, cause, "cannot start a thread: %s", strerror(cause));
	}
	pthread_setname_np(lookout.thread, "onehop-lookout");
	return 0;
}

void lookout_stop(void)
{
	lookout.stopping = true;
	lookout_alert();
	pthread_join(lookout.thread, NULL);
	close(lookout.news);
}

void lookout_assign(unsigned slot, struct device *device)
{
	pthread_mutex_lock(&lookout.lock);
	lookout.devices[slot] = device;
	pthread_mutex_unlock(&lookout.lock);
}

void lookout_alert(void)
{
	eventfd_write(lookout.bell, 1);
}
