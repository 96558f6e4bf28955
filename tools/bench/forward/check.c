/* SPDX-License-Identifier: BSD-3-Clause */
/* Judges a sampled frame: it makes the packet again, routes it by the reference, and compares. */
#include "tools/bench/forward/churn.h"
#include "tools/bench/forward/program.h"

static bool went_to(const struct network *network, struct network_neighbor neighbor, unsigned port,
		    const uint8_t *frame)
{
	uint8_t header[FEED_FRAME];
	unsigned size = network_write_link(network, neighbor.link, &neighbor.mac, header);

	return port == network_link_port(network, neighbor.link) &&
	       memcmp(frame, header, size) == 0;
}

/* Whether the frame has the link header of a neighbor that the table allows, and its port. */
static bool went_rightly(const struct program *program, const struct lab *lab,
			 const struct oh_addr *dst, unsigned port, const uint8_t *frame)
{
	const struct workload_route *route = workload_match(&lab->workload, dst);
	const struct network *network = program->network;
	unsigned taken = frame[sizeof(struct oh_mac) - 1], gateway;

	if (program->traffic->target == TO_HOSTS)
		return went_to(network, network_host(network, network_host_of(network, dst)), port,
			       frame);
	if (!route || !went_to(network, network_gateway(network, dst->family, taken), port, frame))
		return false;
	if (program->churn)
		return churn_allows(program->churn, &lab->workload, dst, taken);
	gateway = program->traffic->target == TO_HOST_ROUTES ? network_host_route_gateway(dst)
							     : network_gateway_of(route->hop);
	return taken == gateway ||
	       (network->multipath && taken == (gateway + 1) % NETWORK_GATEWAYS);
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
	return memcmp(fed - 2, ip - 2, size + 2) == 0; /* with the type */
}

bool program_sent_rightly(const struct program *program, const struct lab *lab, unsigned port,
			  const struct feed_sample *sample)
{
	const struct feed_blank *blanks = program->feed->blanks;
	const uint8_t *frame = sample->bytes, *ip = frame + blanks->ip;
	enum oh_family family = ip[0] >> 4 == 4 ? OH_IPV4 : OH_IPV6;
	const struct feed_blank *blank = &blanks[family];
	const struct workload_route *route;
	uint8_t fed[FEED_FRAME_MAX];
	struct oh_addr dst;
	uint32_t position;

	memcpy(&position, frame + blank->mark, sizeof(position));
	position = be32toh(position) % WORKLOAD_TRACE;
	if (sample->size != blank->size || (program->dropped && program->dropped[position]))
		return false;
	dst = oh_addr_from_bytes(family, feed_destination(lab->trace, blank, family, position));
	feed_write(lab->trace, blank, family, position, fed);
	switch (program->kind) {
	case PROGRAM_TESTPMD:
		return memcmp(fed, frame, blank->size) == 0;
	case PROGRAM_L3FWD: /* it knows ports but no gateways, and leaves IPv6's hop limit alone */
		route = workload_match(&lab->workload, &dst);
		return route &&
		       port == network_link_port(program->network, network_gateway_of(route->hop));
	default:
		return went_rightly(program, lab, &dst, port, frame) &&
		       rewritten_rightly(fed + blank->ip, ip, blank->size - blank->ip, family);
	}
}
