/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * What the exception thread would make of a packet is decided here, from the arrays, so that a
 * flood which earns nothing never reaches a policer or a ring.
 */
#include <netinet/icmp6.h>
#include <netinet/ip_icmp.h>

#include "app/datapath/stages/stages.h"
#include "app/datapath/view.h"

/* class_of_ip(), but it leaves all of BGP in CLASS_BGP_OTHER. */
OH_INLINE lanes classes_of(lanes traits, lanes head)
{
	lanes protocol = TRAIT_PROTOCOL(traits), port = head & 0xffff;
	truths udp = protocol == IPPROTO_UDP, icmpv6 = protocol == IPPROTO_ICMPV6;
	truths bgp = (protocol == IPPROTO_TCP) & ((port == PORT_BGP) | (head >> 16 == PORT_BGP));
	truths bfd = udp & (within(port, PORT_BFD, PORT_BFD_ECHO) | (port == PORT_BFD_MULTIHOP));
	truths routing = (udp & (within(port, PORT_RIP, PORT_RIPNG) | (port == PORT_BABEL))) |
			 (protocol == PROTOCOL_OSPF) | (protocol == PROTOCOL_VRRP);
	truths discovery = icmpv6 & within(ICMP_TYPE(head), ND_ROUTER_SOLICIT, ND_REDIRECT) &
			   ((traits & TRAIT_TTL) == TTL_ON_LINK);
	lanes classes = PICK(icmpv6 | (protocol == IPPROTO_ICMP), CLASS_ICMP, CLASS_OTHER);

	classes = PICK(discovery, CLASS_NEIGHBOR, classes);
	classes = PICK(routing, CLASS_ROUTING, classes);
	classes = PICK(bfd, CLASS_BFD, classes);
	return PICK(bgp, CLASS_BGP_OTHER, classes);
}

OH_INLINE lanes refine(lanes exits, lanes traits, lanes head, lanes ingress)
{
	truths ipv6 = has(traits, TRAIT_IPV6);
	truths icmp = TRAIT_PROTOCOL(traits) == PICK(ipv6, IPPROTO_ICMPV6, IPPROTO_ICMP);
	lanes type = ICMP_TYPE(head);
	truths ping = icmp & ~has(traits, TRAIT_FRAGMENT) &
		      (type == PICK(ipv6, ICMP6_ECHO_REQUEST, ICMP_ECHO));
	truths query = (ipv6 & has(type, ICMP6_INFOMSG_MASK) & (type != ND_REDIRECT)) |
		       (~ipv6 & ((type == ICMP_ECHOREPLY) | (type == ICMP_ECHO) |
				 within(type, ICMP_TIMESTAMP, ICMP_ADDRESSREPLY)));
	truths mute = ((ingress & PICK(ipv6, INGRESS_HAS_IPV6, INGRESS_HAS_IPV4)) == 0) |
		      has(traits, TRAIT_LATER_FRAGMENT) |
		      (icmp & ~(has(traits, TRAIT_HEAD) & query));
	lanes delivered = PICK(has(ingress, INGRESS_HOST) | ping,
			       EXIT_CLASS + classes_of(traits, head), EXIT_DROP + DROP_NO_HOST);

	exits -= WHERE(mute & within(exits, EXIT_ANSWER, EXIT_CLASS - 1), EXIT_ANSWER - EXIT_DROP);
	return pick(exits == EXIT_HOST, delivered, exits);
}

/* An open session with a known neighbor has a class of its own. */
static void find_sessions(const struct view *view, struct vector *vector, packet_set bgp)
{
	vector_array links, neighbors;

	FOR_EACH_GROUP(at, vector)
		store(links + at, load(vector->ingress + at) & INGRESS_ID);
	vector_find(vector, bgp, SIDE_SOURCE, links, view->image, view->root->neighbors, neighbors);
	SET_FOR_EACH(i, bgp)
		if (view_resolved(view, neighbors[i]))
			vector->exits[i] = EXIT_CLASS + class_of_ip(vector->ip[i]);
}

void WIDE(triage)(const struct view *view, struct vector *vector)
{
	packet_set bgp;

	FOR_EACH_GROUP(at, vector) {
		lanes exits = load(vector->exits + at);

		if (bits_of(within(exits, EXIT_ANSWER, EXIT_HOST)))
			store(vector->exits + at,
			      refine(exits, load(vector->traits + at), load(vector->heads + at),
				     load(vector->ingress + at)));
	}
	bgp = with_exit(vector, EXIT_CLASS + CLASS_BGP_OTHER);
	if (bgp)
		find_sessions(view, vector, bgp);
}
