/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * The addresses of the TAPs and their macvlans, of lo, and of whatever Linux has in a VRF. Those of
 * other interfaces are left out, so that a management address is not reachable from the ports.
 */
#pragma once

#include "app/host/mirror.h"
#include "app/router/address.h"

/*
 * These do nothing for an interface without a twin.
 *
 * The first gives Linux an address only if that disturbs nothing, and returns 1 if it did. What it
 * leaves is for the second, once the old is out of the way: an address that Linux has already, one
 * that it has with another length, or one that needs a larger MTU.
 */
int addresses_offer(struct address *address, struct oh_error *error);
int addresses_assert(struct address *address, struct oh_error *error);
/* For a TAP that has been down, or has changed its VRF: Linux takes IPv6 addresses away then. */
void addresses_restore(const struct twin *twin);
/* The rest of its subnet stays, and so do the routes through it. */
void addresses_withdraw(iface_id iface, const struct oh_prefix *prefix);

void addresses_handle(const struct kernel_address *address, bool deleted);
void addresses_mark(void);
void addresses_sweep(void);
