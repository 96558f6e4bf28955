/* SPDX-License-Identifier: BSD-3-Clause */
/* A router with something of everything, and random frames that reach all of it. */
#pragma once

#include "lib/base/addr.h"
#include "lib/base/random.h"
#include "lib/base/util.h"

#define FRAME_SIZE_MAX 1792

extern const char *const frames_configuration[];
/* Some frames are sent to it. */
extern const struct oh_mac frames_virtual_mac;

/* `oddness`, of 256, is the chance of each way in which it may differ from plain transit. */
unsigned random_frame(struct oh_rng *rng, unsigned port, unsigned oddness, uint8_t *frame);
