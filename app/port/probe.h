/* SPDX-License-Identifier: BSD-3-Clause */
/* Hot-plugging: the EAL starts with no device, and gets only those that a command names. */
#pragma once

#include "app/port/device.h"

/* Probes the device and a bond's members, and claims them. Sets `ethdev` and `members`. */
int probe_device(const struct device_config *config, struct device *device, struct oh_error *error);

/* Closes and removes them. */
void unprobe_device(struct device *device);

/* Fails with `code` and "cannot VERB NAME", followed by what DPDK logged or else by the code. */
int device_fail(struct oh_error *error, int code, const char *verb, const char *name);
