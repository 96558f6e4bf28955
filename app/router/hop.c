/* SPDX-License-Identifier: BSD-3-Clause */
#include "app/router/hop.h"

#include <stdlib.h>

#include <xxhash.h>

#include "app/router/multipath.h"
#include "app/router/neighbor.h"
#include "lib/base/mem.h"

#define CHAINS 65536

const char *const route_type_names[ROUTE_TYPES] = {"unicast", "blackhole", "unreachable",
						   "prohibit", "foreign"};

/* A group, with the adjacencies that it keeps alive. */
struct binding {
	struct hop_group group;
	uint32_t multipath; /* its slot, if it has several members */
	uint64_t usable;    /* the members that its buckets were shared among */
	uint32_t *adjacencies;
	struct nexthop members[];
};

struct entry {
	struct binding *binding; /* NULL: the number is free */
	uint32_t holds;
	oh_hop next; /* in its hash chain */
	bool shared;
};

static struct {
	struct entry entries[OH_HOP_MAX + 1];
	oh_hop chains[CHAINS];
	unsigned end, lowest_free, in_use;
	bool slot_taken[OH_HOP_MAX + 1]; /* one more than numbers, for hop_update() */
	struct oh_segment *online, *multipaths;
	bool health_changed;
} self;

int hops_start(void)
{
	self.end = self.lowest_free = OH_HOP_NONE + 1;
	self.online = oh_segment_create(router.store, sizeof(struct dp_hop));
	self.multipaths = oh_segment_create(router.store, sizeof(struct dp_multipath));
	if (!self.online || !self.multipaths)
		return -ENOMEM;
	ROOT_SET(hops, self.online->id);
	ROOT_SET(multipaths, self.multipaths->id);
	return 0;
}

void hops_stop(void)
{
	for (unsigned hop = 0; hop < self.end; hop++)
		free(self.entries[hop].binding);
	memset(&self, 0, sizeof(self));
}

/* The members in the best health: traffic avoids the others for as long as it can. */
static uint64_t usable_members(const struct binding *binding)
{
	uint64_t by_health[HEALTH_GOOD + 1] = {0};
	enum health best = HEALTH_GOOD;

	for (unsigned i = 0; i < binding->group.count; i++)
		by_health[adjacency_health(binding->adjacencies[i])] |= UINT64_C(1) << i;
	while (!by_health[best])
		best--;
	return by_health[best];
}

static void write_multipath(struct binding *binding)
{
	uint64_t usable = usable_members(binding);
	struct dp_multipath online;

	if (usable == binding->usable)
		return;
	binding->usable = usable;
	online = (struct dp_multipath){.count = binding->group.count};
	memcpy(online.adjacencies, binding->adjacencies, online.count * sizeof(uint32_t));
	multipath_share(&binding->group, usable, online.buckets);
	segment_write(self.multipaths, binding->multipath, &online, sizeof(online));
}

static void release_binding(struct binding *binding)
{
	for (unsigned i = 0; i < binding->group.count; i++)
		neighbor_release(binding->adjacencies[i]);
	if (binding->usable)
		self.slot_taken[binding->multipath] = false;
	free(binding);
}

static int take_multipath_slot(struct binding *binding, struct oh_error *error)
{
	const bool *slot = memchr(self.slot_taken, false, sizeof(self.slot_taken));

	binding->multipath = slot - self.slot_taken;
	if (segment_reserve(&self.multipaths, binding->multipath + 1, sizeof(struct dp_multipath)) <
	    0)
		return oh_fail_memory(error);
	self.slot_taken[binding->multipath] = true;
	write_multipath(binding);
	return 0;
}

static int create_binding(const struct hop_group *group, struct binding **created,
			  struct oh_error *error)
{
	size_t size = oh_round_up(group->count * sizeof(struct nexthop), sizeof(uint32_t));
	struct binding *binding =
		oh_alloc(sizeof(*binding) + size + group->count * sizeof(uint32_t));
	int rc = 0;

	if (!binding)
		return oh_fail_memory(error);
	binding->group = (struct hop_group){group->type, 0, binding->members};
	binding->adjacencies = (uint32_t *)((char *)binding->members + size);
	for (unsigned i = 0; i < group->count && rc == 0; i++) {
		binding->members[i] = group->members[i];
		rc = neighbor_acquire(group->members[i].iface, &group->members[i].via,
				      &binding->adjacencies[i], error);
		binding->group.count += rc == 0;
	}
	if (rc == 0 && group->count > 1)
		rc = take_multipath_slot(binding, error);
	if (rc < 0)
		release_binding(binding);
	else
		*created = binding;
	return rc;
}

int hop_update(oh_hop hop, const struct hop_group *group, struct oh_error *error)
{
	static const uint32_t fixed[ROUTE_TYPES] = {
		[ROUTE_UNICAST] = ADJ_MULTIPATH,       [ROUTE_BLACKHOLE] = ADJ_BLACKHOLE,
		[ROUTE_UNREACHABLE] = ADJ_UNREACHABLE, [ROUTE_PROHIBIT] = ADJ_PROHIBIT,
		[ROUTE_FOREIGN] = ADJ_FOREIGN,
	};
	struct binding *old = self.entries[hop].binding, *binding;
	struct dp_hop online;
	int rc = create_binding(group, &binding, error);

	if (rc < 0)
		return rc;
	online.adjacency = group->count == 1 ? binding->adjacencies[0] : fixed[group->type];
	online.multipath = binding->multipath;
	segment_write(self.online, hop, &online, sizeof(online));
	self.entries[hop].binding = binding;
	if (old)
		release_binding(old);
	return 0;
}

