/* SPDX-License-Identifier: BSD-3-Clause */
#include "app/router/hop.h"

#include <limits.h>
#include <stdlib.h>

#include "app/map.h"
#include "app/router/binding.h"
#include "app/router/recursion.h"
#include "lib/base/mem.h"

/*
 * LPM nodes are smaller while their numbers fit a byte. So those are left to gateways, which most
 * routes have, and groups that come with each interface start here.
 */
#define FIRST_HIGH_NUMBER 256
/* Thousands of small VRFs would take all the others, so from here on they are the default one's. */
#define FIRST_RESERVED_NUMBER 110

/* A step looks at so many members. Sharing a group's buckets costs each as much as SHARING do. */
#define STEP_MEMBERS 16384
#define SHARING 256
#define RESOLVING 128 /* and so does finding the route of a recursive gateway */

/* A round of all numbers, from wherever the last one stopped. */
struct round {
	unsigned at, left, end;
};

/* What tells groups apart, before their members. */
struct traits {
	uint16_t type, mtu;
	vrf_id vrf;
};

/* A group as it was asked for. */
struct given {
	struct map_node node; /* in `shared` */
	oh_hop hop;
	bool recursive;
	struct hop_group group;
	/* These two are its key. */
	struct traits traits;
	struct nexthop members[];
};

struct entry {
	struct given *given; /* NULL: the number is free */
	struct binding *binding;
	uint32_t holds;
	bool shared;
};

struct hops {
	struct entry entries[OH_HOP_MAX + 1];
	struct map shared;
	unsigned end, lowest_free, lowest_free_high, in_use;
	unsigned recursive, leaks, limited; /* how many are so */
	struct oh_segment *online;
	struct round resolving, judging, sharing;
};

int hops_create(struct router *router)
{
	struct hops *all = router->hops = oh_alloc(sizeof(*all));

	if (!all || !(all->online = oh_segment_create(router->store, sizeof(struct dp_hop))))
		return -ENOMEM;
	all->end = all->lowest_free = OH_HOP_NONE + 1;
	all->lowest_free_high = FIRST_HIGH_NUMBER;
	ROOT_SET(router, hops, all->online->id);
	return bindings_create(router);
}

void hops_destroy(struct router *router)
{
	struct hops *all = router->hops;

	if (!all)
		return;
	for (unsigned hop = 0; hop < all->end; hop++) {
		free(all->entries[hop].binding);
		if (!all->entries[hop].shared)
			free(all->entries[hop].given);
	}
	map_free_items(&all->shared);
	free(router->bindings);
	free(all);
}

/* `sign` is 1 for a binding that comes, and -1 for one that goes. */
static void count_binding(struct router *router, const struct binding *binding, int sign)
{
	struct hops *all = router->hops;

	if (binding->group.type == ROUTE_VRF)
		ROOT_SET(router, leaks, (all->leaks += sign) != 0);
	if (binding->group.mtu)
		ROOT_SET(router, route_mtus, (all->limited += sign) != 0);
}

static void unbind(struct router *router, struct binding *binding)
{
	if (!binding)
		return;
	count_binding(router, binding, -1);
	binding_destroy(router, binding);
}

static int bind_to(struct router *router, oh_hop hop, const struct hop_group *group,
		   struct oh_error *error)
{
	struct hops *all = router->hops;
	struct binding *old = all->entries[hop].binding, *binding;
	struct dp_hop online;
	int rc = binding_create(router, group, &binding, error);

	if (rc < 0)
		return rc;
	online = binding_describe(binding);
	segment_write(all->online, hop, &online, sizeof(online));
	count_binding(router, binding, 1);
	/* It may be judged on what is about to change. */
	router->stale.health |= router->stale.ifaces;
	all->entries[hop].binding = binding;
	unbind(router, old);
	return 0;
}

static struct traits traits_of(const struct hop_group *group)
{
	bool needs_vrf = group->type == ROUTE_VRF;

	for (unsigned i = 0; i < group->count; i++)
		needs_vrf |= group->members[i].iface == IFACE_NONE;
	return (struct traits){group->type, group->mtu, needs_vrf ? group->vrf : VRF_DEFAULT};
}

