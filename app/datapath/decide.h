/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * The forwarding decisions for one packet, free of side effects. Workers use them for whatever is
 * not plain transit traffic; so do the exception thread and `route get`.
 */
#pragma once

#include "app/datapath/counters.h"

enum scope {
	SCOPE_TRANSIT,
	SCOPE_LOCAL,	 /* one of the router's addresses */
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

enum scope view_scope(const struct view *view, const struct oh_addr *destination);

enum verdict {
	VERDICT_FORWARD,
	VERDICT_HOST,
	VERDICT_DROP, /* for `reason` */
};

/* Local delivery, then martians. */
enum verdict view_screen(const struct view *view, iface_id iface, const struct oh_addr *source,
			 const struct oh_addr *destination, enum drop_reason *reason);

oh_hop view_lookup(const struct view *view, const struct oh_addr *addr);

/* Whether a packet from a source that routes to `hop` may arrive on `iface`. */
bool view_urpf_passes(const struct view *view, iface_id iface, oh_hop hop);

/* The hop's adjacency, or its member's for this flow. Never ADJ_MULTIPATH; maybe ADJ_ON_LINK. */
const struct dp_adjacency *view_member(const struct view *view, oh_hop hop, uint32_t flow_hash);

/* The adjacency of a neighbor whose MAC is known, or NULL. */
const struct dp_adjacency *view_neighbor(const struct view *view, iface_id iface,
					 const struct oh_addr *addr);
/* The same from a value of the neighbors table, which may be a miss. */
const struct dp_adjacency *view_resolved(const struct view *view, uint32_t index);

/* Why no packet can leave by this adjacency, or DROP_NONE. */
enum drop_reason view_obstacle(const struct view *view, const struct dp_adjacency *adjacency);
