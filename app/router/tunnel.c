/* SPDX-License-Identifier: BSD-3-Clause */
#include "app/router/tunnel.h"

#include <stdlib.h>
#include <xxhash.h>

#include <rte_ether.h>

#include "app/log.h"
#include "app/router/hop.h"
#include "app/router/publish.h"
#include "lib/base/clock.h"
#include "lib/base/mem.h"

#define PATH_MTU_LIFE (600 * OH_SECOND) /* RFC 1191 6.3 */
#define PATH_MTU_IPV4_LEAST 576		/* a forged error can do no more harm than this */
/*
 * A tunnel's going down may take away the route that led into it. So it may come back from that
 * only this often in one tick, and then waits for the next.
 */
#define FLAPS_MAX 4

/* A place in the workers' table, which a tunnel that is aside can take over without fail. */
struct claim {
	struct map_node node;
	struct tunnel_ends ends;
	struct user {
		const struct tunnel *tunnel;
		iface_id iface;
	} open, aside;
	unsigned users;
};

struct tunnels {
	struct map claims;
	struct oh_table *tables[OH_FAMILIES]; /* NULL until they are needed */
};

static const struct {
	const char *name, *text;
} faults[] = {
	[TUNNEL_WORKS] = {NULL, "up"},
	[TUNNEL_NO_ROUTE] = {"no_route", "down: there is no route to its remote end"},
	[TUNNEL_LOOP] = {"routed_into_itself", "down: its remote end is routed into itself"},
	[TUNNEL_NESTED] = {"routed_into_tunnel",
			   "down: its remote end is routed into another tunnel"},
};

const char *tunnel_fault_name(enum tunnel_fault fault)
{
	return faults[fault].name;
}

int tunnels_create(struct router *router)
{
	router->tunnels = oh_alloc(sizeof(*router->tunnels));
	return router->tunnels ? 0 : -ENOMEM;
}

void tunnels_destroy(struct router *router)
{
	struct tunnels *all = router->tunnels;

	if (!all)
		return;
	IFACE_FOREACH(iface, router)
		free(iface->tunnel);
	map_free_items(&all->claims);
	for (enum oh_family family = 0; family < OH_FAMILIES; family++)
		oh_table_destroy(all->tables[family]);
	free(all);
}

/* OH_TABLE_MISS deletes. Only a new key can fail. */
static int show_workers(struct router *router, const struct tunnel_ends *ends, uint32_t value)
{
	enum oh_family family = ends->local.family;
	struct oh_table_params params = {.key_size = dp_tunnel_key_size(family)};
	struct oh_table **table = &router->tunnels->tables[family];
	struct dp_tunnel_key key = dp_tunnel_key_of(ends);
	int rc = *table ? 0 : oh_table_create(router->store, &params, table, NULL);

	if (rc < 0)
		return rc;
	rc = value == OH_TABLE_MISS ? oh_table_delete(*table, &key)
				    : oh_table_set(*table, &key, value);
	ROOT_SET(router, tunnels[family],
		 oh_table_count(*table) ? oh_table_id(*table) : OH_NO_SEGMENT);
	publish_soon(router);
	return rc;
}

static struct claim *create_claim(struct router *router, const struct tunnel_ends *ends)
{
	struct claim *claim = oh_alloc(sizeof(*claim));

	if (!claim)
		return NULL;
	claim->ends = *ends;
	if (show_workers(router, ends, IFACE_NONE) == 0) {
		if (map_add(&router->tunnels->claims, &claim->node, &claim->ends, sizeof(*ends)) ==
		    0)
			return claim;
		show_workers(router, ends, OH_TABLE_MISS);
	}
	free(claim);
	return NULL;
}

static void leave_claim(struct router *router, const struct tunnel *tunnel)
{
	struct claim *claim = tunnel->claim;

	if (claim->open.tunnel == tunnel)
		claim->open = (struct user){0};
	if (claim->aside.tunnel == tunnel)
		claim->aside = (struct user){0};
	show_workers(router, &claim->ends, --claim->users ? claim->open.iface : OH_TABLE_MISS);
	if (claim->users)
		return;
	map_remove(&router->tunnels->claims, &claim->node);
	free(claim);
}

static unsigned overhead_of(const struct tunnel *tunnel)
{
	struct dp_tunnel online;

	dp_tunnel_init(&online, &tunnel->config.ends, tunnel->config.ttl);
	return online.size;
}

/* The same after a restart, and not that of the other end. */
static struct oh_mac mac_of(const struct tunnel_ends *ends)
{
	uint64_t hash = XXH3_64bits(ends, sizeof(*ends));
	struct oh_mac mac;

	memcpy(&mac, &hash, sizeof(mac));
	mac.bytes[0] = (mac.bytes[0] & ~RTE_ETHER_GROUP_ADDR) | RTE_ETHER_LOCAL_ADMIN_ADDR;
	return mac;
}

int tunnel_create(struct router *router, const struct iface *iface,
		  const struct tunnel_config *config, bool replaces_all, struct tunnel **created,
		  struct oh_error *error)
{
	struct claim *claim =
		map_find(&router->tunnels->claims, &config->ends, sizeof(config->ends));
	struct nexthop remote = {config->ends.remote, .recursive = true, .weight = 1};
	struct tunnel *tunnel;
	int rc;

