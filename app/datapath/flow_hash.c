/* SPDX-License-Identifier: BSD-3-Clause */
#include "app/datapath/flow_hash.h"

#include <netinet/icmp6.h>
#include <netinet/ip_icmp.h>

#define QUOTED_EXTENSIONS \
	2 /* the most that are looked behind, in the packet that an error quotes */

uint32_t addr_word(const uint8_t *bytes, enum oh_family family)
{
	uint32_t words[4];

	if (family == OH_IPV4)
		return load_be32(bytes);
	for (size_t i = 0; i < OH_COUNT(words); i++)
		words[i] = load_be32(bytes + 4 * i);
	return IPV6_WORD(words);
}

OH_INLINE struct flow between(const uint8_t *ip, enum oh_family family)
{
	return (struct flow){
		addr_word(ip + (family == OH_IPV4 ? IPV4_SOURCE : IPV6_SOURCE), family),
		addr_word(ip + (family == OH_IPV4 ? IPV4_DESTINATION : IPV6_DESTINATION), family),
	};
}

OH_INLINE bool is_icmp_error(const struct transport *transport, enum oh_family family)
{
	unsigned type = ICMP_TYPE(transport->head);

	if (transport->protocol != icmp_protocol(family) || transport->fragment)
		return false;
	if (family == OH_IPV6) /* routers put no extension header before one */
		return transport->offset == IPV6_HEADER && type >= ICMP6_DST_UNREACH &&
		       type <= ICMP6_PARAM_PROB;
	return type == ICMP_DEST_UNREACH || type == ICMP_TIME_EXCEEDED ||
	       type == ICMP_PARAMETERPROB;
}

/* The flow that the `size` quoted bytes reply to. False if they do not start with an IP header. */
OH_INLINE bool find_quoted(const uint8_t *ip, int size, enum oh_family family, struct flow *flow)
{
	struct transport transport;
	struct flow reply;
	uint32_t ports;

	if (size < (family == OH_IPV4 ? IPV4_HEADER : IPV6_HEADER) ||
	    ip[0] >> 4 != (family == OH_IPV4 ? 4 : 6))
		return false;
	transport = ip_transport_within(ip, size, QUOTED_EXTENSIONS);
	reply = between(ip, family);
	ports = transport_ports(&transport);
	*flow = (struct flow){reply.destination, reply.source, ports << 16 | ports >> 16,
			      transport.protocol};
	return true;
}

OH_INLINE struct flow flow_of(const uint8_t *ip, enum oh_family family)
{
	struct transport transport = ip_near_transport(ip, family);
	unsigned quote = transport.offset + ICMP_HEADER;
	struct flow flow;

	if (is_icmp_error(&transport, family) &&
	    find_quoted(ip + quote, (int)(ip_length(ip, family) - quote), family, &flow))
		return flow;
	flow = between(ip, family);
	if (transport.fragment)
		return flow;
	flow.protocol = transport.protocol;
	if (transport.has_ports)
		flow.detail = transport.head;
	else if (family == OH_IPV6)
		flow.detail = load_be32(ip) & IPV6_FLOW_LABEL;
	return flow;
}

unsigned ip_flow_bucket(uint32_t seed, const uint8_t *ip, enum oh_family family)
{
	struct flow flow = family == OH_IPV4 ? flow_of(ip, OH_IPV4) : flow_of(ip, OH_IPV6);

	return FLOW_BUCKET(seed, flow);
}
