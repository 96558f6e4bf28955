/* SPDX-License-Identifier: BSD-3-Clause */
#include "app/datapath/decide.h"

#include "app/datapath/stage.h"
#include "app/datapath/tunnel.h"

/* RFC 1071: the 16-bit words sum to zero modulo 65535, and so then do the 32-bit words. */
static bool checksum_is_good(const uint8_t *ip, unsigned header_size)
{
	uint64_t sum = 0;

	for (unsigned at = 0; at < header_size; at += sizeof(uint32_t))
		sum += load32(ip + at);
	return sum % 0xffff == 0;
}

/* RFC 1812 5.2.2; RFC 8200 3. */
unsigned check_header(const uint8_t *ip, unsigned size, enum oh_family family)
{
	unsigned header_size = family == OH_IPV4 ? IPV4_HEADER : IPV6_HEADER;

	if (size < header_size || ip[0] >> 4 != (family == OH_IPV4 ? 4 : 6))
		return EXIT_DROP + DROP_BAD_HEADER;
	if (family == OH_IPV4) {
		header_size = (ip[0] & 0x0f) * 4;
		if (header_size < IPV4_HEADER || header_size > size)
			return EXIT_DROP + DROP_BAD_HEADER;
		if (!checksum_is_good(ip, header_size))
			return EXIT_DROP + DROP_BAD_CHECKSUM;
	}
	if (ip_length(ip, family) < header_size || ip_length(ip, family) > size)
		return EXIT_DROP + DROP_BAD_HEADER;
	return EXIT_NONE;
}

/* Without a TAP, the router answers ping, and says that no UDP port is open. */
static unsigned deliver(const struct view *view, iface_id ingress, const uint8_t *ip)
{
	struct transport transport = ip_near_transport(ip, ip_family(ip));
	struct oh_addr source = ip_source(ip, ip_family(ip));
	struct oh_addr destination = ip_destination(ip, ip_family(ip));
	bool answered = transport.protocol == IPPROTO_UDP && transport.has_head &&
			view->ifaces[ingress].has_address[source.family];

	if (!view->ifaces[ingress].host && !transport_is_ping(&transport, source.family))
		return (answered ? EXIT_ANSWER : EXIT_DROP) + DROP_NO_HOST;
	/* RFC 5881 5. No class would do: these would fill the socket that the real sessions use. */
	if (transport.protocol == IPPROTO_UDP && (transport.head & 0xffff) == PORT_BFD &&
	    ip_ttl(ip, source.family) != TTL_ON_LINK)
		return EXIT_DROP + DROP_BAD_TTL;
	if (view_neighbor(view, ingress, &source) || view_is_tunnel_peer(view, ingress, &source))
		return EXIT_CLASS + class_of_ip(ip, SENDER_NEIGHBOR);
	return EXIT_CLASS +
	       class_of_ip(ip, addr_stays_on_link(&destination) ? SENDER_ON_LINK : SENDER_ANYONE);
}

/* RFC 4443 3.1: a link-local sender is told that it is beyond its scope. */
static unsigned refuse_source(const uint8_t *ip)
{
	struct transport transport = ip_near_transport(ip, ip_family(ip));
	struct oh_addr source = ip_source(ip, ip_family(ip));

	if (source.family == OH_IPV6 && addr_is_link_local(&source) &&
	    transport_may_answer(&transport, OH_IPV6))
		return EXIT_ANSWER + DROP_MARTIAN;
	return EXIT_DROP + DROP_MARTIAN;
}

/* Takes out what is not for forwarding. */
static unsigned screen(const struct view *view, iface_id ingress, vrf_id vrf, const uint8_t *ip,
		       bool to_group)
{
	struct oh_addr source = ip_source(ip, ip_family(ip));
	struct oh_addr destination = ip_destination(ip, ip_family(ip));
	enum scope scope = view_scope(view, vrf, &destination);

	if (scope == SCOPE_LOCAL || scope == SCOPE_ANYCAST ||
	    (view->ifaces[ingress].host && (scope == SCOPE_BROADCAST || scope == SCOPE_LINK)))
		return EXIT_HOST;
	if (scope == SCOPE_BROADCAST) /* RFC 2644 */
		return EXIT_DROP + DROP_DIRECTED_BROADCAST;
	if (scope != SCOPE_TRANSIT)
		return EXIT_DROP +
		       (addr_is_multicast(&destination) ? DROP_NOT_FOR_US : DROP_MARTIAN);
	if (to_group) /* RFC 1812 5.3.4 */
		return EXIT_DROP + DROP_NOT_FOR_US;
	if (view_scope(view, vrf, &source) !=
	    SCOPE_TRANSIT) /* RFC 1812 5.3.7: ours is forged too */
		return refuse_source(ip);
	if (!view_urpf_passes(view, ingress, view_route(view, vrf, &source)))
		return EXIT_DROP + DROP_URPF;
	return EXIT_NONE;
}

