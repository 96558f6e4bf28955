/* SPDX-License-Identifier: BSD-3-Clause */
/* Questions about one address, and what the image answers. None has a side effect. */
#pragma once

#include "app/datapath/state.h"

enum scope {
	SCOPE_TRANSIT,
	SCOPE_LOCAL,	 /* one of the router's addresses */
	SCOPE_ANYCAST,	 /* that of the routers on one of its IPv6 subnets (RFC 4291 2.6.1) */
	SCOPE_BROADCAST, /* the broadcast address of one of its subnets */
	SCOPE_LINK,	 /* for this link alone: link-local multicast, 255.255.255.255, fe80::/10 */
	SCOPE_MULTICAST, /* wider multicast, which is not routed */
	SCOPE_MARTIAN,
};

bool addr_is_multicast(const struct oh_addr *addr);
bool addr_is_link_local(const struct oh_addr *addr);
bool addr_is_ipv4_mapped(const struct oh_addr *addr);
/* Whether no routed packet may carry it, as source or destination. Multicast counts. */
bool addr_is_martian(const struct oh_addr *addr);

/* Whether no router forwards a packet for it. */
bool addr_stays_on_link(const struct oh_addr *addr);

enum scope view_scope(const struct view *view, const struct oh_addr *destination);

/* The interface's own address in the longest subnet that holds `peer`, or NULL. */
const struct oh_addr *view_address_near(const struct view *view, iface_id iface,
					const struct oh_addr *peer);

oh_hop view_lookup(const struct view *view, const struct oh_addr *addr);

/* Whether a packet from a source that routes to `hop` may arrive on `iface`. */
bool view_urpf_passes(const struct view *view, iface_id iface, oh_hop hop);

/* The hop's adjacency, or its member's for this packet. Never ADJ_MULTIPATH; maybe ADJ_ON_LINK. */
const struct dp_adjacency *view_path(const struct view *view, oh_hop hop, const uint8_t *ip);

/* The adjacency of a neighbor whose MAC is known, or NULL. */
const struct dp_adjacency *view_neighbor(const struct view *view, iface_id iface,
					 const struct oh_addr *addr);

/* The same from a value of the neighbors table, which may be a miss. */
static inline const struct dp_adjacency *view_resolved(const struct view *view, uint32_t index)
{
	if (index == OH_TABLE_MISS || view->adjacencies[index].kind != ADJ_RESOLVED)
		return NULL;
	return &view->adjacencies[index];
}
