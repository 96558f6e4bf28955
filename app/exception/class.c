/* SPDX-License-Identifier: BSD-3-Clause */
#include "app/exception/class.h"

#include <net/ethernet.h>
#include <netinet/icmp6.h>
#include <netinet/tcp.h>

#include "app/datapath/packet.h"

enum {
	PROTOCOL_OSPF = 89,
	PROTOCOL_VRRP = 112,
	PORT_BGP = 179,
	PORT_RIP = 520,
	PORT_RIPNG = 521,
	PORT_BFD = 3784,
	PORT_BFD_ECHO = 3785,
	PORT_BFD_MULTIHOP = 4784,
	PORT_BABEL = 6696,
	LLC_ISO = 0xfefe, /* both service access points of IS-IS */
};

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

bool policer_admit(struct policer *policer, uint32_t rate, uint32_t burst_ms, uint64_t now)
{
	uint64_t full_at;

	if (!rate)
		return false;
	full_at = OH_MAX(policer->full_at, now) + OH_SECOND / rate;
	/* However low the rate, a full bucket holds one token. */
	if (policer->full_at > now && full_at > now + burst_ms * OH_MILLISECOND)
		return false;
	policer->full_at = full_at;
	return true;
}

bool frame_is_ip(const uint8_t *frame)
{
	uint16_t type = load_be16(frame + ETHER_TYPE);

	return type == ETHERTYPE_IP || type == ETHERTYPE_IPV6;
}

static enum exception_class class_of_other(const uint8_t *frame, unsigned size)
{
	uint16_t type = load_be16(frame + ETHER_TYPE);

	if (type == ETHERTYPE_ARP)
		return CLASS_NEIGHBOR;
	if (type <= ETHERMTU && size >= ETHER_HEADER + 2 &&
	    load_be16(frame + ETHER_HEADER) == LLC_ISO)
		return CLASS_ROUTING;
	return CLASS_OTHER;
}

static enum exception_class class_of_tcp(const struct transport *transport, const uint8_t *tcp,
					 unsigned size)
{
	const unsigned flags = offsetof(struct tcphdr, th_flags);

	if (transport->source_port != PORT_BGP && transport->destination_port != PORT_BGP)
		return CLASS_OTHER;
	return size > flags && tcp[flags] & TH_ACK ? CLASS_BGP : CLASS_BGP_OTHER;
}

static enum exception_class class_of_udp(const struct transport *transport)
{
	switch (transport->destination_port) {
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

static enum exception_class class_of_ip(const uint8_t *ip)
{
	enum oh_family family = ip_family(ip);
	struct transport transport = ip_transport(ip, family);
	const uint8_t *header = ip + transport.offset;
	unsigned size = transport.later_fragment ? 0 : ip_length(ip, family) - transport.offset;

	switch (transport.protocol) {
	case IPPROTO_TCP:
		return class_of_tcp(&transport, header, size);
	case IPPROTO_UDP:
		return class_of_udp(&transport);
	case IPPROTO_ICMP:
		return CLASS_ICMP;
	case IPPROTO_ICMPV6:
		/* RFC 4861 6.1, 7.1: only 255 proves that it was sent on this link. */
		return size && header[0] >= ND_ROUTER_SOLICIT && header[0] <= ND_REDIRECT &&
				       ip_ttl(ip, family) == 255
			       ? CLASS_NEIGHBOR
			       : CLASS_ICMP;
	case PROTOCOL_OSPF:
	case PROTOCOL_VRRP:
		return CLASS_ROUTING;
	default:
		return CLASS_OTHER;
	}
}

enum exception_class class_of_punt(const uint8_t *frame, unsigned size)
{
	return frame_is_ip(frame) ? class_of_ip(frame + ETHER_HEADER) : class_of_other(frame, size);
}
