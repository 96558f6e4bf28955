/* SPDX-License-Identifier: BSD-3-Clause */
/* What a device is asked to be. */
#pragma once

#include "app/port/devargs.h"
#include "lib/base/addr.h"

#define DEVICE_MEMBERS_MAX 8
#define DEVICE_BUFFERS_MIN 1024
#define DEVICE_BUFFERS_MAX (1 << 24)
#define DEVICE_MTU_MIN 68
#define DEVICE_MTU_MAX 16000

struct device_config {
	char devargs[DEVARGS_MAX];
	char members[DEVICE_MEMBERS_MAX][DEVARGS_MAX]; /* of a bond */
	unsigned member_count;
	bool has_mac;
	struct oh_mac mac;
	uint32_t mtu, queues, buffers; /* 0: choose */
	bool promisc;
	unsigned workers;
};

/* Moves the members that a bond's own arguments name into `members`. */
int device_gather_members(struct device_config *config, struct oh_error *error);