/* EXIT_NONE, if it goes into a tunnel. */
static unsigned leave_by(const struct view *view, const struct decision *decision,
			 const uint8_t *ip)
{
	static const uint8_t discards[] = {
		[ADJ_NO_ROUTE] = EXIT_ANSWER + DROP_NO_ROUTE, /* RFC 1812 4.3.3.1; RFC 4443 3.1 */
		[ADJ_BLACKHOLE] = EXIT_DROP + DROP_BLACKHOLE,
		[ADJ_UNREACHABLE] = EXIT_ANSWER + DROP_UNREACHABLE,
		[ADJ_PROHIBIT] = EXIT_ANSWER + DROP_PROHIBIT,
		[ADJ_LOCAL] = EXIT_HOST,
		[ADJ_FOREIGN] = EXIT_DROP + DROP_FOREIGN_INTERFACE,
		[ADJ_PASS] = EXIT_CLASS + CLASS_FOREIGN,
		[ADJ_VRF] = EXIT_DROP + DROP_VRF_LOOP,
	};
	const struct dp_adjacency *adjacency = decision->adjacency;
	const struct dp_iface *egress = adjacency->iface ? &view->ifaces[adjacency->iface] : NULL;

	if (adjacency->kind < OH_COUNT(discards))
		return discards[adjacency->kind];
	if (egress && !egress->up)
		return EXIT_DROP + DROP_LINK_DOWN;
	if (ip_ttl(ip, ip_family(ip)) <= 1 && !decision->tunnel) /* RFC 1812 5.3.1; RFC 8200 3 */
		return EXIT_ANSWER + DROP_TTL_EXPIRED;
	if (egress &&
	    ip_length(ip, ip_family(ip)) > view_mtu(view, decision->hop, adjacency->iface,
						    ip_family(ip))) /* RFC 1812 5.2.6; RFC 8200 5 */
		return ip_may_fragment(ip) ? EXIT_CLASS + CLASS_FRAGMENT
					   : EXIT_ANSWER + DROP_TOO_BIG;
	if (adjacency->kind == ADJ_TUNNEL)
		return decision->tunnel ? EXIT_DROP + DROP_LINK_DOWN : EXIT_NONE;
	if (egress && adjacency->kind == ADJ_RESOLVED)
		return EXIT_PORT + egress->port;
	return egress && egress->host ? EXIT_CLASS + CLASS_UNRESOLVED
				      : EXIT_ANSWER + DROP_NO_NEIGHBOR;
}

static unsigned ask_stages(const struct view *view, enum stage_point point, const uint8_t *ip,
			   struct decision *decision)
{
	unsigned exit = EXIT_NONE;

	STAGES_FOREACH(each, view, point)
		if (exit == EXIT_NONE)
			exit = each->stage->decide(view, stage_state(view, each), ip, decision);
	return exit;
}

/* Leaves `next_hop` alone, but for a gateway that is found in a VRF. */
static void steer(const struct view *view, struct decision *decision)
{
	const struct oh_addr *gateway = view_gateway(view, decision->steering);
	oh_hop link;

	if (decision->vrf == VRF_DEFAULT || view_is_leak(view, decision->steering)) {
		decision->hop = decision->steering;
	} else if ((link = view_link_of(view, decision->vrf, gateway))) {
		decision->hop = link;
		decision->next_hop = *gateway;
	}
}

static unsigned follow_leaks(const struct view *view, const struct oh_addr *destination,
			     struct decision *decision)
{
	for (unsigned leaks = 0; leaks < LEAKS_MAX && view_is_leak(view, decision->hop); leaks++) {
		decision->vrf = view->hops[decision->hop].vrf;
		switch (view_scope(view, decision->vrf, destination)) {
		case SCOPE_TRANSIT:
			decision->hop = view_lookup(view, decision->vrf, destination);
			break;
		case SCOPE_BROADCAST:
			return EXIT_DROP + DROP_DIRECTED_BROADCAST;
		default:
			return EXIT_HOST;
		}
	}
	return EXIT_NONE;
}

