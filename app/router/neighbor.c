/* SPDX-License-Identifier: BSD-3-Clause */
#include "app/router/neighbor.h"

#include <stdlib.h>

#include "app/datapath/multipath.h"
#include "app/router/address.h"
#include "lib/base/mem.h"

/* Lower indices are the adjacencies that belong to no neighbor. */
#define FIRST_ADJACENCY ADJ_ON_LINK

struct neighbors {
	struct neighbor *entries; /* by adjacency; a free one has `adjacency` 0 */
	uint32_t end, room;
	uint32_t free;		       /* a list through `users` */
	uint32_t first_on[IFACES_MAX]; /* or 0 */
	struct address_table table;
	struct oh_segment *online;
};

int neighbors_create(struct router *router)
{
	struct neighbors *all = router->neighbors = oh_alloc(sizeof(*all));

	if (!all || address_table_create(router, &all->table, router_root(router)->neighbors) < 0)
		return -ENOMEM;
	all->online =
		oh_segment_create(router->store, FIRST_ADJACENCY * sizeof(struct dp_adjacency));
	if (!all->online)
		return -ENOMEM;
	for (all->end = 0; all->end < FIRST_ADJACENCY; all->end++) {
		struct dp_adjacency adjacency;

		dp_adjacency_init(&adjacency, all->end, IFACE_NONE, NULL, &(struct oh_addr){0},
				  NULL);
		segment_write(all->online, all->end, &adjacency, sizeof(adjacency));
	}
	ROOT_SET(router, adjacencies, all->online->id);
	return 0;
}

void neighbors_destroy(struct router *router)
{
	if (!router->neighbors)
		return;
	address_table_destroy(&router->neighbors->table);
	free(router->neighbors->entries);
	free(router->neighbors);
}

const struct address_table *neighbors_table(const struct router *router)
{
	return &router->neighbors->table;
}

static uint32_t scope_of(const struct neighbor_key *key)
{
	return (uint32_t)key->vrf << 16 | key->iface;
}

static struct neighbor *find_key(const struct router *router, const struct neighbor_key *key)
{
	const struct neighbors *all = router->neighbors;
	uint32_t index = address_table_get(&all->table, scope_of(key), &key->address);

	return index == OH_TABLE_MISS ? NULL : &all->entries[index];
}

static struct neighbor *find(const struct router *router, iface_id iface,
			     const struct oh_addr *addr)
{
	return find_key(router, &(struct neighbor_key){iface, VRF_DEFAULT, *addr});
}

const struct neighbor *neighbor_find(const struct router *router, iface_id iface,
				     const struct oh_addr *addr)
{
	return find(router, iface, addr);
}

const struct neighbor *neighbor_at(const struct router *router, uint32_t adjacency)
{
	return &router->neighbors->entries[adjacency];
}

const struct neighbor *neighbor_next(const struct router *router, uint32_t *cursor)
{
	const struct neighbors *all = router->neighbors;

	for (*cursor = OH_MAX(*cursor, FIRST_ADJACENCY); *cursor < all->end;)
		if (all->entries[(*cursor)++].adjacency)
			return &all->entries[*cursor - 1];
	return NULL;
}

const struct oh_mac *neighbor_mac(const struct neighbor *neighbor)
{
	if (neighbor->origins & ORIGIN_STATIC)
		return &neighbor->static_mac;
	return neighbor->origins ? &neighbor->kernel_mac : NULL;
}

bool neighbor_is_on_link(const struct neighbor *neighbor)
{
	return oh_addr_equal(&neighbor->key.address, &(struct oh_addr){0});
}

const struct dp_adjacency *neighbors_adjacencies(const struct router *router)
{
	return router->neighbors->online->data;
}

static const struct dp_adjacency *online_adjacency(const struct router *router, uint32_t index)
{
	return &neighbors_adjacencies(router)[index];
}

static enum health health_of(const struct router *router, const struct neighbor *neighbor,
			     enum adjacency_kind kind)
{
	const struct iface *egress = iface_get(router, neighbor->egress);

	if (!egress || !iface_has_link(egress))
		return HEALTH_DEAD;
	if (kind != ADJ_UNRESOLVED)
		return HEALTH_GOOD;
	return address_is_on_link(router, egress->id, &neighbor->key.address) ? HEALTH_UNRESOLVED
									      : HEALTH_DEAD;
}

bool gateway_is_on(const struct router *router, const struct iface *egress,
		   const struct oh_addr *addr)
{
	const struct neighbor *known = find(router, egress->id, addr);

	return egress->tunnel || oh_addr_equal(addr, &(struct oh_addr){0}) ||
	       (known && known->origins) || address_is_on_link(router, egress->id, addr);
}

