/* SPDX-License-Identifier: BSD-3-Clause */
/* Hot-plugging: the EAL starts with no device, and gets only those that a command names. */
#pragma once

#include "app/port/types.h"

/*
 * Probes the device and a bond's members, and claims them. Sets `ethdev` and `members`. With
 * `partly`, a bond does without the members that fail.
 */
int probe_device(const struct device_config *config, bool partly, struct device *device,
		 struct oh_error *error);

bool probe_has_sure_interrupts(uint16_t ethdev);
/* The name of the device or member that has been removed, or else asks for a reset; or NULL. */
const char *probe_find_trouble(const struct device *device, bool *removed);

/* The size of a slot in af_packet's rings. The driver wants buffers that hold a whole one. */
unsigned af_packet_frame_size(unsigned mtu);

/* Closes and removes them. */
void unprobe_device(struct device *device);

/*
 * Call it before closing a port while the router runs on. With its last server, the memif driver
 * frees a socket's state, yet keeps listening: the name is lost, and a late client would reach
 * freed memory. So a device that is never started stays behind on that socket.
 */
void keep_memif_socket(const char *devargs);

/* Fails with `code` and "cannot VERB NAME", followed by what DPDK logged or else by the code. */
int device_fail(struct oh_error *error, int code, const char *verb, const char *name);
