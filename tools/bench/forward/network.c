/* SPDX-License-Identifier: BSD-3-Clause */
/* The addresses are from the ranges set aside for benchmarks: 198.18.0.0/15 and 2001:2::/48. */
#include "tools/bench/forward/network.h"

#include <xxhash.h>

#define ROUTER_HOST 254
#define HOSTS_SUBNET 20 /* its length */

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

struct network_neighbor network_gateway(const struct network *network, enum oh_family family,
					unsigned gateway)
{
	unsigned link = gateway % network_links(network);

	return (struct network_neighbor){
		addr_on_link(family, link, gateway + 1), {{2, 0, 0, 0, 1, gateway}}, link};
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
	const uint8_t tags[] = {0x88, 0xa8, 0, NETWORK_OUTER_VLAN,
				0x81, 0x00, 0, network_link_vlan(network, link)};
	unsigned size = 4 * network->tags;

	memcpy(frame, to, sizeof(*to));
	memcpy(frame + sizeof(*to), &network_router_mac, sizeof(*to));
	memcpy(frame + 2 * sizeof(*to), tags + sizeof(tags) - size, size);
	return 2 * sizeof(*to) + size;
}
