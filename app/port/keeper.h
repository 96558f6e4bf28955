/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * The keeper: one thread that makes every slow ethdev call, in the order asked, and polls devices.
 * A NIC can take seconds to start, and the control loop must keep answering meanwhile.
 */
#pragma once

#include "app/port/device.h"

struct keeper_task {
	int (*run)(struct keeper_task *task); /* on the keeper's thread */
	int result;
	struct oh_error error;
	atomic_bool done; /* until then, the task belongs to the keeper */
	bool detached;	  /* the keeper frees it instead */
	struct keeper_task *next;
};

/* `wake` is called, from the keeper's thread, when a task is done or a device has changed. */
int keeper_start(void (*wake)(void), struct oh_error *error);
/* Finishes the queued tasks, and polls once more. Its devices are then the caller's to close. */
void keeper_stop(void);

void keeper_submit(struct keeper_task *task);

/* Tasks that nobody waits for: a failure is logged. They return 0 or -ENOMEM. */
int keeper_set_mac(struct device *device, const struct oh_mac *mac);
int keeper_accept_mac(struct device *device, const struct oh_mac *mac, bool accept);

/* For tasks: open and close a device, which is polled in between. */
int keeper_open(const struct device_config *config, struct device *device, struct oh_error *error);
void keeper_close(struct device *device);
