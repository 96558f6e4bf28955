/* SPDX-License-Identifier: BSD-3-Clause */
#include "app/router/hop.h"

#include <limits.h>
#include <stdlib.h>

#include "app/datapath/multipath.h"
#include "app/map.h"
#include "app/router/neighbor.h"
#include "lib/base/mem.h"

/*
 * LPM nodes are smaller while their numbers fit a byte. So those are left to gateways, which most
 * routes have, and groups that come with each interface start here.
 */
#define FIRST_HIGH_NUMBER 256

/* A step looks at so many members. Sharing a group's buckets costs each as much as SHARING do. */
#define STEP_MEMBERS 16384
#define SHARING 256

/* A round of all numbers, from wherever the last one stopped. */
struct round {
	unsigned at, left, end;
};

/* A group, with the adjacencies that it keeps alive. */
struct binding {
	struct map_node node; /* in `shared` */
	oh_hop hop;
	struct hop_group group;
	uint32_t multipath; /* its slot, if it has several members */
	uint64_t usable;    /* the members that its buckets were shared among */
	uint32_t *adjacencies;
	/* These two are its key. */
	uint16_t type;
	struct nexthop members[];
};

struct entry {
	struct binding *binding; /* NULL: the number is free */
	uint32_t holds;
	bool shared;
};

struct hops {
	struct entry entries[OH_HOP_MAX + 1];
	struct map shared;
	unsigned end, lowest_free, lowest_free_high, in_use;
	bool slot_taken[OH_HOP_MAX + 1]; /* one more than numbers, for hop_update() */
	struct oh_segment *online, *multipaths;
	struct round judging, sharing;
};

int hops_create(struct router *router)
{
	struct hops *all = router->hops = oh_alloc(sizeof(*all));

	if (!all)
		return -ENOMEM;
	all->end = all->lowest_free = OH_HOP_NONE + 1;
	all->lowest_free_high = FIRST_HIGH_NUMBER;
	all->online = oh_segment_create(router->store, sizeof(struct dp_hop));
	all->multipaths = oh_segment_create(router->store, sizeof(struct dp_multipath));
	if (!all->online || !all->multipaths)
		return -ENOMEM;
	ROOT_SET(router, hops, all->online->id);
	ROOT_SET(router, multipaths, all->multipaths->id);
	return 0;
}

void hops_destroy(struct router *router)
{
	struct hops *all = router->hops;

	if (!all)
		return;
	for (unsigned hop = 0; hop < all->end; hop++)
		if (!all->entries[hop].shared)
			free(all->entries[hop].binding);
	map_free_items(&all->shared);
	free(all);
}

/* Returns its cost, as STEP_MEMBERS counts. */
static unsigned write_multipath(struct router *router, struct binding *binding)
{
	const struct dp_adjacency *adjacencies = neighbors_adjacencies(router);
	unsigned count = binding->group.count;
	uint64_t usable = multipath_usable(binding->adjacencies, count, adjacencies);
	struct dp_multipath online;

	if (count < 2 || usable == binding->usable)
		return count;
	binding->usable = usable;
	memset(&online, 0, sizeof(online));
	online.count = count;
	for (unsigned i = 0; i < count; i++) {
		online.adjacencies[i] = binding->adjacencies[i];
		online.weights[i] = binding->members[i].weight;
	}
	multipath_share(&online, usable, adjacencies);
	segment_write(router->hops->multipaths, binding->multipath, &online, sizeof(online));
	return count * SHARING;
}

static void release_binding(struct router *router, struct binding *binding)
{
	for (unsigned i = 0; i < binding->group.count; i++)
		neighbor_release(router, binding->adjacencies[i]);
	if (binding->usable)
		router->hops->slot_taken[binding->multipath] = false;
	free(binding);
}

static int take_multipath_slot(struct router *router, struct binding *binding,
			       struct oh_error *error)
{
	struct hops *all = router->hops;
	const bool *slot = memchr(all->slot_taken, false, sizeof(all->slot_taken));

	binding->multipath = slot - all->slot_taken;
	if (segment_reserve(&all->multipaths, binding->multipath + 1, sizeof(struct dp_multipath)) <
	    0)
		return oh_fail_memory(error);
	all->slot_taken[binding->multipath] = true;
	write_multipath(router, binding);
	return 0;
}

static int create_binding(struct router *router, const struct hop_group *group,
			  struct binding **created, struct oh_error *error)
{
	size_t size = oh_round_up(sizeof(struct binding) + group->count * sizeof(struct nexthop),
				  sizeof(uint32_t));
	struct binding *binding = oh_alloc(size + group->count * sizeof(uint32_t));
	int rc = 0;

