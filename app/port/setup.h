/* SPDX-License-Identifier: BSD-3-Clause */
/* From a probed device to a started one: its queues, MTU, buffers and filters. */
#pragma once

#include "app/port/types.h"

/* Fills in all but `ring`. After a failure, the caller stops the device and frees `pool`. */
int setup_device(const struct device_config *config, struct device *device, struct oh_error *error);

int setup_mac(const struct device *device, const struct oh_mac *mac, struct oh_error *error);

/* Of the port's ring. */
unsigned setup_ring_size(const struct device_config *config);
/* The NUMA node for its memory. */
int setup_socket(const struct device *device);