static struct given *copy_group(struct router *router, oh_hop hop, const struct hop_group *group)
{
	struct given *given = oh_alloc(sizeof(*given) + group->count * sizeof(struct nexthop));

	if (!given)
		return NULL;
	given->hop = hop;
	given->traits = traits_of(group);
	given->group = *group;
	given->group.vrf = given->traits.vrf;
	given->group.members = given->members;
	for (unsigned i = 0; i < group->count; i++) {
		given->members[i] = group->members[i];
		given->recursive |= group->members[i].recursive;
		if (group->members[i].iface != IFACE_NONE)
			iface_hold(iface_get(router, group->members[i].iface));
	}
	router->hops->recursive += given->recursive;
	vrf_get(router, given->group.vrf)->naming++;
	return given;
}

static void forget(struct router *router, struct given *given)
{
	if (!given)
		return;
	router->hops->recursive -= given->recursive;
	for (unsigned i = 0; i < given->group.count; i++)
		if (given->members[i].iface != IFACE_NONE)
			iface_release(router, iface_get(router, given->members[i].iface));
	vrf_get(router, given->group.vrf)->naming--;
	free(given);
}

int hop_update(struct router *router, oh_hop hop, const struct hop_group *group,
	       struct oh_error *error)
{
	struct entry *entry = &router->hops->entries[hop];
	struct given *given = copy_group(router, hop, group);
	struct paths paths;
	int rc;

	if (!given)
		return oh_fail_memory(error);
	if (given->recursive)
		recursion_resolve(router, hop_as_given, hop, &given->group, &paths);
	rc = bind_to(router, hop, given->recursive ? &paths.group : &given->group, error);
	forget(router, rc < 0 ? given : entry->given);
	if (rc < 0)
		return rc;
	entry->given = given;
	router->stale.recursion = true;
	ROUTER_NOTIFY(delivery_changed, router, hop);
	return 0;
}

static bool comes_with_an_iface(const struct hop_group *group)
{
	return group->type == ROUTE_FOREIGN || group->tunnel != IFACE_NONE ||
	       (group->count == 1 && !nexthop_has_gateway(&group->members[0]));
}

/* There is one. */
static oh_hop find_free_number(struct hops *all, const struct hop_group *group)
{
	bool yields;

	while (all->lowest_free_high <= OH_HOP_MAX && all->entries[all->lowest_free_high].binding)
		all->lowest_free_high++;
	while (all->entries[all->lowest_free].binding)
		all->lowest_free++;
	yields = comes_with_an_iface(group) ||
		 (group->vrf != VRF_DEFAULT && all->lowest_free >= FIRST_RESERVED_NUMBER);
	return yields && all->lowest_free_high <= OH_HOP_MAX ? all->lowest_free_high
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
	return sizeof(struct traits) + group->count * sizeof(struct nexthop);
}

static struct given *find_shared(const struct router *router, const struct hop_group *group)
{
	struct {
		struct traits traits;
		struct nexthop members[MULTIPATH_MEMBERS_MAX];
	} key;

	key.traits = traits_of(group);
	for (unsigned i = 0; i < group->count; i++)
		key.members[i] = group->members[i];
	return map_find(&router->hops->shared, &key, key_size(group));
}

int hop_acquire(struct router *router, const struct hop_group *group, oh_hop *hop,
		struct oh_error *error)
{
	struct hops *all = router->hops;
	struct given *given = find_shared(router, group);
	int rc;

