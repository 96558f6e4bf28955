/* SPDX-License-Identifier: BSD-3-Clause */
#include "app/router/recursion.h"

#include "app/router/address.h"
#include "app/router/neighbor.h"

#define LOOKUPS_MAX 256 /* bounds the work that a tangle of routes can make */
#define RIVALS_MAX 16	/* the routes of one prefix that are tried */
#define WEIGHT_SCALE 4096

struct search {
	const struct router *router;
	hop_reader *given;
	iface_id tunnel;
	oh_hop trail[RECURSION_DEPTH_MAX + 1]; /* the hops that are being resolved */
	unsigned depth, lookups;
};

static void start(struct paths *paths)
{
	paths->group = (struct hop_group){ROUTE_UNICAST, 0, paths->members};
}

static bool is_found(const struct paths *paths)
{
	return paths->group.count || paths->group.type != ROUTE_UNICAST;
}

static uint64_t total_weight(const struct hop_group *group)
{
	uint64_t total = 0;

	for (unsigned i = 0; i < group->count; i++)
		total += group->members[i].weight;
	return total;
}

/* Adds the paths that stand for one of `whole`'s members, which keep its share between them. */
static void join(struct paths *paths, const struct hop_group *whole, unsigned member,
		 const struct hop_group *part)
{
	uint64_t share = (uint64_t)whole->members[member].weight * WEIGHT_SCALE;
	uint64_t total = total_weight(whole) * total_weight(part);
	struct hop_group *group = &paths->group;

	if (part->count || !is_found(paths))
		group->type = part->type;
	if (part->mtu && (!group->mtu || part->mtu < group->mtu))
		group->mtu = part->mtu;
	for (unsigned i = 0; i < part->count && group->count < MULTIPATH_MEMBERS_MAX; i++) {
		struct nexthop *path = &paths->members[group->count++];

		*path = part->members[i];
		if (whole->count > 1)
			path->weight = OH_MAX(share * path->weight / total, 1);
	}
}

/* A tunnel must see the paths into itself even while it is down, or it would come up again. */
static bool find_path(const struct search *search, vrf_id vrf, const struct nexthop *member,
		      const struct oh_addr *target, struct nexthop *path)
{
	const struct router *router = search->router;
	const struct iface *egress =
		iface_get(router, member->iface ? member->iface
						: address_subnet_of(router, vrf, &member->via));

	if (!egress || (egress->id != search->tunnel && !iface_has_link(egress)) ||
	    !gateway_is_on(router, egress, &member->via))
		return false;
	*path = (struct nexthop){nexthop_has_gateway(member) || !target ? member->via : *target,
				 .iface = egress->id, .weight = 1};
	return true;
}

static void find_route(struct search *search, vrf_id id, const struct oh_addr *target,
		       struct paths *paths);

/* The paths of a group that `target` is routed by. NULL: that is any address. */
static void expand(struct search *search, const struct hop_group *group,
		   const struct oh_addr *target, struct paths *paths)
{
	start(paths);
	paths->group.mtu = group->mtu;
	if (group->type == ROUTE_VRF)
		find_route(search, group->vrf, target, paths);
	else
		paths->group.type = group->type;
	for (unsigned i = 0; i < group->count; i++) {
		struct paths part;

		start(&part);
		if (group->members[i].recursive)
			find_route(search, group->vrf, &group->members[i].via, &part);
		else
			part.group.count = find_path(search, group->vrf, &group->members[i], target,
						     part.members);
		if (is_found(&part))
			join(paths, group, i, &part.group);
	}
}

static void try_hop(struct search *search, oh_hop hop, const struct oh_addr *target,
		    struct paths *paths)
{
	for (unsigned i = 0; i < search->depth; i++)
		if (search->trail[i] == hop)
			return;
	search->trail[search->depth++] = hop;
	expand(search, search->given(search->router, hop), target, paths);
	search->depth--;
}

/* The RIB's own match would pass over inactive routes, and which those are depends on answers. */
static void find_route(struct search *search, vrf_id id, const struct oh_addr *target,
		       struct paths *paths)
{
	const struct vrf *vrf = vrf_get(search->router, id);

	if (vrf->state == VRF_REMOVED || search->depth > RECURSION_DEPTH_MAX ||
	    search->lookups++ >= LOOKUPS_MAX)
		return;
	for (int length = oh_family_bits(target->family); length >= 0; length--) {
		struct oh_prefix prefix = {*target, length};
		struct oh_route routes[RIVALS_MAX];
		unsigned count;

		oh_prefix_mask(&prefix);
		count = oh_lpm_find(vrf->rib, &prefix, routes, RIVALS_MAX);
		for (unsigned i = 0; i < count; i++) {
			try_hop(search, routes[i].hop, target, paths);
			if (is_found(paths))
				return;
		}
	}
}

void recursion_resolve(const struct router *router, hop_reader *given, oh_hop hop,
		       const struct hop_group *group, struct paths *paths)
{
	struct search search = {router, given, group->tunnel, {hop}, 1};

	expand(&search, group, NULL, paths);
}
