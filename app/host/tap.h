/* SPDX-License-Identifier: BSD-3-Clause */
/* Persistent TAP devices: they keep their addresses and routes while no process holds them. */
#pragma once

#include "lib/base/error.h"

struct tap {
	int fd; /* non-blocking; each read or write is one Ethernet frame */
	int ifindex;
	bool created; /* it was not left by an earlier run */
};

/* Makes the device, or takes over one that nobody holds. */
int tap_open(const char *name, struct tap *tap, struct oh_error *error);
/* With `remove`, the device goes too. */
void tap_close(struct tap *tap, bool remove);

int tap_set_carrier(const struct tap *tap, bool carrier);
