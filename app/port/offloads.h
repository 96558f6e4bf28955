/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * The offloads of the Linux interface beneath an af_xdp or af_packet port. Some hand the port other
 * frames than those on the wire: merged ones, which fit no buffer, and ones without their tag.
 */
#pragma once

struct offloads {
	unsigned ifindex;
	unsigned turned_off; /* a bit for each */
};

/* Turns those off, and warns of any that stays on. */
struct offloads offloads_turn_off(const char *interface);
void offloads_restore(struct offloads offloads);

/* The receive queues that Linux spreads frames over; 0 if its driver does not say. */
unsigned offloads_rx_queues(unsigned ifindex);
