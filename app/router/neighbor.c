/* SPDX-License-Identifier: BSD-3-Clause */
#include "app/router/neighbor.h"

#include <stdlib.h>

#include "app/control/feature.h"
#include "app/router/address.h"
#include "app/router/hop.h"
#include "lib/base/mem.h"

/* Lower indices are the adjacencies that belong to no neighbor. */
#define FIRST_ADJACENCY ADJ_ON_LINK

static struct {
	struct neighbor *entries; /* by adjacency; a free one has `adjacency` 0 */
	uint32_t end, room;
	uint32_t free; /* a list through `users` */
	struct oh_table *table;
	struct oh_segment *online;
} self;

int neighbors_start(struct oh_error *error)
{
	struct oh_table_params params = {.key_size = sizeof(struct dp_neighbor_key)};
	int rc = oh_table_create(router.store, &params, &self.table, error);

	if (rc < 0)
		return rc;
	self.online =
		oh_segment_create(router.store, FIRST_ADJACENCY * sizeof(struct dp_adjacency));
	if (!self.online)
		return oh_fail_memory(error);
	for (self.end = 0; self.end < FIRST_ADJACENCY; self.end++)
		segment_write(self.online, self.end, &(struct dp_adjacency){.kind = self.end},
			      sizeof(struct dp_adjacency));
	ROOT_SET(neighbors, oh_table_id(self.table));
	ROOT_SET(adjacencies, self.online->id);
	return 0;
}

void neighbors_stop(void)
{
	if (self.table)
		oh_table_destroy(self.table);
	free(self.entries);
	memset(&self, 0, sizeof(self));
}

const struct oh_table *neighbors_table(void)
{
	return self.table;
}

static struct neighbor *find(iface_id iface, const struct oh_addr *addr)
{
	uint32_t index = oh_table_get(self.table, &(struct dp_neighbor_key){iface, *addr});

	return index == OH_TABLE_MISS ? NULL : &self.entries[index];
}

const struct neighbor *neighbor_find(iface_id iface, const struct oh_addr *addr)
{
	return find(iface, addr);
}

const struct neighbor *neighbor_at(uint32_t adjacency)
{
	return &self.entries[adjacency];
}

