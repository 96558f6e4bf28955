/* SPDX-License-Identifier: BSD-3-Clause */
/* The addresses are from the ranges set aside for benchmarks: 198.18.0.0/15 and 2001:2::/48. */
#include "tools/bench/forward/network.h"

#include <netinet/in.h>
#include <xxhash.h>

#define ROUTER_HOST 254
#define SMALL_VRF_GATEWAYS 4
#define UNDERLAY_SUBNET 240 /* one for each port, past those of the links */
#define GRE_HAS_KEY 0x20    /* RFC 2890 2 */
#define HOSTS_SUBNET 20	    /* its length */

const struct oh_mac network_router_mac = {{2, 0, 0, 0, 0, 1}};

bool network_is_transit(const struct oh_addr *addr)
{
	const uint8_t *b = addr->bytes;

	if (addr->family == OH_IPV6)
		return b[0] != 0 && b[0] < 0xfe && memcmp(b, "\x20\x01\x00\x02", 4) != 0;
	return b[0] != 0 && b[0] != 127 && b[0] < 224 && !(b[0] == 169 && b[1] == 254) &&
	       !(b[0] == 198 && b[1] / 2 == 18 / 2);
}

/* 198.18.LINK.HOST and 2001:2:0:LINK::HOST. */
static struct oh_addr addr_on_link(enum oh_family family, uint8_t link, uint8_t host)
{
	if (family == OH_IPV4)
		return (struct oh_addr){{198, 18, link, host}, OH_IPV4};
	return (struct oh_addr){{0x20, 0x01, 0, 2, [7] = link, [15] = host}, OH_IPV6};
}

struct oh_prefix network_link_addr(enum oh_family family, unsigned link)
{
	return (struct oh_prefix){addr_on_link(family, link, ROUTER_HOST),
				  family == OH_IPV4 ? 24 : 64};
}

static unsigned gateways_in_a_vrf(const struct network *network)
{
	return network->vrf_routes ? SMALL_VRF_GATEWAYS : NETWORK_GATEWAYS;
}

unsigned network_gateways(const struct network *network)
{
	return OH_MAX(network->vrfs, 1) * gateways_in_a_vrf(network);
}

unsigned network_route_gateway(const struct network *network, unsigned vrf, uint16_t hop)
{
	unsigned each = gateways_in_a_vrf(network);

	return vrf * each + (network_gateway_of(hop) + vrf) % each;
}

struct network_neighbor network_gateway(const struct network *network, enum oh_family family,
					unsigned gateway)
{
	unsigned each = gateways_in_a_vrf(network), vrf = gateway / each, own = gateway % each;
	unsigned subnet = own % (network->vrfs ? network->ports : network_links(network));

	return (struct network_neighbor){addr_on_link(family, subnet, own + 1),
					 {{2, 0, vrf, 0, 1, own}},
					 vrf * network->ports + subnet};
}

struct network_underlay network_underlay(unsigned port)
{
	unsigned subnet = UNDERLAY_SUBNET + port;

	return (struct network_underlay){
		.local = network_link_addr(OH_IPV4, subnet),
		.router = {addr_on_link(OH_IPV4, subnet, 1), {{2, 0, 0, 3, 0, port}}, port},
		.remote = {{198, 19, 255, 1 + port}, OH_IPV4},
	};
}

void network_write_gre(const struct network *network, unsigned link, unsigned size, uint8_t *outer)
{
	struct network_underlay underlay = network_underlay(network_link_port(network, link));
	unsigned key = NETWORK_FIRST_LANE + network_link_lane(network, link);
	unsigned length = NETWORK_GRE_HEADERS + size;
	bool in = network->extra == NETWORK_GRE_IN;
	const uint8_t ipv4[FEED_IPV4_SRC] = {
		0x45, 0, length >> 8, length, [FEED_IPV4_TTL] = 64, IPPROTO_GRE};
	const uint8_t gre[] = {GRE_HAS_KEY, 0, 0x08, 0x00, 0, 0, key >> 8, key};
	uint16_t checksum;

	memcpy(outer, ipv4, sizeof(ipv4));
	memcpy(outer + FEED_IPV4_SRC + (in ? 4 : 0), underlay.local.addr.bytes, 4);
	memcpy(outer + FEED_IPV4_SRC + (in ? 0 : 4), underlay.remote.bytes, 4);
	memcpy(outer + 20, gre, sizeof(gre));
	checksum = checksum_finish(checksum_add(0, outer, 20));
	memcpy(outer + FEED_IPV4_CHECKSUM, &checksum, sizeof(checksum));
}

struct oh_prefix network_hosts_addr(unsigned link)
{
	return (struct oh_prefix){{{198, 19, link << (24 - HOSTS_SUBNET), 1}, OH_IPV4},
				  HOSTS_SUBNET};
}

struct network_neighbor network_host(const struct network *network, unsigned host)
{
	unsigned link = host % network_links(network);
	struct oh_prefix router = network_hosts_addr(link);
	uint32_t number = oh_addr_to_ipv4(&router.addr) + 1 + host / network_links(network);

	return (struct network_neighbor){
		oh_addr_from_ipv4(number), {{2, 0, 0, 2, host >> 8, host}}, link};
}

unsigned network_host_of(const struct network *network, const struct oh_addr *addr)
{
	unsigned number = oh_addr_to_ipv4(addr) & 0xffff, size = 1 << (32 - HOSTS_SUBNET);

	return (number % size - 2) * network_links(network) + number / size;
}

unsigned network_host_route_gateway(const struct oh_addr *addr)
{
	return XXH3_64bits(addr->bytes, sizeof(addr->bytes)) % NETWORK_GATEWAYS;
}

unsigned network_write_link(const struct network *network, unsigned link, const struct oh_mac *to,
			    uint8_t *frame)
{
	unsigned vlan = NETWORK_FIRST_LANE + network_link_lane(network, link);
	const uint8_t tags[] = {0x88, 0xa8, 0, NETWORK_OUTER_VLAN, 0x81, 0x00, vlan >> 8, vlan};
	unsigned size = 4 * network->tags;

	memcpy(frame, to, sizeof(*to));
	memcpy(frame + sizeof(*to), &network_router_mac, sizeof(*to));
	memcpy(frame + 2 * sizeof(*to), tags + sizeof(tags) - size, size);
	return 2 * sizeof(*to) + size;
}
