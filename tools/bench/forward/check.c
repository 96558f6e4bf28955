/* SPDX-License-Identifier: BSD-3-Clause */
/* Judges a sampled frame: it makes the packet again, routes it by the reference, and compares. */
#include "tools/bench/forward/churn.h"
#include "tools/bench/forward/program.h"

#define MAC_SIZE sizeof(struct oh_mac)

static uint32_t position_of(const uint8_t *frame, enum oh_family family)
{
	uint32_t ports;

	memcpy(&ports, frame + (family == OH_IPV4 ? FEED_IPV4_UDP : FEED_IPV6_UDP), sizeof(ports));
	return be32toh(ports) % WORKLOAD_TRACE;
}

/* Whether the frame went to the MAC of a gateway that the table allows, on that gateway's port. */
static bool went_to_its_gateway(const struct program *program, const struct lab *lab,
				const struct oh_addr *dst, unsigned port, const uint8_t *frame)
{
	unsigned gateway = frame[MAC_SIZE - 1];
	struct oh_mac mac = lab_gateway_mac(gateway);

	if (memcmp(frame, &mac, MAC_SIZE) != 0 || port != lab_gateway_port(gateway) ||
	    memcmp(frame + MAC_SIZE, &lab_router_mac, MAC_SIZE) != 0)
		return false;
	if (program->churn)
		return churn_allows(program->churn, &lab->workload, dst, gateway);
	return gateway == lab_gateway_of(workload_match(&lab->workload, dst)->hop);
}

/* A checksum has two forms of zero, so it is verified and then left out of the comparison. */
static bool rewritten_rightly(uint8_t *fed, const uint8_t *frame, enum oh_family family)
{
	if (family == OH_IPV4) {
		if (checksum_finish(checksum_add(0, frame + FEED_IP, FEED_IPV4_UDP - FEED_IP)) != 0)
			return false;
		memcpy(fed + FEED_IPV4_CHECKSUM, frame + FEED_IPV4_CHECKSUM, sizeof(uint16_t));
	}
	fed[family == OH_IPV4 ? FEED_IPV4_TTL : FEED_IPV6_TTL]--;
	return memcmp(fed + FEED_TYPE, frame + FEED_TYPE, FEED_FRAME - FEED_TYPE) == 0;
}

bool program_sent_rightly(const struct program *program, const struct lab *lab, unsigned port,
			  const uint8_t *frame)
{
	enum oh_family family = frame[FEED_IP] >> 4 == 4 ? OH_IPV4 : OH_IPV6;
	uint32_t position = position_of(frame, family);
	struct oh_addr dst = lab_trace_addr(lab, family, position + 1);
	const struct workload_route *route = workload_match(&lab->workload, &dst);
	uint8_t fed[FEED_FRAME];

	if (!route || (program->dropped && program->dropped[position]))
		return false;
	feed_write(lab->trace, family, position, fed);
	switch (program->kind) {
	case PROGRAM_TESTPMD:
		return memcmp(fed, frame, FEED_FRAME) == 0;
	case PROGRAM_L3FWD: /* it knows ports but no gateways, and leaves IPv6's hop limit alone */
		return port == lab_gateway_port(lab_gateway_of(route->hop));
	default:
		return went_to_its_gateway(program, lab, &dst, port, frame) &&
		       rewritten_rightly(fed, frame, family);
	}
}
