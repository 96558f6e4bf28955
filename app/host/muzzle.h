/* SPDX-License-Identifier: BSD-3-Clause */
#pragma once

#include "app/host/mirror.h"

/* Where it is needed but cannot be had, this only warns. */
struct muzzle muzzle_put_on(const struct iface *iface);
void muzzle_take_off(const struct muzzle *muzzle);