	if (given) {
		all->entries[given->hop].holds++;
		*hop = given->hop;
		return 0;
	}
	rc = hop_create_private(router, group, hop, error);
	if (rc < 0)
		return rc;
	given = all->entries[*hop].given;
	if (map_add(&all->shared, &given->node, &given->traits, key_size(group)) < 0) {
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

int hop_acquire_vrf(struct router *router, vrf_id vrf, oh_hop *hop, struct oh_error *error)
{
	return hop_acquire(router, &(struct hop_group){ROUTE_VRF, .vrf = vrf}, hop, error);
}

static bool has_routes(const struct router *router, oh_hop hop)
{
	const struct oh_lpm *draft = vrf_get(router, VRF_DEFAULT)->draft;

	return oh_lpm_hop_uses(router->rib, hop) || oh_lpm_pool_hop_uses(router->ribs, hop) ||
	       (draft && oh_lpm_hop_uses(draft, hop)) ||
	       (router->drafts && oh_lpm_pool_hop_uses(router->drafts, hop));
}

/* The number may be reused at once: LPMs are settled before any publish, so none sees it twice. */
static void reclaim_if_unused(struct router *router, oh_hop hop)
{
	struct hops *all = router->hops;
	struct entry *entry = &all->entries[hop];

	if (!entry->binding || entry->holds || has_routes(router, hop))
		return;
	if (entry->shared)
		map_remove(&all->shared, &entry->given->node);
	unbind(router, entry->binding);
	forget(router, entry->given);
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

oh_hop hop_next_shared(const struct router *router, oh_hop after)
{
	for (unsigned hop = after + 1; hop < router->hops->end; hop++)
		if (router->hops->entries[hop].shared)
			return hop;
	return OH_HOP_NONE;
}

bool hop_is_held(const struct router *router, oh_hop hop)
{
	return router->hops->entries[hop].holds;
}

static bool same_paths(const struct hop_group *a, const struct hop_group *b)
{
	return a->type == b->type && a->count == b->count && a->mtu == b->mtu &&
	       memcmp(a->members, b->members, a->count * sizeof(*a->members)) == 0;
}

/* Each of these three returns its cost, as STEP_MEMBERS counts. */
static unsigned resolve(struct router *router, oh_hop hop)
{
	const struct entry *entry = &router->hops->entries[hop];
	struct paths paths;

	if (!entry->given->recursive)
		return 0;
	recursion_resolve(router, hop_as_given, hop, &entry->given->group, &paths);
	if (!same_paths(&paths.group, &entry->binding->group)) {
		if (bind_to(router, hop, &paths.group, NULL) < 0)
			router->stale.recursion = true;
		ROUTER_NOTIFY(delivery_changed, router, hop);
	}
	ROUTER_NOTIFY(hop_resolved, router, hop);
	return entry->given->group.count * RESOLVING;
}

static unsigned judge(struct router *router, oh_hop hop)
{
	ROUTER_NOTIFY(delivery_changed, router, hop);
	return hop_group(router, hop)->count;
}

static unsigned share(struct router *router, oh_hop hop)
{
	struct binding *binding = router->hops->entries[hop].binding;

	return binding->group.count * (binding_share(router, binding) ? SHARING : 1);
}

/* Returns what is left of `budget`. */
static int go_round(struct router *router, struct round *round, int budget,
		    unsigned (*visit)(struct router *router, oh_hop hop))
{
	const struct hops *all = router->hops;

	for (; round->left && budget > 0; round->left--, budget--) {
		round->at = round->at ? round->at - 1 : round->end - 1;
		if (all->entries[round->at].binding)
			budget -= visit(router, round->at);
	}
	return budget;
}

/* Workers avoid a dead member by themselves, so whole groups that have died come first. */
void hops_refresh(struct router *router)
{
	struct hops *all = router->hops;
	int budget = router->running ? STEP_MEMBERS : INT_MAX;

	if (all->recursive && (router->stale.recursion || router->stale.health))
		all->resolving.left = all->resolving.end = all->end;
	router->stale.recursion = false;
	go_round(router, &all->resolving, budget, resolve);

	if (router->stale.health)
		all->judging.left = all->judging.end = all->sharing.left = all->sharing.end =
			all->end;
	router->stale.health = false;
	budget = go_round(router, &all->judging, budget, judge);
	go_round(router, &all->sharing, budget, share);
}

bool hops_are_refreshed(const struct router *router)
{
	return !router->hops->sharing.left && !router->hops->resolving.left;
}

const struct hop_group *hop_as_given(const struct router *router, oh_hop hop)
{
	const struct given *given = router->hops->entries[hop].given;

	return given ? &given->group : NULL;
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
	return group->type != ROUTE_UNICAST;
}