enum health adjacency_health(const struct router *router, uint32_t adjacency)
{
	return health_of(router, neighbor_at(router, adjacency),
			 online_adjacency(router, adjacency)->kind);
}

static void write_adjacency(struct router *router, const struct neighbor *neighbor)
{
	const struct iface *egress = iface_get(router, neighbor->egress);
	const struct dp_iface *ifaces = ifaces_segment(router)->data;
	enum adjacency_kind kind = neighbor_is_on_link(neighbor) ? ADJ_ON_LINK : ADJ_UNRESOLVED;
	const struct neighbor *known = neighbor;
	const struct oh_mac *mac;
	struct dp_adjacency adjacency;

	if (neighbor->key.iface == IFACE_NONE)
		known = egress ? find(router, egress->id, &neighbor->key.address) : NULL;
	mac = known && iface_is_in_service(egress) ? neighbor_mac(known) : NULL;

	/* If the interface's entry is stale, the next settle writes both again. */
	dp_adjacency_init(&adjacency, mac ? ADJ_RESOLVED : kind, neighbor->egress,
			  egress ? &ifaces[egress->id] : NULL, &neighbor->key.address, mac);
	if (neighbor->users) {
		const struct dp_adjacency *former = online_adjacency(router, neighbor->adjacency);

		adjacency.identity = multipath_identity(
			egress && neighbor->key.iface != IFACE_NONE ? egress->name : "",
			&neighbor->key.address);
		adjacency.health = health_of(router, neighbor, adjacency.kind);
		adjacency.verdict |= adjacency.health == HEALTH_GOOD ? 0 : VERDICT_AILING;
		/* No group has yet relied on one that is only now becoming a next hop. */
		router->stale.health |= former->identity == adjacency.identity &&
					former->health != adjacency.health;
	}
	segment_write(router->neighbors->online, neighbor->adjacency, &adjacency,
		      sizeof(adjacency));
}

static iface_id egress_of(const struct router *router, const struct neighbor_key *key)
{
	return key->iface != IFACE_NONE ? key->iface
					: address_subnet_of(router, key->vrf, &key->address);
}

static int make_room(struct router *router)
{
	struct neighbors *all = router->neighbors;
	uint32_t room = 2 * all->end;
	struct neighbor *entries;

	if (all->free || all->end < all->room)
		return 0;
	if (segment_reserve(&all->online, room, sizeof(struct dp_adjacency)) < 0 ||
	    !(entries = oh_realloc_array(all->entries, room, sizeof(*entries))))
		return -ENOMEM;
	all->entries = entries;
	all->room = room;
	return 0;
}

/* Puts it first or last among those of its interface. */
static void join(struct neighbors *all, struct neighbor *neighbor)
{
	uint32_t *first = &all->first_on[neighbor->key.iface], index = neighbor->adjacency;

	neighbor->next = *first ? *first : index;
	neighbor->prev = *first ? all->entries[*first].prev : index;
	all->entries[neighbor->prev].next = index;
	all->entries[neighbor->next].prev = index;
	if (!*first || neighbor->users)
		*first = index;
}

static void leave(struct neighbors *all, const struct neighbor *neighbor)
{
	uint32_t *first = &all->first_on[neighbor->key.iface];

	all->entries[neighbor->next].prev = neighbor->prev;
	all->entries[neighbor->prev].next = neighbor->next;
	if (*first == neighbor->adjacency)
		*first = neighbor->next == *first ? 0 : neighbor->next;
}

static int find_or_create(struct router *router, struct neighbor_key key,
			  struct neighbor **neighbor, struct oh_error *error)
{
	struct neighbors *all = router->neighbors;
	uint32_t index = all->free ? all->free : all->end;

	*neighbor = find_key(router, &key);
	if (*neighbor)
		return 0;
	if (address_table_count(&all->table) == NEIGHBORS_MAX)
		return oh_fail(error, ENOSPC, "there are %d neighbors already", NEIGHBORS_MAX);
	if (make_room(router) < 0 ||
	    address_table_set(&all->table, scope_of(&key), &key.address, index) < 0)
		return oh_fail_memory(error);
	if (all->free)
		all->free = all->entries[index].users;
	else
		all->end++;
	*neighbor = &all->entries[index];
	**neighbor = (struct neighbor){
		.key = key, .egress = egress_of(router, &key), .adjacency = index};
	join(all, *neighbor);
	if (key.iface != IFACE_NONE)
		iface_hold(iface_get(router, key.iface));
	return 0;
}

