/* SPDX-License-Identifier: BSD-3-Clause */
#include "app/router/address.h"

#include <stdlib.h>

#include "app/control/feature.h"
#include "app/datapath/decide.h"
#include "app/router/route.h"
#include "lib/base/mem.h"

#define ADDRESSES_MAX 30000 /* so that the counts in the locals table cannot overflow */

static struct {
	struct address *list;
	size_t count, room;
	struct oh_table *locals;
} self;

int addresses_start(struct oh_error *error)
{
	struct oh_table_params params = {.key_size = sizeof(struct oh_addr)};
	int rc = oh_table_create(router.store, &params, &self.locals, error);

	if (rc == 0)
		ROOT_SET(locals, oh_table_id(self.locals));
	return rc;
}

void addresses_stop(void)
{
	if (self.locals)
		oh_table_destroy(self.locals);
	free(self.list);
	memset(&self, 0, sizeof(self));
}

const struct address *address_at(size_t index)
{
	return index < self.count ? &self.list[index] : NULL;
}

const struct oh_table *addresses_table(void)
{
	return self.locals;
}

iface_id address_subnet_of(const struct oh_addr *addr)
{
	const struct address *best = NULL;

	for (const struct address *at = self.list; at && at < self.list + self.count; at++)
		if (at->iface != IFACE_NONE && oh_prefix_contains(&at->prefix, addr) &&
		    (!best || at->prefix.length > best->prefix.length))
			best = at;
	return best ? best->iface : IFACE_NONE;
}

/* 127.0.0.1 is one of the kernel's addresses, but no packet from a wire may reach it. */
static bool is_reachable(const struct address *address)
{
	return !addr_is_martian(&address->prefix.addr) || addr_is_link_local(&address->prefix.addr);
}

/* RFC 3021: a /31 has none. */
static bool has_broadcast(const struct address *address)
{
	return address->prefix.addr.family == OH_IPV4 && address->prefix.length < 31 &&
	       address->iface != IFACE_NONE;
}

static int count_owner(const struct oh_addr *addr, uint32_t change)
{
	uint32_t owners = oh_table_get(self.locals, addr);

	owners = (owners == OH_TABLE_MISS ? 0 : owners) + change;
	return owners ? oh_table_set(self.locals, addr, owners)
		      : oh_table_delete(self.locals, addr);
}

/* `sign` is 1 or -1. Taking away cannot fail. */
static int count_locals(const struct address *address, int sign)
{
	struct oh_addr broadcast = oh_prefix_last(&address->prefix);
	int rc;

	if (!is_reachable(address))
		return 0;
	rc = count_owner(&address->prefix.addr, sign * LOCAL_ADDRESS);
	if (rc < 0 || !has_broadcast(address))
		return rc;
	rc = count_owner(&broadcast, sign * LOCAL_BROADCAST);
	if (rc < 0)
		count_owner(&address->prefix.addr, -LOCAL_ADDRESS);
	return rc;
}

/* Points a subnet's connected route at the first static address in it, or removes the route. */
static int update_connected_route(const struct oh_prefix *prefix, struct oh_error *error)
{
	struct oh_route route = {.prefix = *prefix, .source = SOURCE_CONNECTED};
	int rc;

	if (addr_is_link_local(&prefix->addr))
		return 0;
	oh_prefix_mask(&route.prefix);
	for (const struct address *at = self.list; at < self.list + self.count; at++) {
		struct nexthop on_link = {.iface = at->iface, .weight = 1};

		if (at->origins & ORIGIN_STATIC && at->prefix.length == prefix->length &&
		    oh_prefix_contains(&at->prefix, &prefix->addr))
			return route_set(&route, &(struct hop_group){ROUTE_UNICAST, 1, &on_link},
					 error);
	}
	rc = route_delete(&route, error);
	return rc == -ENOENT ? 0 : rc;
}

static struct address *find(iface_id iface, const struct oh_prefix *prefix)
{
	for (size_t i = 0; i < self.count; i++)
		if (self.list[i].iface == iface && oh_prefix_equal(&self.list[i].prefix, prefix))
			return &self.list[i];
	return NULL;
}

static struct address *append(iface_id iface, const struct oh_prefix *prefix)
{
	struct address address = {*prefix, iface};