	if (!binding)
		return oh_fail_memory(error);
	binding->type = group->type;
	binding->group = (struct hop_group){group->type, 0, binding->members};
	binding->adjacencies = (uint32_t *)((char *)binding + size);
	for (unsigned i = 0; i < group->count && rc == 0; i++) {
		binding->members[i] = group->members[i];
		rc = neighbor_acquire(router, group->members[i].iface, &group->members[i].via,
				      &binding->adjacencies[i], error);
		binding->group.count += rc == 0;
	}
	if (rc == 0 && group->count > 1)
		rc = take_multipath_slot(router, binding, error);
	if (rc < 0)
		release_binding(router, binding);
	else
		*created = binding;
	return rc;
}

int hop_update(struct router *router, oh_hop hop, const struct hop_group *group,
	       struct oh_error *error)
{
	struct hops *all = router->hops;
	static const uint32_t fixed[ROUTE_TYPES] = {
		[ROUTE_UNICAST] = ADJ_MULTIPATH,       [ROUTE_BLACKHOLE] = ADJ_BLACKHOLE,
		[ROUTE_UNREACHABLE] = ADJ_UNREACHABLE, [ROUTE_PROHIBIT] = ADJ_PROHIBIT,
		[ROUTE_FOREIGN] = ADJ_FOREIGN,	       [ROUTE_LOCAL] = ADJ_LOCAL,
	};
	struct binding *old = all->entries[hop].binding, *binding;
	struct dp_hop online;
	int rc = create_binding(router, group, &binding, error);

	if (rc < 0)
		return rc;
	online.adjacency = group->count == 1 ? binding->adjacencies[0] : fixed[group->type];
	online.multipath = binding->multipath;
	segment_write(all->online, hop, &online, sizeof(online));
	binding->hop = hop;
	router->stale.health |=
		router->stale.ifaces; /* it may be judged on what is about to change */
	all->entries[hop].binding = binding;
	if (old)
		release_binding(router, old);
	ROUTER_NOTIFY(delivery_changed, router, hop);
	return 0;
}

static bool comes_with_an_iface(const struct hop_group *group)
{
	return group->type == ROUTE_FOREIGN ||
	       (group->count == 1 && !nexthop_has_gateway(&group->members[0]));
}

/* There is one. */
static oh_hop find_free_number(struct hops *all, const struct hop_group *group)
{
	while (all->lowest_free_high <= OH_HOP_MAX && all->entries[all->lowest_free_high].binding)
		all->lowest_free_high++;
	while (all->entries[all->lowest_free].binding)
		all->lowest_free++;
	return comes_with_an_iface(group) && all->lowest_free_high <= OH_HOP_MAX
		       ? all->lowest_free_high
		       : all->lowest_free;
}

int hop_create_private(struct router *router, const struct hop_group *group, oh_hop *hop,
		       struct oh_error *error)
{
	struct hops *all = router->hops;
	oh_hop number;
	int rc;

	if (all->in_use == OH_HOP_MAX)
		hops_sweep(router);
	if (all->in_use == OH_HOP_MAX)
		return oh_fail(error, ENOSPC,
			       "all %d next-hop groups are in use; routes with the same next hops "
			       "share one",
			       OH_HOP_MAX);
	number = find_free_number(all, group);
	if (segment_reserve(&all->online, number + 1, sizeof(struct dp_hop)) < 0)
		return oh_fail_memory(error);
	rc = hop_update(router, number, group, error);
	if (rc < 0)
		return rc;
	*hop = number;
	all->entries[*hop].holds = 1;
	all->end = OH_MAX(all->end, *hop + 1U);
	all->in_use++;
	return 0;
}

static size_t key_size(const struct hop_group *group)
{
	return sizeof(uint16_t) + group->count * sizeof(struct nexthop);
}

static struct binding *find_shared(const struct router *router, const struct hop_group *group)
{
	struct {
		uint16_t type;
		struct nexthop members[MULTIPATH_MEMBERS_MAX];
	} key;

	key.type = group->type;
	for (unsigned i = 0; i < group->count; i++)
		key.members[i] = group->members[i];
	return map_find(&router->hops->shared, &key, key_size(group));
}

int hop_acquire(struct router *router, const struct hop_group *group, oh_hop *hop,
		struct oh_error *error)
{
	struct hops *all = router->hops;
	struct binding *binding = find_shared(router, group);
	int rc;

