/* SPDX-License-Identifier: BSD-3-Clause */
/* Ports are named p0, p1 and so on; service VLANs s0, VLANs v0, tunnels t0, and VRFs r0. */
#include "tools/bench/forward/links.h"

/* The first letter in the names of the links that lead to the gateways. */
static char link_letter(const struct network *network)
{
	if (network->extra == NETWORK_GRE_OUT)
		return 't';
	return network->tags ? 'v' : 'p';
}

static void write_address(FILE *file, struct oh_prefix own, char letter, unsigned link)
{
	fprintf(file, "address add %s dev %c%u\n", oh_prefix_text(&own).s, letter, link);
}

static void write_neighbor(FILE *file, char letter, struct network_neighbor neighbor)
{
	fprintf(file, "neighbor add %s lladdr %s dev %c%u\n", oh_addr_text(&neighbor.addr).s,
		oh_mac_text(&neighbor.mac).s, letter, neighbor.link);
}

static void write_tunnels(FILE *file, const struct network *network, unsigned port)
{
	struct network_underlay underlay = network_underlay(port);

	write_address(file, underlay.local, 'p', port);
	write_neighbor(file, 'p', underlay.router);
	fprintf(file, "route add %s via %s\n", oh_addr_text(&underlay.remote).s,
		oh_addr_text(&underlay.router.addr).s);
	for (unsigned lane = 0; lane < NETWORK_LANES; lane++)
		fprintf(file, "tunnel add t%u mode gre local %s remote %s key %u ttl 64\n",
			lane * network->ports + port, oh_addr_text(&underlay.local.addr).s,
			oh_addr_text(&underlay.remote).s, NETWORK_FIRST_LANE + lane);
}

static void write_port(FILE *file, const struct network *network, unsigned port, unsigned workers)
{
	fprintf(file, "port add p%u net_null%u mac %s queues %u\n", port, port,
		oh_mac_text(&network_router_mac).s, workers);
	if (network->tags == 2)
		fprintf(file, "vlan add s%u link p%u id %u protocol 802.1ad\n", port, port,
			NETWORK_OUTER_VLAN);
	if (network->extra == NETWORK_GRE_IN || network->extra == NETWORK_GRE_OUT)
		write_tunnels(file, network, port);
}

static void write_vlan(FILE *file, const struct network *network, unsigned link)
{
	unsigned lane = network_link_lane(network, link);

	fprintf(file, "vlan add v%u link %c%u id %u", link, network->tags == 2 ? 's' : 'p',
		network_link_port(network, link), NETWORK_FIRST_LANE + lane);
	if (network->vrfs)
		fprintf(file, " vrf r%u", lane);
	fputc('\n', file);
}

static void write_link(FILE *file, const struct network *network, unsigned link)
{
	unsigned subnet = network->vrfs ? network_link_port(network, link) : link;
	char letter = link_letter(network);

	if (network->tags)
		write_vlan(file, network, link);
	for (enum oh_family family = 0; family < OH_FAMILIES; family++)
		write_address(file, network_link_addr(family, subnet), letter, link);
	if (network->extra == NETWORK_URPF)
		fprintf(file, "set urpf loose dev %c%u\n", letter, link);
	if (network->extra == NETWORK_ON_LINK)
		write_address(file, network_hosts_addr(link), letter, link);
}

void links_configure(FILE *file, const struct network *network, unsigned workers)
{
	char letter = link_letter(network);

	for (unsigned vrf = 0; vrf < network->vrfs; vrf++)
		fprintf(file, "vrf add r%u\n", vrf);
	for (unsigned port = 0; port < network->ports; port++)
		write_port(file, network, port, workers);
	for (unsigned link = 0; link < network_links(network); link++)
		write_link(file, network, link);
	if (network->extra == NETWORK_GRE_OUT)
		return; /* a tunnel needs no neighbors */
	for (enum oh_family family = 0; family < OH_FAMILIES; family++)
		for (unsigned gateway = 0; gateway < network_gateways(network); gateway++)
			write_neighbor(file, letter, network_gateway(network, family, gateway));
	for (unsigned host = 0; network->extra == NETWORK_ON_LINK && host < NETWORK_HOSTS; host++)
		write_neighbor(file, letter, network_host(network, host));
}
