/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * Hands the TAPs from one run of onehopd to the next. A TAP has carrier for as long as any process
 * has it open, so systemd's descriptor store gets a copy of each. systemd passes the store to the
 * next run after a restart or a crash, and closes it once the service has stopped or failed for
 * good.
 *
 * Without a service manager, all this does nothing. Any thread may call the last five functions.
 */
#pragma once

#include "lib/base/error.h"

/* Once the loop exists: takes in what the last run has left. */
int handover_open(struct oh_error *error);
/* Lets go of the TAPs that the configuration has not claimed. */
void handover_drop_unclaimed(void);
/* The start has succeeded. */
void handover_complete(void);
/* Before the loop goes. */
void handover_close(void);

/* Whether this run has inherited TAPs, and does not forward yet. */
bool handover_is_under_way(void);
/* Whether a signal has asked this run to end, and the next may follow. */
bool handover_is_due(void);
/* The descriptor of a TAP of the last run, which is still in the store; or -1. */
int handover_claim(const char *name);
/* Returns whether there is a service manager to take it. */
bool handover_store(int fd, int ifindex);
/* Takes a stored TAP's carrier, and has the store close its copy. The caller's stays open. */
void handover_withdraw(int fd, int ifindex);
