/* SPDX-License-Identifier: BSD-3-Clause */
#include "tools/bench/generate/frame.h"

#include <net/ethernet.h>
#include <netinet/ip.h>
#include <netinet/ip6.h>
#include <netinet/udp.h>

#include "tools/bench/checksum.h"
#include "tools/bench/workload.h"

#define TTL 64
#define SOURCE_PORT 49184 /* RFC 2544, C.2.6.4 */
#define DISCARD_PORT 9

struct datagram {
	struct udphdr udp;
	uint32_t signature;
	uint32_t number;
};

#define HEADERS_MAX (ETHER_HDR_LEN + sizeof(struct ip6_hdr) + sizeof(struct datagram))

static unsigned ip_header_size(enum oh_family family)
{
	return family == OH_IPV4 ? sizeof(struct iphdr) : sizeof(struct ip6_hdr);
}

static unsigned headers_size(enum oh_family family)
{
	return ETHER_HDR_LEN + ip_header_size(family) + sizeof(struct datagram);
}

static void write_ipv4(uint8_t *out, const struct oh_addr *src, const struct oh_addr *dst,
		       unsigned payload)
{
	struct iphdr ip = {
		.version = 4,
		.ihl = sizeof(ip) / 4,
		.tot_len = htobe16(sizeof(ip) + payload),
		.ttl = TTL,
		.protocol = IPPROTO_UDP,
	};

	memcpy(&ip.saddr, src->bytes, sizeof(ip.saddr));
	memcpy(&ip.daddr, dst->bytes, sizeof(ip.daddr));
	ip.check = checksum_finish(checksum_add(0, &ip, sizeof(ip)));
	memcpy(out, &ip, sizeof(ip));
}

static void write_ipv6(uint8_t *out, const struct oh_addr *src, const struct oh_addr *dst,
		       unsigned payload)
{
	struct ip6_hdr ip = {0};

	ip.ip6_vfc = 6 << 4;
	ip.ip6_plen = htobe16(payload);
	ip.ip6_nxt = IPPROTO_UDP;
	ip.ip6_hlim = TTL;
	memcpy(&ip.ip6_src, src->bytes, sizeof(ip.ip6_src));
	memcpy(&ip.ip6_dst, dst->bytes, sizeof(ip.ip6_dst));
	memcpy(out, &ip, sizeof(ip));
}

/* The padding is zero, and so is an IPv4 address past its four bytes: neither adds to the sum. */
static uint16_t udp_checksum(const struct datagram *datagram, const struct oh_addr *src,
			     const struct oh_addr *dst)
{
	uint64_t sum = htobe16(IPPROTO_UDP) + datagram->udp.len;
	uint16_t checksum;

	sum = checksum_add(sum, src->bytes, sizeof(src->bytes));
	sum = checksum_add(sum, dst->bytes, sizeof(dst->bytes));
	checksum = checksum_finish(checksum_add(sum, datagram, sizeof(*datagram)));
	return checksum ? checksum : 0xffff;
}

/* With both families, frames alternate, and each family goes through all sizes. */
static unsigned write_headers(const struct frame_plan *plan, uint32_t number, uint8_t *frame,
			      enum oh_family *family)
{
	bool both = plan->trace[OH_IPV4] && plan->trace[OH_IPV6];
	enum oh_family f = both ? number % 2 : plan->trace[OH_IPV4] ? OH_IPV4 : OH_IPV6;
	uint32_t turn = number >> both;
	unsigned size = plan->sizes[turn % plan->size_count];
	unsigned length = OH_MAX(size - FRAME_FCS, headers_size(f));
	unsigned payload = length - ETHER_HDR_LEN - ip_header_size(f);
	struct oh_addr dst = workload_trace_at(plan->trace[f], f, turn & plan->trace_mask);
	uint16_t type = htobe16(f == OH_IPV4 ? ETHERTYPE_IP : ETHERTYPE_IPV6);
	struct datagram datagram = {.signature = plan->signature, .number = htobe32(number)};

	datagram.udp.source = htobe16(SOURCE_PORT);
	datagram.udp.dest = htobe16(DISCARD_PORT);
	datagram.udp.len = htobe16(payload);
	datagram.udp.check = udp_checksum(&datagram, &plan->source[f], &dst);

	memcpy(frame, &plan->dst_mac, ETH_ALEN);
	memcpy(frame + ETH_ALEN, &plan->src_mac, ETH_ALEN);
	memcpy(frame + 2 * ETH_ALEN, &type, sizeof(type));
	if (f == OH_IPV4)
		write_ipv4(frame + ETHER_HDR_LEN, &plan->source[f], &dst, payload);
	else
		write_ipv6(frame + ETHER_HDR_LEN, &plan->source[f], &dst, payload);
	memcpy(frame + ETHER_HDR_LEN + ip_header_size(f), &datagram, sizeof(datagram));
	*family = f;
	return length;
}

unsigned frame_write(const struct frame_plan *plan, uint32_t number, uint8_t *frame)
{
	enum oh_family family;
	unsigned length = write_headers(plan, number, frame, &family);

	memset(frame + headers_size(family), 0, length - headers_size(family));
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
	type = frame[2 * ETH_ALEN] << 8 | frame[2 * ETH_ALEN + 1];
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

enum frame_verdict frame_check(const struct frame_plan *plan, const uint8_t *frame, unsigned length,
			       uint32_t *number)
{
	const size_t ip = ETHER_HDR_LEN, type = 2 * ETH_ALEN;
	uint8_t sent[HEADERS_MAX];
	enum oh_family family;
	size_t end;
	bool same;

	if (!read_tag(plan, frame, length, number))
		return FRAME_FOREIGN;
	if (write_headers(plan, *number, sent, &family) != length)
		return FRAME_DAMAGED;
	end = headers_size(family);
	if (family == OH_IPV4) {
		const size_t protocol = ip + offsetof(struct iphdr, protocol);

		same = same_between(frame, sent, type, ip + offsetof(struct iphdr, ttl)) &&
		       frame[protocol] == sent[protocol] &&
		       same_between(frame, sent, ip + offsetof(struct iphdr, saddr), end) &&
		       checksum_finish(checksum_add(0, frame + ip, sizeof(struct iphdr))) == 0;
	} else {
		same = same_between(frame, sent, type, ip + offsetof(struct ip6_hdr, ip6_hlim)) &&
		       same_between(frame, sent, ip + offsetof(struct ip6_hdr, ip6_src), end);
	}
	return same && all_zero(frame + end, length - end) ? FRAME_INTACT : FRAME_DAMAGED;
}
