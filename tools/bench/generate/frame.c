/* SPDX-License-Identifier: BSD-3-Clause */
#include "tools/bench/generate/frame.h"

#include <net/ethernet.h>
#include <netinet/ip.h>
#include <netinet/ip6.h>
#include <netinet/udp.h>

#include "tools/bench/checksum.h"

#define TTL 64
#define SOURCE_PORT 49184 /* RFC 2544, C.2.6.4 */
#define DISCARD_PORT 9

struct datagram {
	struct udphdr udp;
	uint32_t signature;
	uint32_t number;
};

#define IPV4_AT(field) (ETHER_HDR_LEN + offsetof(struct iphdr, field))
#define IPV6_AT(field) (ETHER_HDR_LEN + offsetof(struct ip6_hdr, field))
#define TYPE_AT offsetof(struct ether_header, ether_type)

static unsigned ip_header_size(enum oh_family family)
{
	return family == OH_IPV4 ? sizeof(struct iphdr) : sizeof(struct ip6_hdr);
}

static unsigned headers_size(enum oh_family family)
{
	return ETHER_HDR_LEN + ip_header_size(family) + sizeof(struct datagram);
}

static void blank_ipv4(struct frame_blank *blank, const struct oh_addr *src, unsigned payload)
{
	struct iphdr ip = {
		.version = 4,
		.ihl = sizeof(ip) / 4,
		.tot_len = htobe16(sizeof(ip) + payload),
		.ttl = TTL,
		.protocol = IPPROTO_UDP,
	};

	memcpy(&ip.saddr, src->bytes, sizeof(ip.saddr));
	memcpy(blank->headers + ETHER_HDR_LEN, &ip, sizeof(ip));
	blank->ip_sum = checksum_add(0, &ip, sizeof(ip));
}

static void blank_ipv6(struct frame_blank *blank, const struct oh_addr *src, unsigned payload)
{
	struct ip6_hdr ip = {0};

	ip.ip6_vfc = 6 << 4;
	ip.ip6_plen = htobe16(payload);
	ip.ip6_nxt = IPPROTO_UDP;
	ip.ip6_hlim = TTL;
	memcpy(&ip.ip6_src, src->bytes, sizeof(ip.ip6_src));
	memcpy(blank->headers + ETHER_HDR_LEN, &ip, sizeof(ip));
}

/* The padding is zero, and so is an IPv4 address past its four bytes: neither adds to a sum. */
static struct frame_blank make_blank(const struct frame_plan *plan, enum oh_family family,
				     unsigned size)
{
	struct frame_blank blank = {.length = OH_MAX(size - FRAME_FCS, headers_size(family))};
	unsigned payload = blank.length - ETHER_HDR_LEN - ip_header_size(family);
	const struct oh_addr *src = &plan->source[family];
	struct datagram datagram = {.signature = plan->signature};
	struct ether_header ether = {
		.ether_type = htobe16(family == OH_IPV4 ? ETHERTYPE_IP : ETHERTYPE_IPV6),
	};

	memcpy(ether.ether_dhost, &plan->dst_mac, ETH_ALEN);
	memcpy(ether.ether_shost, &plan->src_mac, ETH_ALEN);
	memcpy(blank.headers, &ether, sizeof(ether));
	(family == OH_IPV4 ? blank_ipv4 : blank_ipv6)(&blank, src, payload);

	datagram.udp.source = htobe16(SOURCE_PORT);
	datagram.udp.dest = htobe16(DISCARD_PORT);
	datagram.udp.len = htobe16(payload);
	memcpy(blank.headers + ETHER_HDR_LEN + ip_header_size(family), &datagram, sizeof(datagram));
	blank.udp_sum = checksum_add(htobe16(IPPROTO_UDP) + datagram.udp.len, src->bytes, 16) +
			checksum_add(0, &datagram, sizeof(datagram));
	return blank;
}

void frame_plan_sign(struct frame_plan *plan, uint32_t signature)
{
	plan->signature = signature;
	for (enum oh_family family = 0; family < OH_FAMILIES; family++)
		for (unsigned i = 0; i < plan->size_count; i++)
			plan->blanks[family][i] = make_blank(plan, family, plan->sizes[i]);
}

/* Both return the sum of the destination. */
static uint64_t aim_ipv4(uint8_t *frame, const struct frame_blank *blank, uint32_t dst)
{
	uint32_t wire = htobe32(dst);
	uint16_t checksum = checksum_finish((uint64_t)blank->ip_sum + wire);

	memcpy(frame + IPV4_AT(daddr), &wire, sizeof(wire));
	memcpy(frame + IPV4_AT(check), &checksum, sizeof(checksum));
	return wire;
}

