/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * The network around a measured router. A link is a port, or one of its lanes, which are VLANs or
 * tunnels. Each has a subnet of either family, which holds its share of the gateways. Where there
 * are VRFs, each has one VLAN of each port, and all of them use the same addresses.
 */
#pragma once

#include "tools/bench/forward/feed.h"

#define NETWORK_GATEWAYS WORKLOAD_HOPS
#define NETWORK_DEFAULT_GATEWAY 0 /* of the default routes, where there are any */
#define NETWORK_LANES 16
#define NETWORK_FIRST_LANE 256 /* as a VLAN or a key; the feed writes the low byte */
#define NETWORK_GRE_HEADERS 28 /* IPv4, and GRE with a key */
#define NETWORK_OUTER_VLAN 7   /* an 802.1ad tag, where there are two */
#define NETWORK_HOSTS 4000
#define NETWORK_HOST_ROUTES 100000

/* What the router has beside its table. */
enum network_extra {
	NETWORK_PLAIN,
	NETWORK_DIRECT, /* IPv4's first level is indexed directly */
	NETWORK_CHURN,
	NETWORK_BLOCKLIST,
	NETWORK_FLOWS,	   /* a million rules, which few packets match */
	NETWORK_FLOWS_HIT, /* as many, and each packet matches one */
	NETWORK_ON_LINK,   /* NETWORK_HOSTS neighbors */
	NETWORK_BLACKHOLE,
	NETWORK_LONG, /* NETWORK_HOST_ROUTES in each family */
	NETWORK_URPF, /* loose, on every link */
	NETWORK_POLICED,
	NETWORK_ACL, /* of `rules` rules */
	NETWORK_SFLOW,
	NETWORK_GRE_IN,	 /* packets come through tunnels, and leave by the ports */
	NETWORK_GRE_OUT, /* the reverse */
};

struct network {
	unsigned ports;
	unsigned burst_limit; /* of the feed */
	unsigned tags;	      /* on each frame; with any, the links are VLANs */
	bool multipath;	      /* each route also has the gateway after its own */
	enum network_extra extra;
	unsigned rules;
	unsigned vrfs;	     /* a power of two, up to 256; they need a tag */
	unsigned vrf_routes; /* in each, all IPv4; 0 for the whole table */
};

/* All ports have it, so that the feed needs one blank frame for a family. */
extern const struct oh_mac network_router_mac;

/* Whether a packet from or to `addr` is plain transit: no martian, and not the network's own. */
bool network_is_transit(const struct oh_addr *addr);

static inline unsigned network_lanes(const struct network *network)
{
	return network->vrfs ? network->vrfs : NETWORK_LANES;
}

/* Those that lead to the gateways. */
static inline unsigned network_links(const struct network *network)
{
	bool lanes = network->tags || network->extra == NETWORK_GRE_OUT;

	return network->ports * (lanes ? network_lanes(network) : 1);
}

static inline unsigned network_link_port(const struct network *network, unsigned link)
{
	return link % network->ports;
}

static inline unsigned network_link_lane(const struct network *network, unsigned link)
{
	return link / network->ports;
}

/* The router's address, with the length of its subnet. */
struct oh_prefix network_link_addr(enum oh_family family, unsigned link);

struct network_neighbor {
	struct oh_addr addr;
	struct oh_mac mac;
	unsigned link;
};

/* Gateways and hosts are numbered from 0. */
static inline unsigned network_gateway_of(uint16_t hop)
{
	return (hop - 1) % NETWORK_GATEWAYS;
}

struct network_neighbor network_gateway(const struct network *network, enum oh_family family,
					unsigned gateway);
struct network_neighbor network_host(const struct network *network, unsigned host);
/* A VRF's gateways are numbered on from those of the one before. */
unsigned network_gateways(const struct network *network);
/* The gateway of a route in a VRF, which is 0 where there are none. */
unsigned network_route_gateway(const struct network *network, unsigned vrf, uint16_t hop);

/* The two ends of a port's tunnels. The remote one lies behind a router on the port. */
struct network_underlay {
	struct oh_prefix local;
	struct network_neighbor router;
	struct oh_addr remote;
};

struct network_underlay network_underlay(unsigned port);
/* Writes NETWORK_GRE_HEADERS bytes, for `size` bytes of IPv4 on their way in or out. */
void network_write_gre(const struct network *network, unsigned link, unsigned size, uint8_t *outer);

/* The router's address among the hosts of a link. */
struct oh_prefix network_hosts_addr(unsigned link);
/* The number of the host that has the address. */
unsigned network_host_of(const struct network *network, const struct oh_addr *addr);
/* The gateway of the host route to `addr`. */
unsigned network_host_route_gateway(const struct oh_addr *addr);

/* Writes MACs and tags, up to the type, and returns their size. */
unsigned network_write_link(const struct network *network, unsigned link, const struct oh_mac *to,
			    uint8_t *frame);
