/* SPDX-License-Identifier: BSD-3-Clause */
#include "app/exception/icmp.h"

#include <netinet/icmp6.h>
#include <netinet/ip.h>
#include <netinet/ip_icmp.h>

#include "app/datapath/checksum.h"
#include "app/datapath/view.h"

#define OWN_TTL 64

static const struct {
	uint8_t type, code;
} codes[][OH_FAMILIES] = {
	/* RFC 1812 5.2.7.1; RFC 4443 3.1. Where they leave a choice, it is that of Linux. */
	[ICMP_ERROR_NO_ROUTE] = {{ICMP_DEST_UNREACH, ICMP_NET_UNREACH},
				 {ICMP6_DST_UNREACH, ICMP6_DST_UNREACH_NOROUTE}},
	[ICMP_ERROR_UNREACHABLE] = {{ICMP_DEST_UNREACH, ICMP_HOST_UNREACH},
				    {ICMP6_DST_UNREACH, ICMP6_DST_UNREACH_NOROUTE}},
	[ICMP_ERROR_PROHIBITED] = {{ICMP_DEST_UNREACH, ICMP_PKT_FILTERED},
				   {ICMP6_DST_UNREACH, ICMP6_DST_UNREACH_ADMIN}},
	[ICMP_ERROR_NO_NEIGHBOR] = {{ICMP_DEST_UNREACH, ICMP_HOST_UNREACH},
				    {ICMP6_DST_UNREACH, ICMP6_DST_UNREACH_ADDR}},
	/* RFC 1812 5.2.7.3; RFC 4443 3.3. */
	[ICMP_ERROR_TIME_EXCEEDED] = {{ICMP_TIME_EXCEEDED, ICMP_EXC_TTL},
				      {ICMP6_TIME_EXCEEDED, ICMP6_TIME_EXCEED_TRANSIT}},
	/* RFC 1191 4; RFC 4443 3.2. */
	[ICMP_ERROR_TOO_BIG] = {{ICMP_DEST_UNREACH, ICMP_FRAG_NEEDED}, {ICMP6_PACKET_TOO_BIG, 0}},
	/* RFC 1122 4.1.3.1; RFC 4443 3.1. */
	[ICMP_ERROR_NO_PORT] = {{ICMP_DEST_UNREACH, ICMP_PORT_UNREACH},
				{ICMP6_DST_UNREACH, ICMP6_DST_UNREACH_NOPORT}},
	[ICMP_ERROR_BEYOND_SCOPE] = {[OH_IPV6] = {ICMP6_DST_UNREACH,
						  ICMP6_DST_UNREACH_BEYONDSCOPE}},
};

static bool is_unicast(const struct oh_addr *addr)
{
	return !addr_is_martian(addr) || addr_is_link_local(addr);
}

bool icmp_may_answer(const uint8_t *frame)
{
	const uint8_t *ip = frame + ETHER_HEADER;
	enum oh_family family = ip_family(ip);
	struct oh_addr source = ip_source(ip, family), destination = ip_destination(ip, family);
	struct transport transport = ip_transport(ip, family);

	/* RFC 1812 4.3.2.7; RFC 4443 2.4 (e.3 to e.6): not to or from a group, on either layer. */
	return !(frame[0] & 1) && is_unicast(&source) && is_unicast(&destination) &&
	       transport_may_answer(&transport, family);
}

/* RFC 8200 8.1. */
static uint32_t pseudo_header_sum(const uint8_t *ip, unsigned size)
{
	return checksum_add(size + IPPROTO_ICMPV6, ip + IPV6_SOURCE, 32);
}

/* Each returns the sum of the pseudo-header. */
static uint32_t put_ipv4(uint8_t *out, const uint8_t *ip, unsigned size,
			 const struct oh_addr *source, uint16_t id, uint8_t tos)
{
	memset(out, 0, IPV4_HEADER);
	out[0] = 0x45;
	out[1] = tos;
	store_be16(out + IPV4_LENGTH, IPV4_HEADER + size);
	store_be16(out + offsetof(struct iphdr, id), id);
	out[IPV4_TTL] = OWN_TTL;
	out[IPV4_PROTOCOL] = IPPROTO_ICMP;
	memcpy(out + IPV4_SOURCE, source->bytes, 4);
	memcpy(out + IPV4_DESTINATION, ip + IPV4_SOURCE, 4);
	ipv4_set_checksum(out);
	return 0;
}

static uint32_t put_ipv6(uint8_t *out, const uint8_t *ip, unsigned size,
			 const struct oh_addr *source)
{
	memset(out, 0, IPV6_HEADER);
	out[0] = 0x60;
	store_be16(out + IPV6_LENGTH, size);
	out[IPV6_NEXT_HEADER] = IPPROTO_ICMPV6;
	out[IPV6_HOP_LIMIT] = OWN_TTL;
	memcpy(out + IPV6_SOURCE, source->bytes, 16);
	memcpy(out + IPV6_DESTINATION, ip + IPV6_SOURCE, 16);
	return pseudo_header_sum(out, size);
}

