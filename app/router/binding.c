/* SPDX-License-Identifier: BSD-3-Clause */
#include "app/router/binding.h"

#include <stdlib.h>

#include "app/datapath/multipath.h"
#include "lib/base/mem.h"

struct bindings {
	bool slot_taken[OH_HOP_MAX +
			1]; /* one more than numbers, for the one that replaces another */
	struct oh_segment *multipaths;
};

int bindings_create(struct router *router)
{
	struct bindings *all = router->bindings = oh_alloc(sizeof(*all));

	if (!all ||
	    !(all->multipaths = oh_segment_create(router->store, sizeof(struct dp_multipath))))
		return -ENOMEM;
	ROOT_SET(router, multipaths, all->multipaths->id);
	return 0;
}

bool binding_share(struct router *router, struct binding *binding)
{
	const struct dp_adjacency *adjacencies = neighbors_adjacencies(router);
	unsigned count = binding->group.count;
	uint64_t usable = multipath_usable(binding->adjacencies, count, adjacencies);
	struct dp_multipath online;

	if (count < 2 || usable == binding->usable)
		return false;
	binding->usable = usable;
	memset(&online, 0, sizeof(online));
	online.count = count;
	for (unsigned i = 0; i < count; i++) {
		online.adjacencies[i] = binding->adjacencies[i];
		online.weights[i] = binding->members[i].weight;
	}
	multipath_share(&online, usable, adjacencies);
	segment_write(router->bindings->multipaths, binding->multipath, &online, sizeof(online));
	return true;
}

void binding_destroy(struct router *router, struct binding *binding)
{
	for (unsigned i = 0; i < binding->group.count; i++)
		neighbor_release(router, binding->adjacencies[i]);
	if (binding->usable)
		router->bindings->slot_taken[binding->multipath] = false;
	free(binding);
}

static int take_multipath_slot(struct router *router, struct binding *binding,
			       struct oh_error *error)
{
	struct bindings *all = router->bindings;
	const bool *slot = memchr(all->slot_taken, false, sizeof(all->slot_taken));

	binding->multipath = slot - all->slot_taken;
	if (segment_reserve(&all->multipaths, binding->multipath + 1, sizeof(struct dp_multipath)) <
	    0)
		return oh_fail_memory(error);
	all->slot_taken[binding->multipath] = true;
	binding_share(router, binding);
	return 0;
}

int binding_create(struct router *router, const struct hop_group *group, struct binding **created,
		   struct oh_error *error)
{
	size_t size = oh_round_up(sizeof(struct binding) + group->count * sizeof(struct nexthop),
				  sizeof(uint32_t));
	struct binding *binding = oh_alloc(size + group->count * sizeof(uint32_t));
	int rc = 0;

	if (!binding)
		return oh_fail_memory(error);
	binding->group = *group;
	binding->group.count = 0;
	binding->group.members = binding->members;
	binding->adjacencies = (uint32_t *)((char *)binding + size);
	for (unsigned i = 0; i < group->count && rc == 0; i++) {
		binding->members[i] = group->members[i];
		rc = neighbor_acquire_in(router, group->vrf, group->members[i].iface,
					 &group->members[i].via, &binding->adjacencies[i], error);
		binding->group.count += rc == 0;
	}
	if (rc == 0 && group->count > 1)
		rc = take_multipath_slot(router, binding, error);
	if (rc < 0)
		binding_destroy(router, binding);
	else
		*created = binding;
	return rc;
}

struct dp_hop binding_describe(const struct binding *binding)
{
	static const uint32_t fixed[ROUTE_TYPES] = {
		[ROUTE_UNICAST] = ADJ_NO_ROUTE,
		[ROUTE_BLACKHOLE] = ADJ_BLACKHOLE,
		[ROUTE_UNREACHABLE] = ADJ_UNREACHABLE,
		[ROUTE_PROHIBIT] = ADJ_PROHIBIT,
		[ROUTE_FOREIGN] = ADJ_FOREIGN,
		[ROUTE_LOCAL] = ADJ_LOCAL,
		[ROUTE_PASS] = ADJ_PASS,
		[ROUTE_VRF] = ADJ_VRF,
	};
	const struct hop_group *group = &binding->group;
	struct dp_hop online = {fixed[group->type], .mtu = group->mtu};

	if (group->count)
		online.adjacency = group->count == 1 ? binding->adjacencies[0] : ADJ_MULTIPATH;
	if (group->type == ROUTE_VRF)
		online.vrf = group->vrf;
	else
		online.multipath = binding->multipath;
	return online;
}
