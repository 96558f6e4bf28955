/* SPDX-License-Identifier: BSD-3-Clause */
#include "app/features/route/packet.h"

#include <netinet/tcp.h>

#include "app/datapath/transport.h"
#include "app/features/acl/acl.h"

#define USUAL_TTL 64
#define LATER_OFFSET 185 /* of the second fragment at an MTU of 1,500, in units of 8 bytes */
#define HEADERS_MAX (IPV6_HEADER + EXTENSION_HEADER_MIN + sizeof(struct tcphdr))

struct fields {
	uint32_t sport, dport, ttl, icmp_type, icmp_code, length;
	uint16_t protocol, dscp, tcp_flags;
	bool fragment, later;
};

static int read_named(const struct command *command, const char *key, enum oh_match_field field,
		      uint16_t *value, struct oh_error *error)
{
	const char *word = command_arg(command, key);

	if (!word || acl_read_value(field, word, value, error) == 0)
		return 0;
	oh_error_prefix(error, "%s", key);
	return -EINVAL;
}

/* The protocol is that of the fields which are given. A fragment that has any is the first. */
static int read_fields(const struct command *command, enum oh_family family, struct fields *fields,
		       struct oh_error *error)
{
	bool has_flags = command_arg(command, "tcp-flags");
	bool has_icmp = command_arg(command, "icmp-type") || command_arg(command, "icmp-code");

	*fields = (struct fields){.ttl = USUAL_TTL, .protocol = IPPROTO_UDP, .tcp_flags = TH_SYN};
	if (has_flags || has_icmp)
		fields->protocol = has_flags ? IPPROTO_TCP : icmp_protocol(family);
	fields->fragment = command_arg(command, "fragment");
	fields->later = fields->fragment && !has_flags && !has_icmp &&
			!command_arg(command, "sport") && !command_arg(command, "dport");
	if (read_named(command, "proto", OH_MATCH_PROTOCOL, &fields->protocol, error) < 0 ||
	    read_named(command, "dscp", OH_MATCH_DSCP, &fields->dscp, error) < 0 ||
	    read_named(command, "tcp-flags", OH_MATCH_TCP_FLAGS, &fields->tcp_flags, error) < 0 ||
	    command_number(command, "sport", 0, UINT16_MAX, &fields->sport, error) < 0 ||
	    command_number(command, "dport", 0, UINT16_MAX, &fields->dport, error) < 0 ||
	    command_number(command, "ttl", 0, UINT8_MAX, &fields->ttl, error) < 0 ||
	    command_number(command, "icmp-type", 0, UINT8_MAX, &fields->icmp_type, error) < 0 ||
	    command_number(command, "icmp-code", 0, UINT8_MAX, &fields->icmp_code, error) < 0)
		return -EINVAL;
	return 0;
}

/* Returns its size. */
static unsigned write_transport(const struct fields *fields, enum oh_family family, uint8_t *at)
{
	if (fields->protocol == icmp_protocol(family)) {
		store_be16(at, fields->icmp_type << 8 | fields->icmp_code);
		return ICMP_HEADER;
	}
	if (!PROTOCOL_HAS_PORTS(fields->protocol))
		return sizeof(uint32_t);
	store_be32(at, fields->sport << 16 | fields->dport);
	if (fields->protocol != IPPROTO_TCP)
		return 2 * sizeof(uint32_t);
	at[offsetof(struct tcphdr, th_flags)] = fields->tcp_flags;
	return sizeof(struct tcphdr);
}

static void write_ipv4(const struct fields *fields, uint8_t *ip)
{
	store_be32(ip, 0x45 << 24 | fields->dscp << 18 | fields->length);
	if (fields->fragment)
		store_be16(ip + IPV4_FRAGMENT, IPV4_MORE_FRAGMENTS | fields->later * LATER_OFFSET);
	ip[IPV4_TTL] = fields->ttl;
	ip[IPV4_PROTOCOL] = fields->protocol;
}

static void write_ipv6(const struct fields *fields, uint8_t *ip)
{
	store_be16(ip, 6 << 12 | fields->dscp << 6);
	store_be16(ip + IPV6_LENGTH, fields->length - IPV6_HEADER);
	ip[IPV6_HOP_LIMIT] = fields->ttl;
	ip[IPV6_NEXT_HEADER] = fields->fragment ? IPPROTO_FRAGMENT : fields->protocol;
	if (fields->fragment)
		store_be32(ip + IPV6_HEADER, (uint32_t)fields->protocol << 24 |
						     fields->later * LATER_OFFSET * 8 |
						     IPV6_MORE_FRAGMENTS);
}

int packet_write(const struct command *command, const struct oh_addr *source,
		 const struct oh_addr *destination, uint8_t ip[PACKET_ROOM], struct oh_error *error)
{
	bool ipv4 = source->family == OH_IPV4;
	size_t size = oh_family_bits(source->family) / 8;
	uint8_t *addresses = ip + (ipv4 ? IPV4_SOURCE : IPV6_SOURCE);
	struct fields fields;
	unsigned offset;

	if (read_fields(command, source->family, &fields, error) < 0)
		return -EINVAL;
	memset(ip, 0, HEADERS_MAX);
	offset = ipv4 ? IPV4_HEADER : IPV6_HEADER + fields.fragment * EXTENSION_HEADER_MIN;
	fields.length = offset + write_transport(&fields, source->family, ip + offset);
	if (command_number(command, "length", offset, PACKET_ROOM, &fields.length, error) < 0)
		return -EINVAL;
	if (fields.length > HEADERS_MAX)
		memset(ip + HEADERS_MAX, 0, fields.length - HEADERS_MAX);
	(ipv4 ? write_ipv4 : write_ipv6)(&fields, ip);
	memcpy(addresses, source->bytes, size);
	memcpy(addresses + size, destination->bytes, size);
	return 0;
}
