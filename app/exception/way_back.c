/* SPDX-License-Identifier: BSD-3-Clause */
#include "app/exception/way_back.h"

#include "app/datapath/view.h"

void way_to_sender(const struct view *view, const uint8_t *frame, iface_id ingress,
		   struct way_back *way)
{
	const uint8_t *ip = frame + ETHER_HEADER;
	struct oh_mac mac;

	memcpy(&mac, frame + sizeof(mac), sizeof(mac));
	*way = (struct way_back){
		.exception = {.own = true,
			      .egress = ingress,
			      .next_hop = ip_source(ip, ip_family(ip))},
		.direct = true,
	};
	dp_adjacency_init(&way->sender, ADJ_RESOLVED, ingress, &view->ifaces[ingress],
			  &way->exception.next_hop, &mac);
}

/* As for any packet (RFC 1812 4.3.2). */
static bool route_back(const struct view *view, vrf_id vrf, const uint8_t *ip,
		       const struct oh_addr *sender, struct way_back *way)
{
	const struct dp_adjacency *path = view_path(view, view_route(view, vrf, sender), ip);

	*way = (struct way_back){
		.exception = {.own = true,
			      .egress = path->iface,
			      .next_hop = path->kind == ADJ_ON_LINK ? *sender : path->address},
	};
	return path->kind >= ADJ_ON_LINK && path->iface != IFACE_NONE;
}

/*
 * RFC 4443 2.2: the address that the packet was sent to, if that is our own. Else one of its
 * interface's, in the subnet of the sender or of the gateway to it if there is such.
 */
static const struct oh_addr *choose_source(const struct view *view, iface_id ingress,
					   const struct oh_addr *sender,
					   const struct oh_addr *asked,
					   const struct oh_addr *next_hop)
{
	const struct dp_iface *iface = &view->ifaces[ingress];
	const struct oh_addr *source;

	if (view_scope(view, iface->vrf, asked) == SCOPE_LOCAL)
		return asked;
	source = view_address_near(view, ingress, sender);
	if (!source && next_hop->family == sender->family && !addr_is_link_local(next_hop))
		source = view_address_near(view, ingress, next_hop);
	return source || !iface->has_address[sender->family] ? source
							     : &iface->address[sender->family];
}

bool find_way_back(const struct view *view, const uint8_t *frame, iface_id ingress,
		   struct way_back *way)
{
	const uint8_t *ip = frame + ETHER_HEADER;
	struct oh_addr sender = ip_source(ip, ip_family(ip)),
		       asked = ip_destination(ip, ip_family(ip));
	vrf_id vrf = view->ifaces[ingress].vrf;
	enum scope scope = view_scope(view, vrf, &sender);
	const struct oh_addr *source;

	if (addr_is_link_local(&sender) && scope != SCOPE_LOCAL &&
	    !(frame[sizeof(struct oh_mac)] & 1))
		way_to_sender(view, frame, ingress, way);
	else if (scope != SCOPE_TRANSIT || !route_back(view, vrf, ip, &sender, way))
		return false;
	source = choose_source(view, ingress, &sender, &asked, &way->exception.next_hop);
	if (source)
		way->source = *source;
	return source;
}
