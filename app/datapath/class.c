/* SPDX-License-Identifier: BSD-3-Clause */
#include "app/datapath/class.h"

#include <netinet/icmp6.h>
#include <netinet/tcp.h>

/*
 * A write to a TAP takes a few microseconds, so all classes at their rates fill about one core.
 * Each burst covers at least 10 ms, the longest tick of the policers' clock. The rings hold at most
 * 2,688 buffers.
 */
const struct class_spec class_specs[CLASS_COUNT] = {
	[CLASS_BFD] = {"bfd", 20000, 20, 128},
	[CLASS_BGP] = {"bgp", 100000, 20, 512},
	[CLASS_BGP_OTHER] = {"bgp_other", 50000, 20, 256},
	[CLASS_NEIGHBOR] = {"neighbor", 10000, 50, 128},
	[CLASS_ROUTING] = {"routing", 10000, 50, 128},
	[CLASS_ICMP] = {"icmp", 10000, 20, 128},
	[CLASS_BFD_OTHER] = {"bfd_other", 5000, 20, 128},
	[CLASS_OTHER] = {"other", 50000, 20, 256},
	/* RFC 1812 4.3.2.8; RFC 4443 2.4 (f). */
	[CLASS_UNREACHABLE] = {"unreachable", 1000, 100, 128},
	[CLASS_TIME_EXCEEDED] = {"time_exceeded", 1000, 100, 128},
	[CLASS_TOO_BIG] = {"too_big", 1000, 100, 128},
	[CLASS_FRAGMENT] = {"fragment", CLASS_RATE_MAX, 20, 256},
	[CLASS_UNRESOLVED] = {"unresolved", 20000, 50, 128},
	[CLASS_FOREIGN] = {"foreign", 50000, 20, 256},
};

enum exception_class class_of_other(uint16_t type, const uint8_t *payload, unsigned size)
{
	if (type == TYPE_ARP)
		return CLASS_NEIGHBOR;
	if (type <= TYPE_LENGTH_MAX && size >= 2 && load_be16(payload) == LLC_ISO)
		return CLASS_ROUTING;
	return CLASS_OTHER;
}

static enum exception_class class_of_tcp(uint32_t ports, const uint8_t *tcp, unsigned size,
					 enum sender sender)
{
	const unsigned flags = offsetof(struct tcphdr, th_flags);

	if (ports >> 16 != PORT_BGP && (ports & 0xffff) != PORT_BGP)
		return CLASS_OTHER;
	return sender == SENDER_NEIGHBOR && size > flags && tcp[flags] & TH_ACK ? CLASS_BGP
										: CLASS_BGP_OTHER;
}

/* RFC 5881 5. Our own echoes come back from the neighbor's router, one hop older. */
static enum exception_class class_of_bfd(const uint8_t *ip, unsigned port, enum sender sender)
{
	struct oh_addr source = ip_source(ip, ip_family(ip)),
		       destination = ip_destination(ip, ip_family(ip));
	unsigned ttl = ip_ttl(ip, ip_family(ip));
	bool proven = port == PORT_BFD_ECHO
			      ? ttl >= TTL_ON_LINK - 1 && (sender == SENDER_NEIGHBOR ||
							   oh_addr_equal(&source, &destination))
			      : ttl == TTL_ON_LINK && sender == SENDER_NEIGHBOR;

	return proven ? CLASS_BFD : CLASS_BFD_OTHER;
}

static enum exception_class class_of_udp(const uint8_t *ip, unsigned port, enum sender sender)
{
	switch (port) {
	case PORT_BFD:
	case PORT_BFD_ECHO:
	case PORT_BFD_MULTIHOP:
		return class_of_bfd(ip, port, sender);
	case PORT_RIP:
	case PORT_RIPNG:
	case PORT_BABEL:
		return sender == SENDER_ANYONE ? CLASS_OTHER : CLASS_ROUTING;
	default:
		return CLASS_OTHER;
	}
}

enum exception_class class_of_ip(const uint8_t *ip, enum sender sender)
{
	enum oh_family family = ip_family(ip);
	struct transport transport = ip_near_transport(ip, family);
	unsigned type = ICMP_TYPE(transport.head);

	switch (transport.protocol) {
	case IPPROTO_TCP:
		return class_of_tcp(transport.head, ip + transport.offset,
				    ip_length(ip, family) - transport.offset, sender);
	case IPPROTO_UDP:
		return class_of_udp(ip, transport.head & 0xffff, sender);
	case IPPROTO_ICMP:
		return CLASS_ICMP;
	case IPPROTO_ICMPV6:
		return type >= ND_ROUTER_SOLICIT && type <= ND_REDIRECT &&
				       ip_ttl(ip, family) == TTL_ON_LINK
			       ? CLASS_NEIGHBOR
			       : CLASS_ICMP;
	case PROTOCOL_OSPF:
		return sender == SENDER_ANYONE ? CLASS_OTHER : CLASS_ROUTING;
	case PROTOCOL_VRRP: /* RFC 5798 5.1.1.3 */
		return sender == SENDER_ANYONE || ip_ttl(ip, family) != TTL_ON_LINK ? CLASS_OTHER
										    : CLASS_ROUTING;
	default:
		return CLASS_OTHER;
	}
}
