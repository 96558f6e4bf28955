/* SPDX-License-Identifier: BSD-3-Clause */
#include "tools/bench/forward/traffic.h"

#include <netinet/icmp6.h>
#include <netinet/ip_icmp.h>
#include <netinet/tcp.h>

#include "tools/bench/forward/ruleset.h"
#include "tools/bench/forward/tables.h"

#define TTL 64
#define IPV4_OPTIONS 40
#define TCP_HEADER 20
#define EXTENSIONS 9
#define QUOTED_EXTENSIONS 3
#define UNROUTED_POOL (1 << 20) /* distinct addresses: enough to defeat the caches */
#define TRIES 1000

static void put16(uint8_t *at, unsigned value)
{
	at[0] = value >> 8;
	at[1] = value;
}

/* Writes an IP header without its length, and returns where it ends. `extras` count for IPv6. */
static uint8_t *put_header(uint8_t *ip, enum oh_family family, uint8_t protocol, unsigned extras)
{
	uint8_t *next = ip + 6, *end = ip + 40;

	if (family == OH_IPV4) {
		unsigned options = extras ? IPV4_OPTIONS : 0;

		ip[0] = 0x45 + options / 4;
		ip[FEED_IPV4_TTL] = TTL;
		ip[FEED_IPV4_TTL + 1] = protocol;
		memset(ip + 20, IPOPT_NOP, options);
		return ip + 20 + options;
	}
	ip[0] = 0x60;
	ip[FEED_IPV6_TTL] = TTL;
	for (; extras; extras--, next = end, end += 8)
		*next = IPPROTO_DSTOPTS;
	*next = protocol;
	return end;
}

/* Returns where the ports go. */
static uint8_t *put_datagram(uint8_t *ip, enum oh_family family, enum traffic_shape shape)
{
	uint8_t icmp = family == OH_IPV4 ? IPPROTO_ICMP : IPPROTO_ICMPV6, *at;

	switch (shape) {
	case SHAPE_PING:
		at = put_header(ip, family, icmp, 0);
		*at = family == OH_IPV4 ? ICMP_ECHO : ICMP6_ECHO_REQUEST;
		return at + 8;
	case SHAPE_ICMP_ERROR:
		at = put_header(ip, family, icmp, family == OH_IPV4);
		*at = family == OH_IPV4 ? ICMP_DEST_UNREACH : ICMP6_PACKET_TOO_BIG;
		return put_header(at + 8, family, IPPROTO_UDP, QUOTED_EXTENSIONS);
	default:
		return put_header(ip, family, IPPROTO_UDP,
				  shape == SHAPE_EXTENDED ? EXTENSIONS : 0);
	}
}

/* One frame then serves as UDP and as TCP, with an ACK. */
static void make_room_for_tcp(struct feed_blank *blank)
{
	blank->bytes[blank->ip + FEED_IPV4_PROTOCOL] = 0;
	put16(blank->bytes + blank->mark + 12, TCP_HEADER / 4 << 12 | TH_ACK);
	blank->mark += TCP_HEADER;
}

void traffic_write_blank(const struct traffic *traffic, const struct network *network,
			 enum oh_family family, struct feed_blank *blank)
{
	bool tunneled = network->extra == NETWORK_GRE_IN;
	unsigned length, wrapping = tunneled ? NETWORK_GRE_HEADERS : 0;
	uint8_t *ip;

	*blank = (struct feed_blank){.tupled = traffic->target == TO_RULES && family == OH_IPV4};
	blank->aimed = traffic->target != TO_TABLE && !blank->tupled;
	blank->wrap = (network->extra == NETWORK_FLOWS_HIT || blank->tupled ? FEED_FLOWS
									    : WORKLOAD_TRACE) -
		      1;
	blank->ip = network_write_link(network, 0, &network_router_mac, blank->bytes) + 2;
	blank->bytes[2 * sizeof(struct oh_mac) - 1] = 0; /* any other source */
	put16(blank->bytes + blank->ip - 2, family == OH_IPV4 ? 0x0800 : 0x86dd);
	blank->ip += wrapping;
	if (tunneled || network->tags)
		blank->lane = blank->ip - (tunneled ? 1 : 3);
	blank->lane_mask = network_lanes(network) - 1;
	ip = blank->bytes + blank->ip;
	blank->mark = put_datagram(ip, family, traffic->shape) - blank->bytes;
	blank->size = OH_MAX(blank->mark + 8U, FEED_FRAME + wrapping);
	if (tunneled)
		network_write_gre(network, 0, blank->size - blank->ip, ip - wrapping);
	put16(blank->bytes + blank->mark + 4, blank->size - blank->mark);

