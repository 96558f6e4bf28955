/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * A twin's birth and death. Linux takes milliseconds to make a TAP and tens of them to delete one,
 * so the mason does both, beside the loop.
 */
#pragma once

#include "app/host/mirror.h"

/* Fails if Linux would refuse a TAP of this name. */
int twin_check_name(const char *name, struct oh_error *error);

/* Begins to make the TAP, or to take over one that an earlier run left. */
int twin_create(struct iface *iface, struct oh_error *error);
/* Once it is no longer busy: whether that worked. If not, the twin is gone. */
int twin_finish_creating(struct twin *twin, struct oh_error *error);
/* The same, at once, for a twin whose TAP was deleted. */
int twin_recreate(struct twin *twin, struct oh_error *error);

/* Takes a twin that is not busy and has no interface, and frees it in good time. */
void twin_bury(struct twin *twin, bool remove_tap);
/* Buries those that a failed change has made, but for one that is busy. */
void twins_bury_aside(void);
bool twins_are_buried(void);
/* When the router stops, after the helpers. */
void twins_destroy(void);
