/* SPDX-License-Identifier: BSD-3-Clause */
#include "app/port/keeper.h"

#include <pthread.h>
#include <stdlib.h>

#include "app/datapath/state.h"
#include "app/log.h"
#include "app/port/lookout.h"
#include "app/port/pool.h"
#include "lib/base/clock.h"
#include "lib/base/mem.h"

#define POLL_INTERVAL (100 * OH_MILLISECOND)

static struct {
	pthread_t thread;
	void (*wake)(void);
	struct device *devices[PORTS_MAX]; /* the keeper's thread alone uses these */

	pthread_mutex_t lock; /* of what follows */
	pthread_cond_t called;
	struct keeper_task *first, **last;
	bool event, stopping;
} keeper = {
	.lock = PTHREAD_MUTEX_INITIALIZER,
	.called = PTHREAD_COND_INITIALIZER,
	.last = &keeper.first,
};

static void raise_flag(bool *flag)
{
	pthread_mutex_lock(&keeper.lock);
	*flag = true;
	pthread_cond_signal(&keeper.called);
	pthread_mutex_unlock(&keeper.lock);
}

static void on_event(void)
{
	lookout_alert();
	raise_flag(&keeper.event);
}

static void poll_devices(void)
{
	bool changed = false;

	for (unsigned i = 0; i < PORTS_MAX; i++)
		if (keeper.devices[i])
			changed |= device_poll(keeper.devices[i], oh_now());
	pools_collect();
	if (changed)
		keeper.wake();
}

/* Returns a task, or NULL when it is time to poll or to stop. */
static struct keeper_task *wait_for_task(uint64_t until, bool *stopping)
{
	struct timespec deadline = {until / OH_SECOND, until % OH_SECOND};
	struct keeper_task *task;
	int timed_out = 0;

	pthread_mutex_lock(&keeper.lock);
	while (!keeper.first && !keeper.event && !keeper.stopping && !timed_out)
		timed_out = pthread_cond_clockwait(&keeper.called, &keeper.lock, CLOCK_MONOTONIC,
						   &deadline);
	task = keeper.first;
	if (task && !(keeper.first = task->next))
		keeper.last = &keeper.first;
	if (!task)
		keeper.event = false;
	*stopping = !task && keeper.stopping;
	pthread_mutex_unlock(&keeper.lock);
	return task;
}

static void finish(struct keeper_task *task)
{
	if (!task->detached) {
		task->done = true;
		keeper.wake();
		return;
	}
	if (task->result < 0)
		log_warning("%s", task->error.message);
	free(task);
}

static void *keep(void *context OH_UNUSED)
{
	uint64_t poll_at = 0;

	for (bool stopping = false; !stopping;) {
		struct keeper_task *task = wait_for_task(poll_at, &stopping);

		if (task) {
			task->result = task->run(task);
			finish(task);
		} else {
			poll_devices();
			poll_at = oh_now() + POLL_INTERVAL;
		}
	}
	return NULL;
}

int keeper_start(void (*wake)(void), struct oh_error *error)
{
	int rc = lookout_start(wake, error);

	if (rc < 0)
		return rc;
	keeper.wake = wake;
	rc = pthread_create(&keeper.thread, NULL, keep, NULL);
	if (rc != 0) {
		lookout_stop();
		return oh_fail(error, rc, "cannot start a thread: %s", strerror(rc));
	}
	pthread_setname_np(keeper.thread, "onehop-keeper");
	return 0;
}

void keeper_stop(void)
{
	lookout_stop();
	raise_flag(&keeper.stopping);
	pthread_join(keeper.thread, NULL);
}

void keeper_submit(struct keeper_task *task)
{
	task->next = NULL;
	task->done = false;
	pthread_mutex_lock(&keeper.lock);
	*keeper.last = task;
	keeper.last = &task->next;
	pthread_cond_signal(&keeper.called);
	pthread_mutex_unlock(&keeper.lock);
}

struct mac_task {
	struct keeper_task task;
	struct device *device;
	struct oh_mac mac;
	bool accept;
};

static int set_mac(struct keeper_task *task)
{
	struct mac_task *change = (struct mac_task *)task;

	return device_set_mac(change->device, &change->mac, &task->error);
}

static int accept_mac(struct keeper_task *task)
{
	struct mac_task *change = (struct mac_task *)task;

	return device_accept_mac(change->device, &change->mac, change->accept, &task->error);
}

static int submit_copy(const struct mac_task *model)
{
	struct mac_task *change = oh_alloc(sizeof(*change));

	if (!change)
		return -ENOMEM;
	*change = *model;
	change->task.detached = true;
	keeper_submit(&change->task);
	return 0;
}

int keeper_set_mac(struct device *device, const struct oh_mac *mac)
{
	return submit_copy(&(struct mac_task){{.run = set_mac}, device, *mac});
}

int keeper_accept_mac(struct device *device, const struct oh_mac *mac, bool accept)
{
	return submit_copy(&(struct mac_task){{.run = accept_mac}, device, *mac, accept});
}

static struct device **slot_of(const struct device *device)
{
	for (unsigned i = 0; i < PORTS_MAX; i++)
		if (keeper.devices[i] == device)
			return &keeper.devices[i];
	return NULL;
}

int keeper_open(const struct device_config *config, struct device *device, struct oh_error *error)
{
	struct device **slot = slot_of(NULL);
	int rc;

	if (!slot)
		return oh_fail(error, ENOSPC, "there are %d ports already", PORTS_MAX);
	device->on_event = on_event;
	rc = device_open(config, device, error);
	if (rc < 0)
		return rc;
	*slot = device;
	lookout_assign(slot - keeper.devices, device);
	return 0;
}

void keeper_close(struct device *device)
{
	struct device **slot = slot_of(device);

	*slot = NULL;
	lookout_assign(slot - keeper.devices, NULL);
	device_close(device);
}
