/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * Gives Linux the static routes, so that the router itself can reach what it forwards to. Of each
 * prefix it gets the best one that is active, with its live paths through host interfaces.
 */
#pragma once

#include "app/host/mirror.h"

/* In each family. Of a larger table, Linux gets the shorter prefixes. */
#define EXPORTS_MAX 4096

int exports_start(struct oh_error *error);
/* Once the scribe has gone. The routes stay, as the TAPs do. */
void exports_stop(void);

/* Looks for changes of static routes, or of Linux. Cheap if there are none. */
void exports_follow(void);
/* Paths may have died or revived; or Linux may have dropped routes without saying so. */
void exports_review(void);
void exports_doubt(void);
/* Linux has, or has lost, one of our routes. */
void exports_handle(const struct oh_prefix *prefix, bool deleted);

bool exports_are_level(void);
/* Whether Linux lacks any that it should have; if so, says why. */
bool exports_fall_short(struct oh_error *warning);
