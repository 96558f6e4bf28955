/* SPDX-License-Identifier: BSD-3-Clause */
#include "app/datapath/packet.h"

#include "lib/base/random.h"

#define IPV4_MORE_FRAGMENTS 0x2000
#define IPV4_FRAGMENT_OFFSET 0x1fff
#define IPV6_FRAGMENT_OFFSET 0xfff8
#define EXTENSION_HEADER_MIN 8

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

/* The size of an extension header (RFC 8200 4.3 to 4.6, RFC 4302 2.2), or 0 if it is none. */
static unsigned extension_size(uint8_t protocol, const uint8_t *header)
{
	switch (protocol) {
	case IPPROTO_HOPOPTS:
	case IPPROTO_ROUTING:
	case IPPROTO_DSTOPTS:
		return (header[1] + 1) * 8;
	case IPPROTO_FRAGMENT:
		return 8;
	case IPPROTO_AH:
		return (header[1] + 2) * 4;
	default:
		return 0;
	}
}

static struct transport past_ipv6_extensions(const uint8_t *ip, unsigned length)
{
	struct transport found = {.offset = IPV6_HEADER, .protocol = ip[IPV6_NEXT_HEADER]};

	while (!found.later_fragment && found.offset + EXTENSION_HEADER_MIN <= (int)length) {
		const uint8_t *header = ip + found.offset;
		unsigned size = extension_size(found.protocol, header);

		if (size == 0 || found.offset + size > length)
			break;
		if (found.protocol == IPPROTO_FRAGMENT) {
			found.fragment = true;
			found.later_fragment = load_be16(header + 2) & IPV6_FRAGMENT_OFFSET;
		}
		found.protocol = header[0];
		found.offset += size;
	}
	return found;
}

bool protocol_has_ports(uint8_t protocol)
{
	return protocol == IPPROTO_TCP || protocol == IPPROTO_UDP || protocol == IPPROTO_SCTP ||
	       protocol == IPPROTO_DCCP || protocol == IPPROTO_UDPLITE;
}

struct transport ip_transport(const uint8_t *ip, enum oh_family family)
{
	unsigned length = ip_length(ip, family);
	struct transport found =
		family == OH_IPV4 ? past_ipv4_options(ip) : past_ipv6_extensions(ip, length);

	if (!found.later_fragment && protocol_has_ports(found.protocol) &&
	    found.offset + 2 * sizeof(uint16_t) <= length) {
		found.has_ports = true;
		found.source_port = load_be16(ip + found.offset);
		found.destination_port = load_be16(ip + found.offset + 2);
	}
	return found;
}

static uint64_t mix_address(uint64_t hash, const struct oh_addr *addr)
{
	hash = oh_mix64(hash ^ load64(addr->bytes));
	return addr->family == OH_IPV4 ? hash : oh_mix64(hash ^ load64(addr->bytes + 8));
}

uint32_t flow_hash(uint64_t seed, const struct oh_addr *source, const struct oh_addr *destination,
		   const struct transport *transport)
{
	uint64_t hash = mix_address(mix_address(seed, source), destination);

	/* Not the protocol either: behind an IPv6 fragment header, only the first piece has it. */
	if (transport->fragment)
		return hash;
	return oh_mix64(hash ^ (uint64_t)transport->protocol << 32 ^
			(uint32_t)transport->source_port << 16 ^ transport->destination_port);
}

uint32_t ip_flow_hash(uint64_t seed, const uint8_t *ip, enum oh_family family)
{
	struct oh_addr source = ip_source(ip, family), destination = ip_destination(ip, family);
	struct transport transport = ip_transport(ip, family);

	return flow_hash(seed, &source, &destination, &transport);
}
