/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * The forwarding rules, stated plainly for one packet and free of side effects. `route get` asks
 * them. Workers run the same rules a vector at a time, in stages/, and a test holds those to these.
 */
#pragma once

#include "app/datapath/decision.h"

/* For a frame that arrives on a port. */
struct decision decide_frame(const struct view *view, unsigned port, const uint8_t *frame,
			     unsigned size);
/* The same from the IP header on, which must be sound. `vrf` is that of `ingress`, if it has one.
 */
struct decision decide_packet(const struct view *view, iface_id ingress, vrf_id vrf,
			      const uint8_t *ip);

/* The checks of an IP header that has `size` bytes of its frame left. EXIT_NONE if it is sound. */
unsigned check_header(const uint8_t *ip, unsigned size, enum oh_family family);
