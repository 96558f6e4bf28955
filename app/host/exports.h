/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * Gives Linux the static routes, so that the router itself can reach what it forwards to. Of each
 * prefix it gets the best one that is active, with its live paths through host interfaces.
 * They go to their VRF's table; a VRF that has none gives none.
 */
#pragma once

#include "app/host/mirror.h"

/* In each family of a VRF. Of a larger table, Linux gets the shorter prefixes. */
#define EXPORTS_MAX 4096

int exports_start(struct oh_error *error);
/* Once the scribe has gone. The routes stay, as the TAPs do. */
void exports_stop(void);

/* Looks for changes of static routes, or of Linux. Cheap if there are none. */
void exports_follow(void);
/* The last update of the VRF's RIB was of a kernel route. */
void exports_discount_update(const struct vrf *vrf);
/* It came, went or changed its table. */
void exports_follow_vrf(const struct vrf *vrf);
/* Paths may have died or revived; or Linux may have dropped routes without saying so. */
void exports_review(void);
void exports_doubt(void);
/* Linux has, or has lost, one of our routes. */
void exports_handle(const struct kernel_route *route, bool deleted);

bool exports_are_level(void);
/* Whether Linux lacks any that it should have; if so, says why. */
bool exports_fall_short(struct oh_error *warning);