static void remove_if_unused(struct router *router, struct neighbor *neighbor)
{
	struct neighbors *all = router->neighbors;
	struct iface *iface = iface_get(router, neighbor->key.iface);
	uint32_t index = neighbor->adjacency;

	if (neighbor->origins || neighbor->users)
		return;
	address_table_set(&all->table, scope_of(&neighbor->key), &neighbor->key.address,
			  OH_TABLE_MISS);
	leave(all, neighbor);
	*neighbor = (struct neighbor){.users = all->free};
	all->free = index;
	if (iface)
		iface_release(router, iface);
}

static void mac_changed(struct router *router, struct neighbor *neighbor)
{
	vrf_id vrf = iface_get(router, neighbor->key.iface)->vrf->id;
	const struct neighbor *gateway =
		find_key(router, &(struct neighbor_key){IFACE_NONE, vrf, neighbor->key.address});

	write_adjacency(router, neighbor);
	if (gateway)
		write_adjacency(router, gateway);
	remove_if_unused(router, neighbor);
}

int neighbor_set(struct router *router, iface_id iface, const struct oh_addr *addr,
		 const struct oh_mac *mac, enum origin origin, struct oh_error *error)
{
	struct neighbor *neighbor;
	int rc;

	if (oh_addr_equal(addr, &(struct oh_addr){0}))
		return oh_fail(error, EINVAL, "0.0.0.0 cannot be a neighbor");
	rc = find_or_create(router, (struct neighbor_key){iface, VRF_DEFAULT, *addr}, &neighbor,
			    error);
	if (rc < 0)
		return rc;
	neighbor->origins |= origin;
	*(origin == ORIGIN_STATIC ? &neighbor->static_mac : &neighbor->kernel_mac) = *mac;
	mac_changed(router, neighbor);
	return 0;
}

bool neighbor_clear(struct router *router, iface_id iface, const struct oh_addr *addr,
		    enum origin origin)
{
	struct neighbor *neighbor = find(router, iface, addr);

	if (!neighbor || !(neighbor->origins & origin))
		return false;
	neighbor->origins &= ~origin;
	mac_changed(router, neighbor);
	return true;
}

/* 0 after the last. */
static uint32_t next_on_iface(const struct neighbors *all, const struct neighbor *neighbor)
{
	return neighbor->next == all->first_on[neighbor->key.iface] ? 0 : neighbor->next;
}

void neighbors_drop_iface(struct router *router, iface_id iface)
{
	struct neighbors *all = router->neighbors;

	for (uint32_t index = all->first_on[iface]; index;) {
		struct neighbor *neighbor = &all->entries[index];

		index = next_on_iface(all, neighbor);
		neighbor->origins = 0;
		mac_changed(router, neighbor);
	}
}

static void announce_gateway(struct router *router, const struct neighbor *neighbor)
{
	if (!neighbor_is_on_link(neighbor))
		ROUTER_NOTIFY(gateways_changed, router);
}

/* It has become a gateway, or ceased to be one. */
static void change_role(struct router *router, struct neighbor *neighbor)
{
	leave(router->neighbors, neighbor);
	join(router->neighbors, neighbor);
	write_adjacency(router, neighbor);
	announce_gateway(router, neighbor);
}

int neighbor_acquire(struct router *router, iface_id iface, const struct oh_addr *addr,
		     uint32_t *adjacency, struct oh_error *error)
{
	return neighbor_acquire_in(router, VRF_DEFAULT, iface, addr, adjacency, error);
}

int neighbor_acquire_in(struct router *router, vrf_id vrf, iface_id iface,
			const struct oh_addr *addr, uint32_t *adjacency, struct oh_error *error)
{
	struct neighbor_key key = {iface, iface == IFACE_NONE ? vrf : VRF_DEFAULT, *addr};
	struct neighbor *neighbor;
	int rc = find_or_create(router, key, &neighbor, error);

	if (rc < 0)
		return rc;
	*adjacency = neighbor->adjacency;
	if (neighbor->users++ == 0)
		change_role(router, neighbor);
	return 0;
}

void neighbor_release(struct router *router, uint32_t adjacency)
{
	struct neighbor *neighbor = &router->neighbors->entries[adjacency];

	if (--neighbor->users == 0)
		change_role(router, neighbor);
	remove_if_unused(router, neighbor);
}

void neighbors_refresh(struct router *router, iface_id iface, bool hosts)
{
	struct neighbors *all = router->neighbors;

	for (uint32_t index = all->first_on[iface]; index && (hosts || all->entries[index].users);
	     index = next_on_iface(all, &all->entries[index])) {
		struct neighbor *neighbor = &all->entries[index];
		iface_id before = neighbor->egress;

		neighbor->egress = egress_of(router, &neighbor->key);
		write_adjacency(router, neighbor);
		if (neighbor->egress != before)
			announce_gateway(router, neighbor);
	}
}
