/* SPDX-License-Identifier: BSD-3-Clause */
/* Lowers the segment size that TCP offers, for paths on which ICMP does not get through. */
#pragma once

#include <netinet/tcp.h>

#include "app/datapath/state.h"

#define TCP_HEADER 20
#define TCP_FLAGS offsetof(struct tcphdr, th_flags) /* the byte before has the header's size */

/* The most that an interface lets TCP offer. */
static inline unsigned dp_iface_mss(const struct dp_iface *iface, enum oh_family family)
{
	unsigned headers = TCP_HEADER + (family == OH_IPV4 ? IPV4_HEADER : IPV6_HEADER);

	if (iface->mss == MSS_AUTO)
		return dp_iface_mtu(iface, family) - headers;
	return iface->mss ? iface->mss : UINT16_MAX;
}

/* For TCP that passes between these interfaces. Only the option of a SYN changes. */
void clamp_mss(const struct view *view, iface_id ingress, iface_id egress, uint8_t *ip);