/* `flow` is the packet that chooses among paths: in a tunnel, the inner one. */
static unsigned send_on(const struct view *view, const uint8_t *ip, const uint8_t *flow,
			struct decision *decision)
{
	const struct dp_adjacency *path = view_path(view, decision->hop, flow), *host = NULL;
	unsigned exit;

	if (path->kind == ADJ_ON_LINK)
		host = view_neighbor(view, path->iface, &decision->next_hop);
	else
		decision->next_hop = path->address;
	decision->adjacency = host ? host : path;
	if (!decision->tunnel)
		decision->mtu = view_mtu(view, decision->hop, path->iface, ip_family(ip));
	exit = ask_stages(view, STAGE_OUTPUT, ip, decision);
	return exit ? exit : leave_by(view, decision, ip);
}

static unsigned send_wrapped(const struct view *view, const uint8_t *ip, struct decision *decision)
{
	const struct dp_tunnel *tunnel = &view->ifaces[decision->adjacency->iface].tunnel;
	uint8_t outer[TUNNEL_HEADER_MAX + IPV4_HEADER];

	memcpy(outer + tunnel->size, ip, IPV4_HEADER);
	tunnel_wrap(tunnel, outer + tunnel->size, ip_family(ip), ip_length(ip, ip_family(ip)));
	decision->tunnel = decision->adjacency->iface;
	decision->hop = tunnel->hop;
	decision->next_hop = ip_destination(outer, ip_family(outer));
	return send_on(view, outer, ip, decision);
}

/* From the screen on. */
static unsigned route(const struct view *view, const uint8_t *ip, bool to_group,
		      struct decision *decision)
{
	struct oh_addr destination = ip_destination(ip, ip_family(ip));
	unsigned exit = screen(view, decision->ingress, decision->vrf, ip, to_group);

	if (exit)
		return exit;
	decision->reached = STEP_ROUTED;
	decision->hop = view_lookup(view, decision->vrf, &destination);
	decision->next_hop = destination;
	if ((exit = ask_stages(view, STAGE_ROUTED, ip, decision)))
		return exit;
	if (decision->steering)
		steer(view, decision);
	if ((exit = follow_leaks(view, &destination, decision)))
		return exit;

	decision->reached = STEP_OUTPUT;
	exit = send_on(view, ip, ip, decision);
	return exit ? exit : send_wrapped(view, ip, decision);
}

static unsigned check_ip(const struct dp_iface *ingress, const uint8_t *ip, unsigned size,
			 enum oh_family family)
{
	unsigned exit = check_header(ip, size, family);

	if (!exit && family == OH_IPV6 && ip[IPV6_NEXT_HEADER] == IPPROTO_ICMPV6 &&
	    class_of_ip(ip, SENDER_ANYONE) == CLASS_NEIGHBOR)
		return ingress->host ? EXIT_CLASS + CLASS_NEIGHBOR : EXIT_DROP + DROP_NOT_FOR_US;
	return exit;
}

/* If it is a tunnel's, moves `*ip` on to the packet inside. */
static unsigned unwrap(const struct view *view, const uint8_t **ip, struct decision *decision)
{
	const uint8_t *outer = *ip;
	struct wrapping wrapping;
	iface_id id = tunnel_find(view, outer, &wrapping);
	unsigned exit, size;

	if (id == IFACE_NONE)
		return EXIT_NONE;
	*ip += wrapping.size;
	size = ip_length(outer, ip_family(outer)) - wrapping.size;
	decision->ingress = id;
	decision->vrf = view->ifaces[id].vrf;
	decision->link_size += wrapping.size;
	decision->steering = OH_HOP_NONE;
	if (!view->ifaces[id].up)
		return EXIT_DROP + DROP_LINK_DOWN;
	if ((exit = tunnel_check(outer, &wrapping)) ||
	    (exit = check_ip(&view->ifaces[id], *ip, size, wrapping.family)))
		return exit;
	return ask_stages(view, STAGE_INPUT, *ip, decision);
}

/* For a sound IP header. */
static unsigned take_in(const struct view *view, const uint8_t *ip, bool to_group,
			struct decision *decision)
{
	struct transport transport;
	unsigned exit;

