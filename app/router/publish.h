/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * When the control loop publishes: at once when idle, else at most once a millisecond, so that
 * changes join into one vector. It never blocks on a grace period.
 *
 * The loop asks for a publish after every command that is not a query. Code that changes the image
 * on its own account, or in the middle of a long command, calls publish_soon().
 */
#pragma once

#include "lib/base/util.h"

/* Names a publish that has been asked for. Epoch 0 is always retired. */
typedef uint64_t publish_epoch;

/* Returns the epoch that will hold every change made before the control loop's next turn. */
publish_epoch publish_soon(void);

/* Every worker sees it. */
bool publish_is_visible(publish_epoch epoch);
/* No worker can still be using what it removed. */
bool publish_is_retired(publish_epoch epoch);

/* The published image holds every change so far, so it can be compared with the RIB. */
bool publish_is_current(void);

/*
 * While a hold lasts no publish starts, so changes made over several turns appear together. Nests.
 */
void publish_hold(void);
void publish_release(void);

/* Brings staging up to date with the RIB and the other offline state. */
void publish_settle(void);

/* For the loop: does what is due, and returns when to call again, or UINT64_MAX. */
uint64_t publish_advance(void);

/* Nanoseconds that the present publish has been waiting for a worker; 0 if none is under way. */
uint64_t publish_waiting(void);
/* The epochs that are asked for, and not yet visible. */
unsigned publish_backlog(void);
