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

enum scope view_scope(const struct view *view, vrf_id vrf, const struct oh_addr *destination);

/* The interface's own address in the longest subnet that holds `peer`, or NULL. */
const struct oh_addr *view_address_near(const struct view *view, iface_id iface,
					const struct oh_addr *peer);

/* In one VRF's table. */
oh_hop view_lookup(const struct view *view, vrf_id vrf, const struct oh_addr *addr);
/* The same, through any leaks. After a loop, the hop is still one of those. */
oh_hop view_route(const struct view *view, vrf_id vrf, const struct oh_addr *addr);

static inline bool view_is_leak(const struct view *view, oh_hop hop)
{
	return view->hops[hop].adjacency == ADJ_VRF;
}

/* The address of a steering hop that has a gateway. */
static inline const struct oh_addr *view_gateway(const struct view *view, oh_hop hop)
{
	return &view->adjacencies[view->hops[hop].adjacency].address;
}

/* The hop of the link that has this address in a VRF; OH_HOP_NONE if it is on none. */
oh_hop view_link_of(const struct view *view, vrf_id vrf, const struct oh_addr *addr);

/* The most that a packet may have, to leave by this hop and interface. */
static inline unsigned view_mtu(const struct view *view, oh_hop hop, iface_id egress,
				enum oh_family family)
{
	return OH_MIN(dp_iface_mtu(&view->ifaces[egress], family),
		      dp_hop_mtu(&view->hops[hop], family));
}

/* Whether an interface takes frames for a MAC that is not its own. */
bool view_takes_mac(const struct view *view, iface_id iface, const uint8_t *mac);
/* Whether the interface is a tunnel, and this could be the address of its other end. */
bool view_is_tunnel_peer(const struct view *view, iface_id iface, const struct oh_addr *addr);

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
