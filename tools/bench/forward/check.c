/* SPDX-License-Identifier: BSD-3-Clause */
/* Judges a sampled frame: it makes the packet again, routes it by the reference, and compares. */
#include "tools/bench/forward/churn.h"
#include "tools/bench/forward/program.h"
#include "tools/bench/forward/tables.h"

/* A frame that was sent. */
struct sent {
	const uint8_t *frame, *ip;
	unsigned port, size; /* from `ip` on */
	enum oh_family family;
	uint32_t position;
	struct oh_addr dst;
};

/* The offset of the routed packet in a frame that leaves. */
static unsigned headers_size(const struct network *network)
{
	return 2 * sizeof(struct oh_mac) + 4 * network->tags + 2 +
	       (network->extra == NETWORK_GRE_OUT ? NETWORK_GRE_HEADERS : 0);
}

/* The identification and DF are the router's to choose. */
static bool wrapped_rightly(const struct network *network, unsigned link, const struct sent *sent)
{
	const uint8_t *outer = sent->ip - NETWORK_GRE_HEADERS;
	uint8_t right[NETWORK_GRE_HEADERS];

	network_write_gre(network, link, sent->size, right);
	memcpy(right + 4, outer + 4, sizeof(uint16_t));
	right[6] = outer[6] & 0x40;
	memcpy(right + FEED_IPV4_CHECKSUM, outer + FEED_IPV4_CHECKSUM, sizeof(uint16_t));
	return memcmp(right, outer, sizeof(right)) == 0 &&
	       checksum_finish(checksum_add(0, outer, 20)) == 0;
}

static bool went_to(const struct network *network, struct network_neighbor neighbor,
		    const struct sent *sent)
{
	unsigned port = network_link_port(network, neighbor.link), size;
	uint16_t type = htobe16(sent->family == OH_IPV4 ? 0x0800 : 0x86dd);
	uint8_t header[FEED_FRAME];

	if (network->extra == NETWORK_GRE_OUT) {
		if (!wrapped_rightly(network, neighbor.link, sent))
			return false;
		neighbor = network_underlay(port).router;
	}
	size = network_write_link(network, neighbor.link, &neighbor.mac, header);
	memcpy(header + size, &type, sizeof(type));
	return sent->port == port && memcmp(sent->frame, header, size + sizeof(type)) == 0;
}

static bool went_via(const struct network *network, unsigned gateway, const struct sent *sent)
{
	return went_to(network, network_gateway(network, sent->family, gateway), sent);
}

/* Whether the frame has the link header of a neighbor that the table allows, and its port. */
static bool went_rightly(const struct program *program, const struct lab *lab,
			 const struct sent *sent)
{
	const struct network *network = program->network;
	unsigned vrf = tables_vrf_at(lab, network, sent->position), gateway;
	const struct workload_route *route = tables_match(lab, network, vrf, &sent->dst);

	if (program->traffic->target == TO_HOSTS)
		return went_to(network, network_host(network, network_host_of(network, &sent->dst)),
			       sent);
	if (!route)
		return network->extra == NETWORK_ACL &&
		       went_via(network, NETWORK_DEFAULT_GATEWAY, sent);
	if (program->churn) {
		gateway = sent->frame[sizeof(struct oh_mac) - 1];
		return went_via(network, gateway, sent) &&
		       churn_allows(program->churn, &lab->workload, &sent->dst, gateway);
	}
	gateway = program->traffic->target == TO_HOST_ROUTES
			  ? network_host_route_gateway(&sent->dst)
			  : network_route_gateway(network, vrf, route->hop);
	return went_via(network, gateway, sent) ||
	       (network->multipath && went_via(network, (gateway + 1) % NETWORK_GATEWAYS, sent));
}

/* A checksum has two forms of zero, so it is verified and then left out of the comparison. */
static bool rewritten_rightly(uint8_t *fed, const uint8_t *ip, unsigned size, enum oh_family family)
{
	if (family == OH_IPV4) {
		if (checksum_finish(checksum_add(0, ip, (fed[0] & 0xf) * 4)) != 0)
			return false;
		memcpy(fed + FEED_IPV4_CHECKSUM, ip + FEED_IPV4_CHECKSUM, sizeof(uint16_t));
	}
	fed[family == OH_IPV4 ? FEED_IPV4_TTL : FEED_IPV6_TTL]--;
	return memcmp(fed, ip, size) == 0;
}

bool program_sent_rightly(const struct program *program, const struct lab *lab, unsigned port,
			  const struct feed_sample *sample)
{
	unsigned headers = headers_size(program->network);
	struct sent sent = {sample->bytes, sample->bytes + headers, port, sample->size - headers};
	const struct workload_route *route;
	const struct feed_blank *blank;
	uint8_t fed[FEED_FRAME_MAX];

	sent.family = sent.ip[0] >> 4 == 4 ? OH_IPV4 : OH_IPV6;
	blank = &program->feed->blanks[sent.family];
	sent.position = feed_position(sent.ip + (blank->mark - blank->ip));
	if (sent.size + blank->ip != blank->size ||
	    (program->dropped && program->dropped[sent.position]))
		return false;
	feed_write(lab->trace, blank, sent.family, sent.position, fed);
	sent.dst = oh_addr_from_bytes(
		sent.family, feed_destination(lab->trace, blank, sent.family, sent.position));
	switch (program->kind) {
	case PROGRAM_TESTPMD:
		return memcmp(fed, sent.frame, blank->size) == 0;
	case PROGRAM_L3FWD: /* it knows ports but no gateways, and leaves IPv6's hop limit alone */
		route = workload_match(&lab->workload, &sent.dst);
		return route &&
		       port == network_link_port(program->network, network_gateway_of(route->hop));
	default:
		return went_rightly(program, lab, &sent) &&
		       rewritten_rightly(fed + blank->ip, sent.ip, sent.size, sent.family);
	}
}
