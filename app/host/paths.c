/* SPDX-License-Identifier: BSD-3-Clause */
#include "app/host/paths.h"

#include "app/host/netdevs.h"
#include "app/host/tables.h"
#include "app/router/publish.h"

#define VISIT_PATIENCE (20 * OH_MILLISECOND)

_Static_assert(KERNEL_PATHS_MAX <= MULTIPATH_MEMBERS_MAX, "a target must fit a group");

/*
 * Linux drops the routes of a link that changes its VRF, unannounced. Until a sweep has taken them
 * they would look like leaks, so an interface that has moved is closed to other VRFs meanwhile.
 */
enum move {
	MOVE_NONE,
	MOVE_MADE,
	MOVE_DUMPING,
};

static struct {
	vrf_id vrf;
	uint8_t move;
} places[IFACES_MAX];

static bool (*is_passed)(int ifindex);
static bool has_fallbacks; /* some route has had paths of ours, and passed ones to fall back on */

bool paths_are_astray(const struct kernel_target *target)
{
	const struct twin *twin = target->connected ? netdev_twin(target->paths[0].ifindex) : NULL;

	return twin && twin->iface->vrf != table_follower(target->table);
}

static struct nexthop member_of(const struct kernel_path *path, const struct iface *iface)
{
	struct nexthop member = {.iface = iface->id,
				 .weight = OH_MIN(path->weight, NEXTHOP_WEIGHT_MAX)};

	if (path->has_gateway)
		member.via = path->gateway;
	return member;
}

static struct hop_group forwarding_group(const struct kernel_target *target,
					 struct nexthop *members)
{
	const struct vrf *vrf = table_follower(target->table), *again = NULL;
	struct hop_group ours = {ROUTE_UNICAST, 0, members, vrf ? vrf->id : VRF_DEFAULT,
				 target->mtu};
	unsigned passed = 0, barred = 0;
	bool has_link = false, may_pass;

	for (const struct kernel_path *path = target->paths; path < target->paths + target->count;
	     path++) {
		const struct twin *twin = netdev_twin(path->ifindex);

		if (!twin) {
			if (!again)
				again = table_follower(netdev_vrf_table(path->ifindex));
			++*(is_passed && is_passed(path->ifindex) ? &passed : &barred);
		} else if (twin->iface->vrf == vrf ||
			   (!target->connected && !places[twin->iface->id].move)) {
			members[ours.count++] = member_of(path, twin->iface);
			has_link |= iface_has_link(twin->iface);
		}
	}
	may_pass = passed && !barred && !target->flaw;
	has_fallbacks |= may_pass && ours.count;
	if (ours.count && (has_link || !may_pass))
		return ours;
	if (again)
		return (struct hop_group){ROUTE_VRF, .vrf = again->id};
	return (struct hop_group){may_pass ? ROUTE_PASS : ROUTE_FOREIGN, .vrf = ours.vrf};
}

struct hop_group paths_group(const struct kernel_target *target,
			     struct nexthop members[KERNEL_PATHS_MAX])
{
	static const enum route_type types[] = {
		[KERNEL_BLACKHOLE] = ROUTE_BLACKHOLE,
		[KERNEL_UNREACHABLE] = ROUTE_UNREACHABLE,
		[KERNEL_PROHIBIT] = ROUTE_PROHIBIT,
		[KERNEL_LOCAL] = ROUTE_LOCAL,
	};

	if (target->flaw && target->flaw != FLAW_PATHS)
		return (struct hop_group){ROUTE_FOREIGN};
	if (target->action == KERNEL_FORWARD)
		return forwarding_group(target, members);
	return (struct hop_group){types[target->action]};
}

static void rebind(void)
{
	mirror.rebinding = true;
	publish_soon(mirror.router);
}

void paths_pass(bool (*passes)(int ifindex))
{
	is_passed = passes;
	rebind();
}

void paths_add_iface(const struct iface *iface)
{
	places[iface->id].vrf = iface->vrf->id;
	places[iface->id].move = MOVE_NONE;
}

void paths_follow_iface(const struct iface *iface)
{
	if (!twin_of_iface(iface->id) || !iface_is_in_service(iface))
		return;
	if (has_fallbacks)
		rebind();
	if (places[iface->id].vrf == iface->vrf->id)
		return;
	places[iface->id].vrf = iface->vrf->id;
	places[iface->id].move = MOVE_MADE;
	rebind();
	mirror_doubt_routes();
}

void paths_mark(void)
{
	for (iface_id id = 0; id < ifaces_end(mirror.router); id++) {
		if (places[id].move != MOVE_MADE)
			continue;
		if (twin_is_behind(id)) /* Linux may not have moved the TAP yet */
			watch_want_dump(&mirror.far, VISIT_PATIENCE);
		else
			places[id].move = MOVE_DUMPING;
	}
}

void paths_swept(void)
{
	for (iface_id id = 0; id < ifaces_end(mirror.router); id++) {
		if (places[id].move != MOVE_DUMPING)
			continue;
		places[id].move = MOVE_NONE;
		rebind();
	}
}