	decision->reached = STEP_INPUT;
	exit = ask_stages(view, STAGE_INPUT, ip, decision);
	if (!exit && !to_group && decision->vrf == VRF_DEFAULT)
		exit = unwrap(view, &ip, decision);
	if (!exit)
		exit = route(view, ip, to_group, decision);
	if (exit == EXIT_HOST && !(exit = ask_stages(view, STAGE_HOST, ip, decision)))
		return deliver(view, decision->ingress, ip);
	if (exit_kind(exit) != EXIT_ANSWER || exit_reason(exit) == DROP_MARTIAN)
		return exit;

	transport = ip_near_transport(ip, ip_family(ip));
	if (decision->tunnel || !view->ifaces[decision->ingress].has_address[ip_family(ip)] ||
	    !transport_may_answer(&transport, ip_family(ip)))
		return EXIT_DROP + exit_reason(exit);
	return exit;
}

struct decision decide_packet(const struct view *view, iface_id ingress, vrf_id vrf,
			      const uint8_t *ip)
{
	struct decision decision = {.ingress = ingress, .arrival = ingress, .vrf = vrf};

	decision.exit = take_in(view, ip, false, &decision);
	return decision;
}

/*
 * Follows the frame's tags to its interface. A port's 802.1Q tags are always ours, and other tags
 * only on an interface that has VLANs: elsewhere they are the host's, like any unknown type.
 */
static unsigned follow_tags(const struct view *view, const uint8_t *frame, unsigned size,
			    struct decision *decision)
{
	const iface_id *maps = oh_image_segment(view->image, view->root->vlans);

	for (unsigned depth = 0; depth < VLAN_DEPTH_MAX; depth++) {
		unsigned map = view->ifaces[decision->ingress].ingress & INGRESS_VLANS, id;
		uint16_t type = load_be16(frame + decision->link_size - 2);

		if (type == TYPE_802_1Q ? !map && depth > 0 : type != TYPE_802_1AD || !map)
			break;
		if (size < decision->link_size + VLAN_HEADER)
			return EXIT_DROP + DROP_BAD_HEADER;
		id = load_be16(frame + decision->link_size) % VLAN_IDS;
		decision->link_size += VLAN_HEADER;
		if (id == 0) /* it only carries a priority */
			continue;
		if (maps[map + vlan_map_index(type, id)] == IFACE_NONE)
			return EXIT_DROP + DROP_UNKNOWN_VLAN;
		decision->ingress = maps[map + vlan_map_index(type, id)];
	}
	return EXIT_NONE;
}

static unsigned receive(const struct view *view, const struct dp_port *port, const uint8_t *frame,
			unsigned size, struct decision *decision)
{
	const unsigned not_for_us = EXIT_DROP + DROP_NOT_FOR_US;
	const struct dp_iface *ingress;
	const uint8_t *ip;
	unsigned exit, type;
	bool to_group;

	if (size < ETHER_HEADER)
		return EXIT_DROP + DROP_BAD_HEADER;
	exit = follow_tags(view, frame, size, decision);
	ingress = &view->ifaces[decision->ingress];
	decision->arrival = decision->ingress;
	decision->vrf = ingress->vrf;
	to_group = frame[0] & 1;
	if (!to_group && !port->promisc &&
	    memcmp(frame, &view->ifaces[port->iface].mac, sizeof(struct oh_mac)) != 0 &&
	    !view_takes_mac(view, decision->ingress, frame))
		return not_for_us;
	if (exit)
		return exit;
	if (!ingress->up)
		return EXIT_DROP + DROP_LINK_DOWN;

	ip = frame + decision->link_size;
	size -= decision->link_size;
	type = load_be16(ip - 2);
	if (type != TYPE_IPV4 && type != TYPE_IPV6) /* ARP, LLDP, IS-IS */
		return ingress->host ? EXIT_CLASS + class_of_other(type, ip, size) : not_for_us;
	if (to_group && !ingress->host)
		return not_for_us;
	exit = check_ip(ingress, ip, size, type == TYPE_IPV4 ? OH_IPV4 : OH_IPV6);
	return exit ? exit : take_in(view, ip, to_group, decision);
}

struct decision decide_frame(const struct view *view, unsigned port, const uint8_t *frame,
			     unsigned size)
{
	iface_id own = view->root->ports[port].iface;
	struct decision decision = {.ingress = own, .arrival = own, .link_size = ETHER_HEADER};

	decision.exit = receive(view, &view->root->ports[port], frame, size, &decision);
	return decision;
}
