/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * The end of a start. Linux may hold a full table from before, and with a part of it a packet would
 * follow a shorter prefix. So workers start only when the mirror is whole, and then send each flow
 * the way that the last run did.
 */
#pragma once

#include "app/router/state.h"

/* The same for each run with this control socket until a reboot, and for no other router. */
uint32_t resume_flow_seed(const char *socket_path);

/*
 * Turns the loop until it has Linux's links, addresses and neighbors, and then all its routes; and
 * until the ports that had a link before have it again. Then publishes all that. Returns 0, or
 * -ECANCELED after a signal.
 */
int resume_await(struct router *router);
/* Once workers run: a TAP whose link has not come back loses its carrier. */
void resume_end(struct router *router);
