/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * The network around a measured router. A link is a port, or one of its VLANs. Each has a subnet of
 * either family, which holds its share of the gateways.
 */
#pragma once

#include "tools/bench/forward/feed.h"

#define NETWORK_GATEWAYS WORKLOAD_HOPS
#define NETWORK_OUTER_VLAN 7 /* an 802.1ad tag, where there are two */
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
};

struct network {
	unsigned ports;
	unsigned burst_limit; /* of the feed */
	unsigned tags;	      /* on each frame; with any, a port has FEED_VLANS links */
	bool multipath;	      /* each route also has the gateway after its own */
	enum network_extra extra;
};

/* All ports have it, so that the feed needs one blank frame for a family. */
extern const struct oh_mac network_router_mac;

/* Whether a packet from or to `addr` is plain transit: no martian, and not the network's own. */
bool network_is_transit(const struct oh_addr *addr);

static inline unsigned network_links(const struct network *network)
{
	return network->ports * (network->tags ? FEED_VLANS : 1);
}

static inline unsigned network_link_port(const struct network *network, unsigned link)
{
	return link % network->ports;
}

static inline unsigned network_link_vlan(const struct network *network, unsigned link)
{
	return FEED_FIRST_VLAN + link / network->ports;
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
/* The router's address among the hosts of a link. */
struct oh_prefix network_hosts_addr(unsigned link);
/* The number of the host that has the address. */
unsigned network_host_of(const struct network *network, const struct oh_addr *addr);
/* The gateway of the host route to `addr`. */
unsigned network_host_route_gateway(const struct oh_addr *addr);

/* Writes MACs and tags, up to the type, and returns their size. */
unsigned network_write_link(const struct network *network, unsigned link, const struct oh_mac *to,
			    uint8_t *frame);