	if (blank->tupled)
		make_room_for_tcp(blank);

	length = (traffic->shape == SHAPE_PING ? blank->mark : blank->size) - blank->ip;
	put16(ip + (family == OH_IPV4 ? 2 : 4), family == OH_IPV4 ? length : length - 40);
	if (traffic->shape == SHAPE_LAST_HOP)
		ip[family == OH_IPV4 ? FEED_IPV4_TTL : FEED_IPV6_TTL] = 1;
	if (family == OH_IPV4)
		blank->sum =
			checksum_add(traffic->shape == SHAPE_BAD_CHECKSUM, ip, (ip[0] & 0xf) * 4);
}

static bool draw_unrouted(const struct lab *lab, struct oh_rng *rng, struct oh_addr *addr)
{
	for (unsigned i = 0; i < TRIES; i++) {
		*addr = oh_addr_from_ipv4(oh_rng_next(rng));
		if (network_is_transit(addr) && !workload_match(&lab->workload, addr))
			return true;
	}
	return false;
}

static bool draw_in_vrf(const struct network *network, const struct lab *lab, uint32_t position,
			struct oh_rng *rng, struct oh_addr *addr)
{
	unsigned vrf = tables_vrf_at(lab, network, position);

	for (unsigned i = 0; i < TRIES; i++) {
		const struct oh_prefix *prefix = &tables_draw(lab, network, vrf, rng)->prefix;
		uint64_t host = oh_rng_next(rng) >> 32 >> prefix->length;

		*addr = oh_addr_from_ipv4(oh_addr_to_ipv4(&prefix->addr) + host);
		if (network_is_transit(addr))
			return true;
	}
	return false;
}

/* The target at `index` is for the packet at the position before. */
static bool draw_target(enum traffic_target target, const struct network *network,
			const struct lab *lab, enum oh_family family, uint32_t index,
			struct oh_rng *rng, struct oh_addr *addr)
{
	switch (target) {
	case TO_UNROUTED:
		return draw_unrouted(lab, rng, addr);
	case TO_VRF:
		return draw_in_vrf(network, lab, (index - 1) % WORKLOAD_TRACE, rng, addr);
	case TO_HOSTS:
		*addr = network_host(network, oh_rng_next(rng) % NETWORK_HOSTS).addr;
		break;
	case TO_HOST_ROUTES:
		*addr = traffic_host_route(lab, family, oh_rng_next(rng) % NETWORK_HOST_ROUTES);
		break;
	case TO_MARTIANS:
		*addr = oh_addr_from_ipv4(oh_rng_next(rng) % (1 << 24) | 127 << 24);
		break;
	case TO_ROUTER:
		*addr = network_link_addr(family, 0).addr;
		break;
	default:
		*addr = traffic_host_route(lab, family, 0);
	}
	return true;
}

bool traffic_aim(const struct traffic *traffic, const struct network *network, struct lab *lab)
{
	enum oh_family family = traffic->mode == FEED_IPV4 ? OH_IPV4 : OH_IPV6;
	size_t size = oh_family_bits(family) / 8;
	uint8_t *targets =
		family == OH_IPV4 ? *lab->trace->targets.ipv4 : *lab->trace->targets.ipv6;
	struct oh_rng rng = {5};
	struct oh_addr addr;

	if (traffic->target == TO_RULES)
		return ruleset_aim(network->rules, lab);
	for (size_t i = 0; traffic->target != TO_TABLE && i <= WORKLOAD_TRACE; i++) {
		if (traffic->target == TO_UNROUTED && i >= UNROUTED_POOL)
			addr = oh_addr_from_bytes(family, targets + (i - UNROUTED_POOL) * size);
		else if (!draw_target(traffic->target, network, lab, family, i, &rng, &addr))
			return false;
		memcpy(targets + i * size, addr.bytes, size);
	}
	return true;
}
