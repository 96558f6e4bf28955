/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * What the exception thread would make of a packet is decided here, from the arrays, so that a
 * flood which earns nothing never reaches a policer or a ring.
 */
#include <netinet/icmp6.h>
#include <netinet/ip_icmp.h>

#include "app/datapath/stages/stages.h"
#include "app/datapath/view.h"

/* class_of_ip() for SENDER_ANYONE; but EXIT_HOST stays where another sender would earn more. */
OH_INLINE lanes classify(lanes traits, lanes head)
{
	lanes protocol = TRAIT_PROTOCOL(traits), port = head & 0xffff, ttl = traits & TRAIT_TTL;
	truths udp = protocol == IPPROTO_UDP, icmpv6 = protocol == IPPROTO_ICMPV6;
	truths bgp = (protocol == IPPROTO_TCP) & ((port == PORT_BGP) | (head >> 16 == PORT_BGP));
	truths bfd = udp & (within(port, PORT_BFD, PORT_BFD_ECHO) | (port == PORT_BFD_MULTIHOP));
	truths routing = (udp & (within(port, PORT_RIP, PORT_RIPNG) | (port == PORT_BABEL))) |
			 (protocol == PROTOCOL_OSPF) | (protocol == PROTOCOL_VRRP);
	truths discovery = icmpv6 & within(ICMP_TYPE(head), ND_ROUTER_SOLICIT, ND_REDIRECT) &
			   (ttl == TTL_ON_LINK);
	lanes classes = PICK(icmpv6 | (protocol == IPPROTO_ICMP), CLASS_ICMP, CLASS_OTHER);
	lanes exits;

	classes = PICK(discovery, CLASS_NEIGHBOR, classes);
	classes = PICK(bfd, CLASS_BFD_OTHER, classes);
	exits = PICK(bgp | routing | (bfd & (ttl >= TTL_ON_LINK - 1)), EXIT_HOST,
		     EXIT_CLASS + classes);
	return PICK(udp & (port == PORT_BFD) & (ttl != TTL_ON_LINK), EXIT_DROP + DROP_BAD_TTL,
		    exits);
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
	truths sourceless = ((ingress & PICK(ipv6, INGRESS_HAS_IPV6, INGRESS_HAS_IPV4)) == 0) &
			    (exits != EXIT_ANSWER + DROP_MARTIAN);
	truths mute = sourceless | has(traits, TRAIT_LATER_FRAGMENT) |
		      (icmp & ~(has(traits, TRAIT_HEAD) & query));
	truths udp =
		(TRAIT_PROTOCOL(traits) == IPPROTO_UDP) & has(traits, TRAIT_HEAD) & ~sourceless;
	lanes delivered = PICK(has(ingress, INGRESS_HOST) | ping, classify(traits, head),
			       PICK(udp, EXIT_ANSWER + DROP_NO_HOST, EXIT_DROP + DROP_NO_HOST));

	exits -= WHERE(mute & within(exits, EXIT_ANSWER, EXIT_CLASS - 1), EXIT_ANSWER - EXIT_DROP);
	return pick(exits == EXIT_HOST, delivered, exits);
}

/* The protocols that keep the router in its network have classes that only neighbors earn. */
static void check_senders(const struct view *view, struct vector *vector, packet_set claims)
{
	vector_array links, neighbors;

	FOR_EACH_GROUP(at, vector)
		store(links + at, load(vector->ingress + at) & INGRESS_ID);
	vector_find(vector, claims, SIDE_SOURCE, links, view->image, view->root->neighbors,
		    neighbors);
	SET_FOR_EACH(i, claims) {
		enum sender sender =
			vector->traits[i] & TRAIT_TO_LINK ? SENDER_ON_LINK : SENDER_ANYONE;
		struct oh_addr source = ip_source(vector->ip[i], ip_family(vector->ip[i]));

		if (view_resolved(view, neighbors[i]) ||
		    (vector->unwrapped & set_of(i) && view_is_tunnel_peer(view, links[i], &source)))
			sender = SENDER_NEIGHBOR;
		vector->exits[i] = EXIT_CLASS + class_of_ip(vector->ip[i], sender);
	}
}

void WIDE(triage)(const struct view *view, struct vector *vector)
{
	packet_set claims;

	FOR_EACH_GROUP(at, vector) {
		lanes exits = load(vector->exits + at);

		if (bits_of(within(exits, EXIT_ANSWER, EXIT_HOST)))
			store(vector->exits + at,
			      refine(exits, load(vector->traits + at), load(vector->heads + at),
				     load(vector->ingress + at)));
	}
	/* Nobody is told of the fate of an outer header, which is our own. */
	SET_FOR_EACH(i, (vector->wrapped & ~vector->live))
		if (exit_kind(vector->exits[i]) == EXIT_ANSWER)
			vector->exits[i] += EXIT_DROP - EXIT_ANSWER;
	claims = with_exit(vector, EXIT_HOST);
	if (claims)
		check_senders(view, vector, claims);
}