static uint64_t aim_ipv6(uint8_t *frame, const uint32_t dst[4])
{
	memcpy(frame + IPV6_AT(ip6_dst), dst, sizeof(struct in6_addr));
	return (uint64_t)dst[0] + dst[1] + dst[2] + dst[3];
}

/* Each family goes through all sizes, and all of its trace. */
static unsigned write_headers(const struct frame_plan *plan, uint32_t number, uint8_t *frame,
			      enum oh_family *family)
{
	bool both = plan->trace[OH_IPV4] && plan->trace[OH_IPV6];
	enum oh_family f = frame_family(plan, number);
	uint32_t turn = number >> both, at = turn & plan->trace_mask, tag = htobe32(number);
	const struct frame_blank *blank = &plan->blanks[f][turn % plan->size_count];
	uint8_t *datagram = frame + ETHER_HDR_LEN + ip_header_size(f);
	const uint32_t *trace = plan->trace[f];
	uint16_t checksum;
	uint64_t sum;

	memcpy(frame, blank->headers, FRAME_HEADERS);
	sum = f == OH_IPV4 ? aim_ipv4(frame, blank, trace[at]) : aim_ipv6(frame, &trace[4 * at]);
	checksum = checksum_finish(sum + blank->udp_sum + tag);
	checksum = checksum ? checksum : 0xffff; /* 0 would mean that there is none */
	memcpy(datagram + offsetof(struct datagram, udp.check), &checksum, sizeof(checksum));
	memcpy(datagram + offsetof(struct datagram, number), &tag, sizeof(tag));
	*family = f;
	return blank->length;
}

unsigned frame_write(const struct frame_plan *plan, uint32_t number, uint8_t *frame)
{
	enum oh_family family;
	unsigned length = write_headers(plan, number, frame, &family);

	if (length > FRAME_HEADERS)
		memset(frame + FRAME_HEADERS, 0, length - FRAME_HEADERS);
	return length;
}

static bool read_tag(const struct frame_plan *plan, const uint8_t *frame, unsigned length,
		     uint32_t *number)
{
	struct datagram datagram;
	enum oh_family family;
	unsigned type;

	if (length < ETHER_HDR_LEN)
		return false;
	type = frame[TYPE_AT] << 8 | frame[TYPE_AT + 1];
	family = type == ETHERTYPE_IP ? OH_IPV4 : OH_IPV6;
	if ((type != ETHERTYPE_IP && type != ETHERTYPE_IPV6) || length < headers_size(family))
		return false;
	memcpy(&datagram, frame + ETHER_HDR_LEN + ip_header_size(family), sizeof(datagram));
	*number = be32toh(datagram.number);
	return datagram.signature == plan->signature;
}

static bool same_between(const uint8_t *a, const uint8_t *b, size_t from, size_t to)
{
	return memcmp(a + from, b + from, to - from) == 0;
}

static bool all_zero(const uint8_t *bytes, size_t size)
{
	return size == 0 || (bytes[0] == 0 && memcmp(bytes, bytes + 1, size - 1) == 0);
}

static bool ipv4_intact(const uint8_t *frame, const uint8_t *sent)
{
	return same_between(frame, sent, TYPE_AT, IPV4_AT(ttl)) &&
	       same_between(frame, sent, IPV4_AT(protocol), IPV4_AT(check)) &&
	       same_between(frame, sent, IPV4_AT(saddr), headers_size(OH_IPV4)) &&
	       checksum_finish(checksum_add(0, frame + ETHER_HDR_LEN, sizeof(struct iphdr))) == 0;
}

static bool ipv6_intact(const uint8_t *frame, const uint8_t *sent)
{
	return same_between(frame, sent, TYPE_AT, IPV6_AT(ip6_hlim)) &&
	       same_between(frame, sent, IPV6_AT(ip6_src), headers_size(OH_IPV6));
}

enum frame_verdict frame_check(const struct frame_plan *plan, const uint8_t *frame, unsigned length,
			       uint32_t *number)
{
	uint8_t sent[FRAME_HEADERS];
	enum oh_family family;

	if (!read_tag(plan, frame, length, number))
		return FRAME_FOREIGN;
	if (write_headers(plan, *number, sent, &family) == length &&
	    (family == OH_IPV4 ? ipv4_intact(frame, sent) : ipv6_intact(frame, sent)) &&
	    all_zero(frame + headers_size(family), length - headers_size(family)))
		return FRAME_INTACT;
	return FRAME_DAMAGED;
}
