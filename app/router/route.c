/* SPDX-License-Identifier: BSD-3-Clause */
#include "app/router/route.h"

#include "app/datapath/view.h"
#include "app/router/address.h"
#include "app/router/publish.h"

#define PURGES_PER_STEP 2048

void routes_count_updates(struct router *router, const struct oh_lpm *rib, size_t count)
{
	struct vrf *vrf = vrf_of_rib(router, rib);

	if (!vrf || !count)
		return;
	vrf->route_updates += count;
	router->route_updates += count;
	router->stale.recursion = true;
}

size_t routes_count(const struct oh_lpm *rib)
{
	return oh_lpm_stats(rib, OH_IPV4).routes + oh_lpm_stats(rib, OH_IPV6).routes;
}

int route_lpm_error(int rc, struct oh_error *error)
{
	switch (rc) {
	case -ENOMEM:
		return oh_fail_memory(error);
	case -ENOSPC:
		return oh_fail(error, ENOSPC, "the table is full: it holds at most %d routes",
			       OH_LPM_ROUTES_MAX);
	case -EBUSY:
		return oh_fail(error, EBUSY, "another load is under way");
	case -ENOENT:
		return oh_fail(error, ENOENT, "there is no such route");
	default:
		return rc < 0 ? oh_fail(error, -rc, "%s", strerror(-rc)) : rc;
	}
}

int route_set(struct router *router, struct oh_lpm *rib, const struct oh_route *route,
	      const struct hop_group *group, struct oh_error *error)
{
	struct oh_route bound = *route;
	int rc = hop_acquire(router, group, &bound.hop, error);

	if (rc < 0)
		return rc;
	rc = oh_lpm_replace(rib, &bound);
	hop_release(router, bound.hop);
	routes_count_updates(router, rib, rc == 0);
	return route_lpm_error(rc, error);
}

int route_delete(struct router *router, struct oh_lpm *rib, const struct oh_route *route,
		 struct oh_error *error)
{
	int rc = oh_lpm_delete(rib, route);

	routes_count_updates(router, rib, rc == 0);
	return route_lpm_error(rc, error);
}

/* The interface of a subnet's connected route, which is always its best; or IFACE_NONE. */
static iface_id connected_iface(const struct router *router, const struct oh_lpm *rib,
				const struct oh_prefix *subnet)
{
	struct oh_route best;

	if (!oh_lpm_find(rib, subnet, &best, 1) || best.source != SOURCE_CONNECTED)
		return IFACE_NONE;
	return hop_group(router, best.hop)->members[0].iface;
}

static int connect_in(struct router *router, struct oh_lpm *rib, const struct oh_prefix *subnet,
		      iface_id iface, struct oh_error *error)
{
	struct oh_route route = {.prefix = *subnet, .source = SOURCE_CONNECTED};
	struct nexthop on_link = {.iface = iface, .weight = 1};

	if (addr_is_link_local(&subnet->addr) || connected_iface(router, rib, subnet) == iface)
		return 0;
	if (iface == IFACE_NONE)
		return route_delete(router, rib, &route, error);
	return route_set(router, rib, &route, &(struct hop_group){ROUTE_UNICAST, 1, &on_link},
			 error);
}

static int follow_subnet(struct router *router, vrf_id id, const struct oh_prefix *subnet,
			 iface_id iface, struct oh_error *error)
{
	const struct vrf *vrf = vrf_get(router, id);

	return vrf && vrf->rib ? connect_in(router, vrf->rib, subnet, iface, error) : 0;
}

int routes_connect(struct router *router, struct oh_error *error)
{
	return subnets_follow(router, follow_subnet, error);
}

int route_connect_draft(struct router *router, const struct oh_prefix *address, iface_id iface,
			struct oh_error *error)
{
	struct oh_lpm *draft = vrf_get(router, VRF_DEFAULT)->draft;
	struct oh_prefix subnet = *address;

	oh_prefix_mask(&subnet);
	if (addr_is_link_local(&subnet.addr) ||
	    connected_iface(router, draft, &subnet) != IFACE_NONE)
		return 0;
	router->draft_connected++;
	return connect_in(router, draft, &subnet, iface, error);
}

void route_disconnect(struct router *router, const struct oh_prefix *address, iface_id iface)
{
	struct oh_prefix subnet = *address;

	oh_prefix_mask(&subnet);
	if (connected_iface(router, router->rib, &subnet) == iface)
		connect_in(router, router->rib, &subnet, IFACE_NONE, NULL);
}

int route_check_nexthop(enum oh_family family, const struct nexthop *nexthop,
			struct oh_error *error)
{
	const struct oh_addr *via = &nexthop->via;

	if (nexthop->recursive && (!nexthop_has_gateway(nexthop) || nexthop->iface != IFACE_NONE))
		return oh_fail(error, EINVAL,
			       "`recursive` needs `via GATEWAY`, and takes no `dev`");
	if (!nexthop_has_gateway(nexthop))
		return nexthop->iface != IFACE_NONE
			       ? 0
			       : oh_fail(error, EINVAL,
					 "a route needs `via GATEWAY` or `dev NAME`");
	if (family == OH_IPV6 && via->family == OH_IPV4)
		return oh_fail(error, EINVAL, "an IPv6 route cannot have the IPv4 gateway %s",
			       oh_addr_text(via).s);
	/* BGP carries IPv4-mapped next hops (RFC 4798). Like Linux, we keep such routes. */
	if (addr_is_martian(via) && !addr_is_link_local(via) && !addr_is_ipv4_mapped(via))
		return oh_fail(error, EINVAL, "%s cannot be a gateway", oh_addr_text(via).s);
	if (via->family == OH_IPV6 && addr_is_link_local(via) && nexthop->iface == IFACE_NONE)
		return oh_fail(error, EINVAL, "the link-local gateway %s needs `dev NAME`",
			       oh_addr_text(via).s);
	return 0;
}

