/* SPDX-License-Identifier: BSD-3-Clause */
#include "app/datapath/class.h"

#include <netinet/icmp6.h>
#include <netinet/tcp.h>

/*
 * A write to a TAP takes a few microseconds, so all classes at their rates fill about one core.
 * Each burst covers at least 10 ms, the longest tick of the policers' clock. The rings hold at most
 * 2,304 buffers.
 */
const struct class_spec class_specs[CLASS_COUNT] = {
	[CLASS_BFD] = {"bfd", 20000, 20, 128},
	[CLASS_BGP] = {"bgp", 100000, 20, 512},
	[CLASS_BGP_OTHER] = {"bgp_other", 50000, 20, 256},
	[CLASS_NEIGHBOR] = {"neighbor", 10000, 50, 128},
	[CLASS_ROUTING] = {"routing", 10000, 50, 128},
	[CLASS_ICMP] = {"icmp", 10000, 20, 128},
	[CLASS_OTHER] = {"other", 50000, 20, 256},
	/* RFC 1812 4.3.2.8; RFC 4443 2.4 (f). */
	[CLASS_UNREACHABLE] = {"unreachable", 1000, 100, 128},
	[CLASS_TIME_EXCEEDED] = {"time_exceeded", 1000, 100, 128},
	[CLASS_TOO_BIG] = {"too_big", 1000, 100, 128},
	[CLASS_FRAGMENT] = {"fragment", CLASS_RATE_MAX, 20, 256},
	[CLASS_UNRESOLVED] = {"unresolved", 20000, 50, 128},
};

enum exception_class class_of_other(uint16_t type, const uint8_t *payload, unsigned size)
{
	if (type == TYPE_ARP)
		return CLASS_NEIGHBOR;
	if (type <= TYPE_LENGTH_MAX && size >= 2 && load_be16(payload) == LLC_ISO)
		return CLASS_ROUTING;
	return CLASS_OTHER;
}

static enum exception_class class_of_tcp(uint32_t ports, const uint8_t *tcp, unsigned size)
{
	const unsigned flags = offsetof(struct tcphdr, th_flags);

	if (ports >> 16 != PORT_BGP && (ports & 0xffff) != PORT_BGP)
		return CLASS_OTHER;
	return size > flags && tcp[flags] & TH_ACK ? CLASS_BGP : CLASS_BGP_OTHER;
}

static enum exception_class class_of_udp(uint32_t ports)
{
	switch (ports & 0xffff) {
	case PORT_BFD:
	case PORT_BFD_ECHO:
	case PORT_BFD_MULTIHOP:
		return CLASS_BFD;
	case PORT_RIP:
	case PORT_RIPNG:
	case PORT_BABEL:
		return CLASS_ROUTING;
	default:
		return CLASS_OTHER;
	}
}

enum exception_class class_of_ip(const uint8_t *ip)
{
	enum oh_family family = ip_family(ip);
	struct transport transport = ip_near_transport(ip, family);
	unsigned type = ICMP_TYPE(transport.head);

	switch (transport.protocol) {
	case IPPROTO_TCP:
		return class_of_tcp(transport.head, ip + transport.offset,
				    ip_length(ip, family) - transport.offset);
	case IPPROTO_UDP:
		return class_of_udp(transport.head);
	case IPPROTO_ICMP:
		return CLASS_ICMP;
	case IPPROTO_ICMPV6:
		return type >= ND_ROUTER_SOLICIT && type <= ND_REDIRECT &&
				       ip_ttl(ip, family) == TTL_ON_LINK
			       ? CLASS_NEIGHBOR
			       : CLASS_ICMP;
	case PROTOCOL_OSPF:
	case PROTOCOL_VRRP:
		return CLASS_ROUTING;
	default:
		return CLASS_OTHER;
	}
}