	if (binding) {
		all->entries[binding->hop].holds++;
		*hop = binding->hop;
		return 0;
	}
	rc = hop_create_private(router, group, hop, error);
	if (rc < 0)
		return rc;
	binding = all->entries[*hop].binding;
	if (map_add(&all->shared, &binding->node, &binding->type, key_size(group)) < 0) {
		hop_release(router, *hop);
		return oh_fail_memory(error);
	}
	all->entries[*hop].shared = true;
	return 0;
}

int hop_acquire_gateway(struct router *router, const struct oh_addr *gateway, oh_hop *hop,
			struct oh_error *error)
{
	struct nexthop member = {.via = *gateway, .weight = 1};

	return hop_acquire(router, &(struct hop_group){ROUTE_UNICAST, 1, &member}, hop, error);
}

/*
 * The number may be reused at once: the LPM is settled before any publish, so none sees it twice.
 */
static void reclaim_if_unused(struct router *router, oh_hop hop)
{
	struct hops *all = router->hops;
	struct entry *entry = &all->entries[hop];

	if (!entry->binding || entry->holds || oh_lpm_hop_uses(router->rib, hop) ||
	    (router->draft_rib && oh_lpm_hop_uses(router->draft_rib, hop)))
		return;
	if (entry->shared)
		map_remove(&all->shared, &entry->binding->node);
	release_binding(router, entry->binding);
	*entry = (struct entry){0};
	all->lowest_free = OH_MIN(all->lowest_free, hop);
	if (hop >= FIRST_HIGH_NUMBER)
		all->lowest_free_high = OH_MIN(all->lowest_free_high, hop);
	all->in_use--;
}

void hop_release(struct router *router, oh_hop hop)
{
	router->hops->entries[hop].holds--;
	reclaim_if_unused(router, hop);
}

void hops_sweep(struct router *router)
{
	for (unsigned hop = 0; hop < router->hops->end; hop++)
		reclaim_if_unused(router, hop);
}

size_t hops_in_use(const struct router *router)
{
	return router->hops->in_use;
}

static unsigned judge(struct router *router, struct binding *binding)
{
	ROUTER_NOTIFY(delivery_changed, router, binding->hop);
	return binding->group.count;
}

/* Returns what is left of `budget`. */
static int go_round(struct router *router, struct round *round, int budget,
		    unsigned (*visit)(struct router *router, struct binding *binding))
{
	const struct hops *all = router->hops;

	for (; round->left && budget > 0; round->left--, budget--) {
		round->at = round->at ? round->at - 1 : round->end - 1;
		if (all->entries[round->at].binding)
			budget -= visit(router, all->entries[round->at].binding);
	}
	return budget;
}

/* Workers avoid a dead member by themselves, so whole groups that have died come first. */
void hops_refresh(struct router *router)
{
	struct hops *all = router->hops;
	int budget = router->running ? STEP_MEMBERS : INT_MAX;

	if (router->stale.health)
		all->judging.left = all->judging.end = all->sharing.left = all->sharing.end =
			all->end;
	router->stale.health = false;
	budget = go_round(router, &all->judging, budget, judge);
	go_round(router, &all->sharing, budget, write_multipath);
}

bool hops_are_refreshed(const struct router *router)
{
	return !router->hops->sharing.left;
}

const struct hop_group *hop_group(const struct router *router, oh_hop hop)
{
	const struct hops *all = router->hops;

	return all->entries[hop].binding ? &all->entries[hop].binding->group : NULL;
}

iface_id hop_member_egress(const struct router *router, oh_hop hop, unsigned member)
{
	return neighbor_at(router, router->hops->entries[hop].binding->adjacencies[member])->egress;
}

enum health hop_member_health(const struct router *router, oh_hop hop, unsigned member)
{
	return adjacency_health(router, router->hops->entries[hop].binding->adjacencies[member]);
}

bool hop_delivers(const struct router *router, oh_hop hop)
{
	const struct hop_group *group = hop_group(router, hop);

	for (unsigned i = 0; i < group->count; i++)
		if (hop_member_health(router, hop, i) != HEALTH_DEAD)
			return true;
	return group->count == 0;
}

bool hop_names_removed_iface(const struct router *router, oh_hop hop)
{
	const struct hop_group *group = hop_group(router, hop);

	for (unsigned i = 0; i < group->count; i++)
		if (group->members[i].iface != IFACE_NONE &&
		    iface_get(router, group->members[i].iface)->state == IFACE_REMOVED)
			return true;
	return false;
}
