/* SPDX-License-Identifier: BSD-3-Clause */
#pragma once

#include "app/control/change.h"

/*
 * Carries out a change whose commands have all spoken. Returns as a step does, and must be called
 * until it has ended. A whole change gives up if the loop is stopping, unless it has switched.
 */
int change_step(struct change *change);