int hop_create_private(const struct hop_group *group, oh_hop *hop, struct oh_error *error)
{
	int rc;

	if (self.in_use == OH_HOP_MAX)
		hops_sweep();
	if (self.in_use == OH_HOP_MAX)
		return oh_fail(error, ENOSPC,
			       "all %d next-hop groups are in use; routes with the same next hops "
			       "share one",
			       OH_HOP_MAX);
	while (self.entries[self.lowest_free].binding)
		self.lowest_free++;
	if (segment_reserve(&self.online, self.lowest_free + 1, sizeof(struct dp_hop)) < 0)
		return oh_fail_memory(error);
	rc = hop_update(self.lowest_free, group, error);
	if (rc < 0)
		return rc;
	*hop = self.lowest_free;
	self.entries[*hop].holds = 1;
	self.end = OH_MAX(self.end, *hop + 1U);
	self.in_use++;
	return 0;
}

static oh_hop *chain_of(const struct hop_group *group)
{
	size_t size = group->count * sizeof(struct nexthop);

	return &self.chains[XXH64(group->members, size, group->type) % CHAINS];
}

static bool groups_equal(const struct hop_group *a, const struct hop_group *b)
{
	return a->type == b->type && a->count == b->count &&
	       (!a->count || memcmp(a->members, b->members, a->count * sizeof(*a->members)) == 0);
}

int hop_acquire(const struct hop_group *group, oh_hop *hop, struct oh_error *error)
{
	oh_hop *chain = chain_of(group);
	int rc;

	for (oh_hop each = *chain; each; each = self.entries[each].next) {
		if (groups_equal(hop_group(each), group)) {
			self.entries[each].holds++;
			*hop = each;
			return 0;
		}
	}
	rc = hop_create_private(group, hop, error);
	if (rc < 0)
		return rc;
	self.entries[*hop].shared = true;
	self.entries[*hop].next = *chain;
	*chain = *hop;
	return 0;
}

int hop_acquire_gateway(const struct oh_addr *gateway, oh_hop *hop, struct oh_error *error)
{
	struct nexthop member = {.via = *gateway, .weight = 1};

	return hop_acquire(&(struct hop_group){ROUTE_UNICAST, 1, &member}, hop, error);
}

/*
 * The number may be reused at once: the LPM is settled before any publish, so none sees it twice.
 */
static void reclaim_if_unused(oh_hop hop)
{
	struct entry *entry = &self.entries[hop];

	if (!entry->binding || entry->holds || oh_lpm_hop_uses(router.lpm, hop) ||
	    (router.other_lpm && oh_lpm_hop_uses(router.other_lpm, hop)))
		return;
	if (entry->shared) {
		oh_hop *link = chain_of(&entry->binding->group);

		while (*link != hop)
			link = &self.entries[*link].next;
		*link = entry->next;
	}
	release_binding(entry->binding);
	*entry = (struct entry){0};
	self.lowest_free = OH_MIN(self.lowest_free, hop);
	self.in_use--;
}

void hop_release(oh_hop hop)
{
	self.entries[hop].holds--;
	reclaim_if_unused(hop);
}

void hops_sweep(void)
{
	for (unsigned hop = 0; hop < self.end; hop++)
		reclaim_if_unused(hop);
}

size_t hops_in_use(void)
{
	return self.in_use;
}

void hops_health_changed(void)
{
	self.health_changed = true;
}

void hops_settle(void)
{
	for (unsigned hop = 0; self.health_changed && hop < self.end; hop++)
		if (self.entries[hop].binding && self.entries[hop].binding->usable)
			write_multipath(self.entries[hop].binding);
	self.health_changed = false;
}

const struct hop_group *hop_group(oh_hop hop)
{
	return self.entries[hop].binding ? &self.entries[hop].binding->group : NULL;
}

iface_id hop_member_egress(oh_hop hop, unsigned member)
{
	return neighbor_at(self.entries[hop].binding->adjacencies[member])->egress;
}

bool hop_names_removed_iface(oh_hop hop)
{
	const struct hop_group *group = hop_group(hop);

	for (unsigned i = 0; i < group->count; i++)
		if (group->members[i].iface != IFACE_NONE &&
		    !iface_get(group->members[i].iface)->port)
			return true;
	return false;
}

static json_t *describe_member(oh_hop hop, unsigned index)
{
	const struct hop_group *group = hop_group(hop);
	const struct nexthop *member = &group->members[index];
	const struct iface *egress = iface_get(hop_member_egress(hop, index));
	json_t *object = json_object();

	if (nexthop_has_gateway(member))
		json_object_set_new(object, "via", json_string(oh_addr_text(&member->via).s));
	json_object_set_new(object, "dev", egress ? json_string(egress->name) : json_null());
	if (group->count > 1 || member->weight != 1)
		json_object_set_new(object, "weight", json_integer(member->weight));
	return object;
}

void hop_describe(oh_hop hop, json_t *object)
{
	const struct hop_group *group = hop_group(hop);
	json_t *members = json_array();

	for (unsigned i = 0; i < group->count; i++)
		json_array_append_new(members, describe_member(hop, i));
	json_object_set_new(object, "type", json_string(route_type_names[group->type]));
	json_object_set_new(object, "nexthops", members);
}
