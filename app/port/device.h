/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * A DPDK device, from probing to removal. Every function here may take seconds, so the keeper's
 * thread calls them (keeper.h), never the control loop.
 */
#pragma once

#include "app/port/types.h"

/* On failure, nothing stays probed or allocated. */
int device_open(const struct device_config *config, struct device *device, struct oh_error *error);
/* For both, no thread may still use its queues or its ring. The first returns the packets freed. */
unsigned device_empty_ring(struct device *device);
void device_close(struct device *device);

int device_set_mac(struct device *device, const struct oh_mac *mac, struct oh_error *error);
/* Both count their callers. The first is for a further MAC, the second for a frame's outer tag. */
int device_accept_mac(struct device *device, const struct oh_mac *mac, bool accept,
		      struct oh_error *error);
int device_accept_vlan(struct device *device, uint16_t vlan, bool accept, struct oh_error *error);

/*
 * Reads the link and the driver's counts, and steps through the states. Returns true if the control
 * loop should look at `link_up` and `state`.
 */
bool device_poll(struct device *device, uint64_t now);
/* The one call for another thread: reads just the link, unless the keeper is busy with the device.
 */
bool device_glance(struct device *device);