unsigned icmp_build(uint8_t out[ICMP_ERROR_MAX], const uint8_t *ip,
		    const struct icmp_request *request)
{
	enum oh_family family = ip_family(ip);
	unsigned header = family == OH_IPV4 ? IPV4_HEADER : IPV6_HEADER;
	/*
	 * As much of the packet as fits in 576 bytes (RFC 1812 4.3.2.3) or 1280 (RFC 4443 2.4 c).
	 */
	unsigned limit = OH_MIN(family == OH_IPV4 ? 576 : ICMP_ERROR_MAX, request->own_mtu);
	unsigned size = OH_MIN(ICMP_HEADER + ip_length(ip, family), limit - header);
	uint8_t *icmp = out + header;
	uint32_t sum;

	if (family == OH_IPV4) /* RFC 1812 4.3.2.5 gives the precedence */
		sum = put_ipv4(out, ip, size, &request->source, request->id,
			       IPTOS_PREC_INTERNETCONTROL);
	else
		sum = put_ipv6(out, ip, size, &request->source);
	memset(icmp, 0, ICMP_HEADER);
	icmp[0] = codes[request->error][family].type;
	icmp[1] = codes[request->error][family].code;
	if (request->error == ICMP_ERROR_TOO_BIG)
		store_be16(icmp + 6, request->next_mtu);
	memcpy(icmp + ICMP_HEADER, ip, size - ICMP_HEADER);
	store_be16(icmp + 2, checksum_finish(checksum_add(sum, icmp, size)));
	return header + size;
}

bool icmp_is_ping(const uint8_t *frame)
{
	const uint8_t *ip = frame + ETHER_HEADER;
	uint16_t type = load_be16(frame + ETHER_TYPE);
	struct transport transport;

	if (type != TYPE_IPV4 && type != TYPE_IPV6)
		return false;
	transport = ip_transport(ip, ip_family(ip));
	return transport_is_ping(&transport, ip_family(ip)) &&
	       transport.offset + ICMP_HEADER <= ip_length(ip, ip_family(ip));
}

/* Whether the ICMP message at `offset` has the right checksum. */
static bool is_intact(const uint8_t *ip, unsigned offset)
{
	unsigned size = ip_length(ip, ip_family(ip)) - offset;

	return checksum_finish(
		       checksum_add(ip_family(ip) == OH_IPV4 ? 0 : pseudo_header_sum(ip, size),
				    ip + offset, size)) == 0;
}

/* RFC 1812 4.3.3.6; RFC 4443 4.1. */
unsigned icmp_build_echo(uint8_t *out, const uint8_t *ip, const struct oh_addr *source, uint16_t id)
{
	enum oh_family family = ip_family(ip);
	unsigned offset = ip_transport(ip, family).offset, size = ip_length(ip, family) - offset;
	unsigned header = family == OH_IPV4 ? IPV4_HEADER : IPV6_HEADER;
	uint32_t sum = family == OH_IPV4 ? put_ipv4(out, ip, size, source, id, IPTOS_DSCP(ip[1]))
					 : put_ipv6(out, ip, size, source);
	uint8_t *icmp = out + header;

	if (!is_intact(ip, offset))
		return 0;
	memcpy(icmp, ip + offset, size);
	icmp[0] = family == OH_IPV4 ? ICMP_ECHOREPLY : ICMP6_ECHO_REPLY;
	store_be16(icmp + 2, 0);
	store_be16(icmp + 2, checksum_finish(checksum_add(sum, icmp, size)));
	return header + size;
}

/* RFC 4861 7.1.1. */
bool icmp_is_solicitation(const uint8_t *frame, struct oh_addr *target)
{
	const uint8_t *ip = frame + ETHER_HEADER, *icmp = ip + IPV6_HEADER;
	struct oh_addr source;

	if (load_be16(frame + ETHER_TYPE) != TYPE_IPV6 || ip[IPV6_NEXT_HEADER] != IPPROTO_ICMPV6 ||
	    ip[IPV6_HOP_LIMIT] != TTL_ON_LINK ||
	    ip_length(ip, OH_IPV6) < IPV6_HEADER + sizeof(struct nd_neighbor_solicit) ||
	    icmp[0] != ND_NEIGHBOR_SOLICIT || icmp[1] != 0)
		return false;
	source = ip_source(ip, OH_IPV6);
	*target = oh_addr_from_bytes(OH_IPV6, icmp + ICMP_HEADER);
	return is_unicast(&source) && is_intact(ip, IPV6_HEADER);
}

/* RFC 4861 7.2.7: without Override, so that the first router to answer keeps the host. */
void icmp_build_advertisement(uint8_t out[ICMP_ADVERTISEMENT_SIZE], const uint8_t *ip,
			      const struct oh_addr *source, const struct oh_mac *mac)
{
	struct {
		struct nd_neighbor_advert advert;
		struct nd_opt_hdr option;
		struct oh_mac mac;
	} message = {.option = {ND_OPT_TARGET_LINKADDR, 1}, *mac};
	uint32_t sum = put_ipv6(out, ip, sizeof(message), source);

	_Static_assert(IPV6_HEADER + sizeof(message) == ICMP_ADVERTISEMENT_SIZE,
		       "it has no padding");
	out[IPV6_HOP_LIMIT] = TTL_ON_LINK;
	message.advert.nd_na_type = ND_NEIGHBOR_ADVERT;
	message.advert.nd_na_flags_reserved = ND_NA_FLAG_ROUTER | ND_NA_FLAG_SOLICITED;
	memcpy(&message.advert.nd_na_target, ip + IPV6_HEADER + ICMP_HEADER, sizeof(source->bytes));
	memcpy(out + IPV6_HEADER, &message, sizeof(message));
	store_be16(out + IPV6_HEADER + 2,
		   checksum_finish(checksum_add(sum, out + IPV6_HEADER, sizeof(message))));
}