	if (claim && (claim->aside.tunnel || (claim->open.tunnel && !replaces_all)))
		return oh_fail(error, EEXIST, "%s has the same mode, ends and key already",
			       iface_get(router, claim->aside.tunnel ? claim->aside.iface
								     : claim->open.iface)
				       ->name);
	tunnel = oh_alloc(sizeof(*tunnel));
	if (!tunnel || (!claim && !(claim = create_claim(router, &config->ends)))) {
		free(tunnel);
		return oh_fail_memory(error);
	}
	*tunnel = (struct tunnel){*config, mac_of(&config->ends), .fault = TUNNEL_NO_ROUTE,
				  .claim = claim};
	tunnel->room = OH_MAX(RTE_ETHER_MTU - overhead_of(tunnel), config->mtu);
	claim->aside = (struct user){tunnel, iface->id};
	claim->users++;
	rc = hop_create_private(router,
				&(struct hop_group){ROUTE_UNICAST, 1, &remote, .tunnel = iface->id},
				&tunnel->hop, error);
	if (rc < 0)
		tunnel_destroy(router, tunnel);
	else
		*created = tunnel;
	return rc;
}

void tunnel_destroy(struct router *router, struct tunnel *tunnel)
{
	if (!tunnel)
		return;
	leave_claim(router, tunnel);
	if (tunnel->hop)
		hop_release(router, tunnel->hop);
	free(tunnel);
}

void tunnel_install(struct router *router, struct iface *iface, struct tunnel *tunnel)
{
	struct tunnel *former = iface->tunnel;

	if (former) { /* so that its twin sees no more change than there is */
		tunnel->mac = former->mac;
		tunnel->fault = former->fault;
		tunnel->room = former->room;
	}
	iface->tunnel = tunnel;
	tunnel_destroy(router, former);
	router->stale.recursion = true;
	iface_set_mtu(router, iface, iface->own_mtu);
}

void tunnel_open(struct router *router, struct iface *iface)
{
	struct claim *claim = iface->tunnel->claim;

	claim->open = claim->aside;
	claim->aside = (struct user){0};
	show_workers(router, &claim->ends, iface->id);
}

/* And in `mtu`, that of the narrowest path. */
static enum tunnel_fault judge(const struct router *router, const struct iface *iface,
			       unsigned *mtu)
{
	const struct tunnel *tunnel = iface->tunnel;
	const struct hop_group *paths = hop_group(router, tunnel->hop);
	enum tunnel_fault fault = paths->count ? TUNNEL_WORKS : TUNNEL_NO_ROUTE;

	*mtu = paths->mtu ? paths->mtu : UINT16_MAX;
	if (tunnel->path_mtu)
		*mtu = OH_MIN(*mtu, tunnel->path_mtu);
	for (unsigned i = 0; i < paths->count; i++) {
		const struct iface *egress = iface_get(router, paths->members[i].iface);

		if (egress == iface)
			return TUNNEL_LOOP;
		if (egress->kind == IFACE_TUNNEL)
			fault = TUNNEL_NESTED;
		*mtu = OH_MIN(*mtu, egress->mtu);
		if (egress->ipv6_mtu && tunnel->config.ends.local.family == OH_IPV6)
			*mtu = OH_MIN(*mtu, egress->ipv6_mtu);
	}
	return fault;
}

static void follow(struct router *router, struct iface *iface)
{
	struct tunnel *tunnel = iface->tunnel;
	unsigned mtu, room = tunnel->room, overhead = overhead_of(tunnel);
	enum tunnel_fault fault = judge(router, iface, &mtu);

	if (fault == TUNNEL_WORKS && tunnel->fault >= TUNNEL_LOOP && tunnel->flaps++ >= FLAPS_MAX)
		return;
	if (fault == TUNNEL_WORKS)
		room = OH_MAX(mtu, IPV4_MTU_MIN + overhead) - overhead;
	if (fault == tunnel->fault && room == tunnel->room)
		return;
	if (fault != tunnel->fault && iface->admin_up)
		log_info("%s: link %s", iface->name, faults[fault].text);
	tunnel->fault = fault;
	tunnel->room = room;
	iface_set_mtu(router, iface, iface->own_mtu);
}

void tunnel_follow_hop(struct router *router, oh_hop hop)
{
	struct iface *iface = iface_get(router, hop_as_given(router, hop)->tunnel);

	if (iface_is_in_service(iface) && iface->tunnel && iface->tunnel->hop == hop)
		follow(router, iface);
}

void tunnel_learn_mtu(struct router *router, struct iface *iface, unsigned mtu)
{
	struct tunnel *tunnel = iface->tunnel;

	mtu = OH_MAX(mtu, tunnel->config.ends.local.family == OH_IPV4 ? PATH_MTU_IPV4_LEAST
								      : IPV6_MTU_MIN);
	if (mtu >= tunnel->room + overhead_of(tunnel))
		return;
	log_info("%s: ICMP says that its path has an MTU of %u", iface->name, mtu);
	tunnel->path_mtu = mtu;
	tunnel->path_mtu_until = oh_now() + PATH_MTU_LIFE;
	follow(router, iface);
}

void tunnels_tick(struct router *router)
{
	MAP_FOREACH(struct claim, claim, &router->tunnels->claims) {
		struct iface *iface = iface_get(router, claim->open.iface);
		struct tunnel *tunnel = iface ? iface->tunnel : NULL;

		if (!tunnel || (!tunnel->flaps && !tunnel->path_mtu))
			continue;
		if (oh_now() >= tunnel->path_mtu_until)
			tunnel->path_mtu = 0;
		tunnel->flaps = 0;
		follow(router, iface);
	}
}
