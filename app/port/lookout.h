/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * The lookout: a thread that only reads links, so that the keeper's seconds with one device hide no
 * other's loss of link. It looks at a NIC's interrupt, at any news of a Linux interface, and ten
 * times a second; with a NIC, fifty times.
 */
#pragma once

#include "app/port/device.h"

/* `wake` is called, from the lookout's thread, when a device has changed. */
int lookout_start(void (*wake)(void), struct oh_error *error);
void lookout_stop(void);

/* From any thread. `device` is NULL for none. On return, the slot's former one is left alone. */
void lookout_assign(unsigned slot, struct device *device);
void lookout_alert(void);
