/* SPDX-License-Identifier: BSD-3-Clause */
/* The watch on links, addresses and neighbors, and who hears of each. */
#pragma once

#include "lib/base/error.h"

/* All links are known once it returns, so that the first TAP and the first route find their VRF. */
int near_start(struct oh_error *error);
void near_stop(void);
void near_tick(void);