	if (self.count == self.room) {
		struct address *list =
			oh_realloc_array(self.list, 2 * self.room + 8, sizeof(*list));

		if (!list)
			return NULL;
		self.list = list;
		self.room = 2 * self.room + 8;
	}
	if (count_locals(&address, 1) < 0)
		return NULL;
	self.list[self.count] = address;
	return &self.list[self.count++];
}

static void remove_if_unowned(struct address *address)
{
	ifaces_changed();
	if (address->origins)
		return;
	count_locals(address, -1);
	self.count--;
	memmove(address, address + 1, (self.list + self.count - address) * sizeof(*address));
}

int address_add(iface_id iface, const struct oh_prefix *prefix, enum origin origin,
		struct oh_error *error)
{
	struct address *address = find(iface, prefix);
	int rc = 0;

	if (address && address->origins & origin)
		return oh_fail(error, EEXIST, "the interface has %s already",
			       oh_prefix_text(prefix).s);
	if (!address && self.count == ADDRESSES_MAX)
		return oh_fail(error, ENOSPC, "there are %d addresses already", ADDRESSES_MAX);
	if (!address && !(address = append(iface, prefix)))
		return oh_fail_memory(error);
	address->origins |= origin;
	if (origin == ORIGIN_STATIC) {
		rc = update_connected_route(prefix, error);
		if (rc == 0)
			rc = modules_address_added(address, error);
	}
	if (rc < 0) {
		address->origins &= ~origin;
		update_connected_route(prefix, NULL);
	}
	remove_if_unowned(address);
	return rc;
}

int address_delete(iface_id iface, const struct oh_prefix *prefix, enum origin origin,
		   struct oh_error *error)
{
	struct address *address = find(iface, prefix);

	if (!address || !(address->origins & origin))
		return oh_fail(error, ENOENT, "the interface has no %saddress %s",
			       address ? "static " : "", oh_prefix_text(prefix).s);
	address->origins &= ~origin;
	if (origin == ORIGIN_STATIC) {
		int rc = update_connected_route(prefix, error);

		if (rc < 0) {
			address->origins |= origin;
			return rc;
		}
		MODULES_CALL(address_removed, address);
	}
	remove_if_unowned(address);
	return 0;
}

void addresses_drop_iface(iface_id iface)
{
	for (size_t i = self.count; i-- > 0;) {
		struct address *address = &self.list[i];

		if (address->iface != iface)
			continue;
		address->origins = 0;
		/* Should this fail, the route stays and drops: its interface is down. */
		update_connected_route(&address->prefix, NULL);
		remove_if_unowned(address);
	}
}

static int add_to_filter(void *filter, const void *key, uint32_t owners OH_UNUSED)
{
	const struct oh_addr *addr = key;
	uint32_t bit = local_filter_bit(local_filter_word(addr->bytes, addr->family));

	((uint32_t *)filter)[bit / 32] |= UINT32_C(1) << bit % 32;
	return 0;
}

static void offer_source(struct dp_iface *iface, const struct oh_addr *addr)
{
	if (!iface->has_address[addr->family])
		iface->address[addr->family] = *addr;
	iface->has_address[addr->family] = true;
}

void addresses_settle(struct dp_iface *ifaces, size_t count)
{
	struct dp_root *root = router_root();
	struct dp_iface *anywhere = &ifaces[IFACE_NONE];

	memset(root->local_filter, 0, sizeof(root->local_filter));
	oh_table_walk(self.locals, add_to_filter, root->local_filter);

	for (size_t i = 0; i < self.count; i++)
		if (!addr_is_martian(&self.list[i].prefix.addr))
			offer_source(&ifaces[self.list[i].iface], &self.list[i].prefix.addr);
	/* RFC 1812 4.3.2.4: an unnumbered link borrows an address, by preference one on lo. */
	for (enum oh_family family = 0; family < OH_FAMILIES; family++) {
		for (size_t id = 0; id < count; id++)
			if (ifaces[id].has_address[family])
				offer_source(anywhere, &ifaces[id].address[family]);
		for (size_t id = 0; id < count && anywhere->has_address[family]; id++)
			if (ifaces[id].host)
				offer_source(&ifaces[id], &anywhere->address[family]);
	}
}