const struct neighbor *neighbor_next(uint32_t *cursor)
{
	for (*cursor = OH_MAX(*cursor, FIRST_ADJACENCY); *cursor < self.end;)
		if (self.entries[(*cursor)++].adjacency)
			return &self.entries[*cursor - 1];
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

static const struct dp_adjacency *online_adjacency(uint32_t index)
{
	return (const struct dp_adjacency *)self.online->data + index;
}

enum health adjacency_health(uint32_t adjacency)
{
	const struct iface *egress = iface_get(self.entries[adjacency].egress);

	if (!egress || !iface_has_link(egress))
		return HEALTH_DEAD;
	return online_adjacency(adjacency)->kind == ADJ_UNRESOLVED ? HEALTH_UNRESOLVED
								   : HEALTH_GOOD;
}

static void write_adjacency(const struct neighbor *neighbor)
{
	const struct iface *egress = iface_get(neighbor->egress);
	const struct neighbor *known = neighbor;
	const struct oh_mac *mac;
	struct dp_adjacency adjacency;

	if (neighbor->key.iface == IFACE_NONE)
		known = egress ? find(egress->id, &neighbor->key.address) : NULL;
	mac = known && egress && egress->port ? neighbor_mac(known) : NULL;

	memset(&adjacency, 0, sizeof(adjacency));
	adjacency.kind = neighbor_is_on_link(neighbor) ? ADJ_ON_LINK : ADJ_UNRESOLVED;
	adjacency.iface = neighbor->egress;
	adjacency.address = neighbor->key.address;
	if (mac) {
		adjacency.kind = ADJ_RESOLVED;
		adjacency.destination = *mac;
		adjacency.source = *iface_mac(egress);
		adjacency.port = egress->port->index;
		if (iface_is_up(egress) && !egress->vlan)
			adjacency.plain_limit = ETHER_HEADER + egress->mtu;
	}
	if (neighbor->users && adjacency.kind != online_adjacency(neighbor->adjacency)->kind)
		hops_health_changed();
	segment_write(self.online, neighbor->adjacency, &adjacency, sizeof(adjacency));
}

static iface_id egress_of(const struct dp_neighbor_key *key)
{
	return key->iface != IFACE_NONE ? key->iface : address_subnet_of(&key->address);
}

static int make_room(void)
{
	uint32_t room = 2 * self.end;
	struct neighbor *entries;

	if (self.free || self.end < self.room)
		return 0;
	if (segment_reserve(&self.online, room, sizeof(struct dp_adjacency)) < 0 ||
	    !(entries = oh_realloc_array(self.entries, room, sizeof(*entries))))
		return -ENOMEM;
	self.entries = entries;
	self.room = room;
	return 0;
}

static int find_or_create(iface_id iface, const struct oh_addr *addr, struct neighbor **neighbor,
			  struct oh_error *error)
{
	struct dp_neighbor_key key = {iface, *addr};
	uint32_t index = self.free ? self.free : self.end;

	*neighbor = find(iface, addr);
	if (*neighbor)
		return 0;
	if (oh_table_count(self.table) == NEIGHBORS_MAX)
		return oh_fail(error, ENOSPC, "there are %d neighbors already", NEIGHBORS_MAX);
	if (make_room() < 0 || oh_table_set(self.table, &key, index) < 0)
		return oh_fail_memory(error);
	if (self.free)
		self.free = self.entries[index].users;
	else
		self.end++;
	*neighbor = &self.entries[index];
	**neighbor = (struct neighbor){.key = key, .egress = egress_of(&key), .adjacency = index};
	if (iface != IFACE_NONE)
		iface_get(iface)->users++;
	return 0;
}

static void remove_if_unused(struct neighbor *neighbor)
{
	struct iface *iface = iface_get(neighbor->key.iface);
	uint32_t index = neighbor->adjacency;

	if (neighbor->origins || neighbor->users)
		return;
	oh_table_delete(self.table, &neighbor->key);
	*neighbor = (struct neighbor){.users = self.free};
	self.free = index;
	if (iface) {
		iface->users--;
		iface_collect(iface);
	}
}

static void mac_changed(struct neighbor *neighbor)
{
	const struct neighbor *gateway = find(IFACE_NONE, &neighbor->key.address);

	write_adjacency(neighbor);
	if (gateway)
		write_adjacency(gateway);
	remove_if_unused(neighbor);
}

int neighbor_set(iface_id iface, const struct oh_addr *addr, const struct oh_mac *mac,
		 enum origin origin, struct oh_error *error)
{
	struct neighbor *neighbor;
	int rc;

	if (oh_addr_equal(addr, &(struct oh_addr){0}))
		return oh_fail(error, EINVAL, "0.0.0.0 cannot be a neighbor");
	rc = find_or_create(iface, addr, &neighbor, error);
	if (rc < 0)
		return rc;
	neighbor->origins |= origin;
	*(origin == ORIGIN_STATIC ? &neighbor->static_mac : &neighbor->kernel_mac) = *mac;
	mac_changed(neighbor);
	return 0;
}

bool neighbor_clear(iface_id iface, const struct oh_addr *addr, enum origin origin)
{
	struct neighbor *neighbor = find(iface, addr);

	if (!neighbor || !(neighbor->origins & origin))
		return false;
	neighbor->origins &= ~origin;
	mac_changed(neighbor);
	return true;
}

void neighbors_drop_iface(iface_id iface)
{
	for (uint32_t i = FIRST_ADJACENCY; i < self.end; i++) {
		if (self.entries[i].origins && self.entries[i].key.iface == iface) {
			self.entries[i].origins = 0;
			mac_changed(&self.entries[i]);
		}
	}
}

static void announce_gateway(const struct neighbor *neighbor)
{
	if (!neighbor_is_on_link(neighbor))
		MODULES_CALL(gateway_changed, neighbor);
}

int neighbor_acquire(iface_id iface, const struct oh_addr *addr, uint32_t *adjacency,
		     struct oh_error *error)
{
	struct neighbor *neighbor;
	int rc = find_or_create(iface, addr, &neighbor, error);

	if (rc < 0)
		return rc;
	*adjacency = neighbor->adjacency;
	if (neighbor->users == 0)
		write_adjacency(neighbor);
	if (neighbor->users++ == 0)
		announce_gateway(neighbor);
	return 0;
}

void neighbor_release(uint32_t adjacency)
{
	if (--self.entries[adjacency].users == 0)
		announce_gateway(&self.entries[adjacency]);
	remove_if_unused(&self.entries[adjacency]);
}

void neighbors_refresh(void)
{
	for (uint32_t i = FIRST_ADJACENCY; i < self.end; i++) {
		struct neighbor *neighbor = &self.entries[i];
		iface_id before = neighbor->egress;

		if (!neighbor->adjacency)
			continue;
		neighbor->egress = egress_of(&neighbor->key);
		write_adjacency(neighbor);
		if (neighbor->egress != before)
			announce_gateway(neighbor);
	}
	hops_health_changed();
}
