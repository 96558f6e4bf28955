/* SPDX-License-Identifier: BSD-3-Clause */
#include "app/datapath/packet.h"

#include <netinet/icmp6.h>
#include <netinet/ip_icmp.h>

#define IPV6_FRAGMENT_OFFSET 0xfff8
#define EXTENSION_HEADER_MIN 8

void ip_decrement_ttl(uint8_t *ip, enum oh_family family)
{
	uint32_t sum;
	uint16_t checksum;

	if (family == OH_IPV6) {
		ip[IPV6_HOP_LIMIT]--;
		return;
	}
	/* RFC 1624: carrying at 0xffff, not past it, gives what a full computation would. */
	sum = load16(ip + IPV4_CHECKSUM) + htobe16(0x0100);
	checksum = sum + (sum >= 0xffff);
	memcpy(ip + IPV4_CHECKSUM, &checksum, sizeof(checksum));
	ip[IPV4_TTL]--;
}

static struct transport past_ipv4_options(const uint8_t *ip)
{
	unsigned fragment = load_be16(ip + IPV4_FRAGMENT);

	return (struct transport){
		.offset = (ip[0] & 0x0f) * 4,
		.protocol = ip[IPV4_PROTOCOL],
		.fragment = fragment & (IPV4_MORE_FRAGMENTS | IPV4_FRAGMENT_OFFSET),
		.later_fragment = fragment & IPV4_FRAGMENT_OFFSET,
	};
}

/* An extension header has 8 bytes, and this many for each unit of its second byte. */
static const struct {
	bool is_extension;
	uint8_t unit;
} extensions[UINT8_MAX + 1] = {
	[IPPROTO_HOPOPTS] = {true, 8},	/* RFC 8200 4.3 */
	[IPPROTO_ROUTING] = {true, 8},	/* 4.4 */
	[IPPROTO_FRAGMENT] = {true, 0}, /* 4.5 */
	[IPPROTO_DSTOPTS] = {true, 8},	/* 4.6 */
	[IPPROTO_AH] = {true, 4},	/* RFC 4302 2.2 */
};

static struct transport past_ipv6_extensions(const uint8_t *ip, unsigned length, unsigned depth)
{
	unsigned offset = IPV6_HEADER, protocol = ip[IPV6_NEXT_HEADER];
	bool fragment = false, later = false, too_deep = false;

	while (extensions[protocol].is_extension && !later &&
	       offset + EXTENSION_HEADER_MIN <= length) {
		const uint8_t *header = ip + offset;
		unsigned size = EXTENSION_HEADER_MIN + header[1] * extensions[protocol].unit;

		too_deep = depth-- == 0;
		if (too_deep || offset + size > length)
			break;
		if (protocol == IPPROTO_FRAGMENT) {
			fragment = true;
			later = load_be16(header + 2) & IPV6_FRAGMENT_OFFSET;
		}
		protocol = header[0];
		offset += size;
	}
	return (struct transport){.offset = offset,
				  .protocol = protocol,
				  .fragment = fragment,
				  .later_fragment = later,
				  .too_deep = too_deep};
}

struct transport ip_transport_within(const uint8_t *ip, unsigned length, unsigned depth)
{
	struct transport found = ip_family(ip) == OH_IPV4 ? past_ipv4_options(ip)
							  : past_ipv6_extensions(ip, length, depth);

	if (!found.later_fragment && found.offset + sizeof(found.head) <= length) {
		found.head = load_be32(ip + found.offset);
		found.has_head = true;
		found.has_ports = PROTOCOL_HAS_PORTS(found.protocol);
	}
	return found;
}

bool transport_is_ping(const struct transport *transport, enum oh_family family)
{
	return transport->protocol == icmp_protocol(family) && !transport->fragment &&
	       ICMP_TYPE(transport->head) == (family == OH_IPV4 ? ICMP_ECHO : ICMP6_ECHO_REQUEST);
}

/* A type that we do not know may be an error, and two routers must not answer each other. */
static bool is_query(enum oh_family family, uint8_t type)
{
	if (family == OH_IPV6) /* RFC 4443 2.4 (e.1, e.2) */
		return type & ICMP6_INFOMSG_MASK && type != ND_REDIRECT;
	return type == ICMP_ECHOREPLY || type == ICMP_ECHO ||
	       (type >= ICMP_TIMESTAMP && type <= ICMP_ADDRESSREPLY);
}

bool transport_may_answer(const struct transport *transport, enum oh_family family)
{
	/* RFC 1812 4.3.2.7: a later fragment does not show what it carries, */
	if (transport->later_fragment)
		return false;
	/* and no error is sent about an error. */
	return transport->protocol != icmp_protocol(family) ||
	       (transport->has_head && is_query(family, ICMP_TYPE(transport->head)));
}
