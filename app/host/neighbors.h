/* SPDX-License-Identifier: BSD-3-Clause */
#pragma once

#include "app/host/mirror.h"
#include "app/router/neighbor.h"

int resolver_start(struct oh_error *error);
void resolver_stop(void);
void resolver_tick(void);
/* Has the next tick look for gateways without a MAC. */
void resolver_hurry(void);

void neighbors_handle(const struct kernel_neighbor *neighbor, bool deleted);
/* Of one that the kernel vouches for. */
const char *neighbors_state(const struct neighbor *neighbor);
void neighbors_mark(void);
void neighbors_sweep(void);