unsigned route_walk_on(struct route_walk *walk, const struct oh_lpm *rib, struct oh_route *routes,
		       unsigned room)
{
	unsigned count =
		walk->ended ? 0
			    : oh_lpm_list(rib, walk->started ? &walk->last : NULL, routes, room);

	if (count)
		walk->last = routes[count - 1];
	walk->started = true;
	walk->ended = count == 0;
	return count;
}

unsigned route_walk_all(struct route_walk *walk, const struct router *router,
			struct oh_route *routes, unsigned room)
{
	for (; walk->vrf < vrfs_end(router); *walk = (struct route_walk){.vrf = walk->vrf + 1}) {
		const struct vrf *vrf = vrf_get(router, walk->vrf);
		unsigned count =
			vrf_is_in_service(vrf) ? route_walk_on(walk, vrf->rib, routes, room) : 0;

		if (count)
			return count;
	}
	walk->ended = true;
	return 0;
}

void routes_follow_hop(struct router *router, oh_hop hop)
{
	bool suspended = !hop_delivers(router, hop);

	oh_lpm_suspend_hop(router->rib, hop, suspended);
	oh_lpm_pool_suspend_hop(router->ribs, hop, suspended);
}

void routes_follow_hops(struct router *router)
{
	for (unsigned hop = OH_HOP_NONE + 1; hop <= OH_HOP_MAX; hop++)
		if (hop_group(router, hop))
			routes_follow_hop(router, hop);
}

void routes_review(struct router *router)
{
	/* Before workers start, nobody waits for the loop. */
	while (oh_lpm_review(router->rib) > 0 && !router->running)
		continue;
	while (oh_lpm_pool_review(router->ribs) > 0 && !router->running)
		continue;
}

const char *route_obstacle(const struct router *router, oh_hop hop, unsigned member)
{
	const struct iface *egress = iface_get(router, hop_member_egress(router, hop, member));

	if (hop_member_health(router, hop, member) != HEALTH_DEAD)
		return NULL;
	return egress && !iface_has_link(egress) ? iface_state_name(egress) : "no_subnet";
}

bool route_find_any(const struct oh_lpm *rib, const struct oh_addr *addr, struct oh_route *route)
{
	for (int length = oh_family_bits(addr->family); length >= 0; length--) {
		struct oh_prefix prefix = {*addr, length};

		oh_prefix_mask(&prefix);
		if (oh_lpm_find(rib, &prefix, route, 1))
			return true;
	}
	return false;
}

struct hop_group route_remaining_paths(const struct router *router, oh_hop hop, iface_id leaving,
				       struct nexthop members[MULTIPATH_MEMBERS_MAX])
{
	const struct hop_group *group = hop_as_given(router, hop);
	struct hop_group rest = *group;

	rest.count = 0;
	rest.members = members;
	for (unsigned i = 0; i < group->count; i++) {
		const struct iface *iface = iface_get(router, group->members[i].iface);

		if (!iface || (iface->state != IFACE_REMOVED && iface->id != leaving))
			members[rest.count++] = group->members[i];
	}
	return rest;
}

/* Should memory be short, the dead path stays in its route, and carries nothing. */
static bool purge(struct router *router, struct oh_lpm *rib, const struct oh_route *route,
		  iface_id leaving)
{
	struct nexthop members[MULTIPATH_MEMBERS_MAX];
	struct hop_group rest;

	if (route->source != SOURCE_STATIC)
		return false;
	rest = route_remaining_paths(router, route->hop, leaving, members);
	if (rest.count == hop_as_given(router, route->hop)->count)
		return false;
	if (rest.count)
		route_set(router, rib, route, &rest, NULL);
	else
		route_delete(router, rib, route, NULL);
	return true;
}

bool routes_purge(struct router *router)
{
	struct oh_route routes[PURGES_PER_STEP];
	unsigned count;

	if (router->purge.ended)
		return false;
	hops_sweep(router);
	if (!ifaces_have_removed(router))
		return false;
	count = route_walk_all(&router->purge, router, routes, PURGES_PER_STEP);
	for (unsigned i = 0; i < count; i++)
		purge(router, vrf_get(router, router->purge.vrf)->rib, &routes[i], IFACE_NONE);
	publish_soon(router);
	return count > 0;
}

/* How many of the VRF's routes name the interface, but for Linux's. */
static size_t count_naming(const struct router *router, const struct oh_lpm *rib,
			   const struct iface *iface)
{
	size_t count = 0;

	for (oh_hop hop = OH_HOP_NONE; (hop = hop_next_shared(router, hop));) {
		const struct hop_group *group = hop_as_given(router, hop);
		bool names = false;

		for (unsigned i = 0; i < group->count; i++)
			names |= group->members[i].iface == iface->id;
		count += names ? oh_lpm_hop_uses(rib, hop) : 0;
	}
	return count;
}

size_t routes_abandon(struct router *router, const struct vrf *vrf, const struct iface *iface)
{
	size_t expected = count_naming(router, vrf->rib, iface), found = 0;
	struct oh_route routes[PURGES_PER_STEP];
	struct route_walk walk = {0};
	unsigned count;

	while (found < expected &&
	       (count = route_walk_on(&walk, vrf->rib, routes, PURGES_PER_STEP)))
		for (unsigned i = 0; i < count; i++)
			found += purge(router, vrf->rib, &routes[i], iface->id);
	return found;
}
