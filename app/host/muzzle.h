/* SPDX-License-Identifier: BSD-3-Clause */
#pragma once

#include "app/host/mirror.h"

/* Where it is needed but cannot be had, this only warns. */
/* If the TAP `outlasts` a restart, af_xdp needs one too: Linux gets its frames during the pause. */
struct muzzle muzzle_put_on(struct mnl_socket *socket, const struct iface *iface, bool outlasts);
void muzzle_take_off(struct mnl_socket *socket, const struct muzzle *muzzle);
