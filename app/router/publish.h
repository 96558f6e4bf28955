/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * When the control loop publishes: at once when idle, else at most once a millisecond, so that
 * changes join into one vector. It never blocks on a grace period.
 *
 * The loop asks for a publish after every command that is not a query. Code that changes the image
 * on its own account, or in the middle of a long command, calls publish_soon().
 */
#pragma once

#include "app/router/state.h"

/* Names a publish that has been asked for. Epoch 0 is always retired. */
typedef uint64_t publish_epoch;

/* Returns the epoch that will hold every change made before the control loop's next turn. */
publish_epoch publish_soon(struct router *router);

/* Every worker sees it. */
bool publish_is_visible(const struct router *router, publish_epoch epoch);
/* No worker can still be using what it removed. */
bool publish_is_retired(const struct router *router, publish_epoch epoch);

/* The published image holds every change so far, so it can be compared with the RIB. */
bool publish_is_current(const struct router *router);

/* For router.c. The second does what is due, and returns when to call again, or UINT64_MAX. */
int publisher_create(struct router *router);
uint64_t publish_advance(struct router *router, void (*settle)(struct router *router));

/* Nanoseconds that the present publish has been waiting for a worker; 0 if none is under way. */
uint64_t publish_waiting(const struct router *router);
/* The epochs that are asked for, and not yet visible. */
unsigned publish_backlog(const struct router *router);
