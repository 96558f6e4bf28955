/* SPDX-License-Identifier: BSD-3-Clause */
#include "app/router/address.h"

#include <stdlib.h>
#include <utlist.h>

#include "app/datapath/view.h"
#include "app/router/locals.h"
#include "app/router/sources.h"
#include "lib/base/mem.h"

#define LENGTHS (128 + 1)

/* The layout of an address's key. A subnet's has no interface. */
struct key {
	iface_id iface;
	vrf_id vrf;
	struct oh_prefix prefix;
};

_Static_assert(sizeof(struct key) == 2 * sizeof(iface_id) + sizeof(struct oh_prefix), "no padding");

struct subnet {
	struct map_node node;
	struct key key;
	struct address *addresses; /* those in force */
	unsigned users;		   /* entries, and the list of changed subnets */
	bool changed;
	struct subnet *next, *prev; /* in that list */
};

struct addresses {
	struct map entries, subnets;
	struct address *in_force, *on_iface[IFACES_MAX];
	size_t in_force_count, not_local;
	unsigned subnets_of_length[OH_FAMILIES][LENGTHS];
	struct subnet *changed;
};

int addresses_create(struct router *router)
{
	router->addresses = oh_alloc(sizeof(*router->addresses));
	return router->addresses ? 0 : -ENOMEM;
}

void addresses_destroy(struct router *router)
{
	if (!router->addresses)
		return;
	map_free_items(&router->addresses->entries);
	map_free_items(&router->addresses->subnets);
	free(router->addresses);
}

static struct subnet *find_subnet(const struct addresses *all, vrf_id vrf, struct oh_prefix prefix)
{
	oh_prefix_mask(&prefix);
	return map_find(&all->subnets, &(struct key){IFACE_NONE, vrf, prefix}, sizeof(struct key));
}

static struct subnet *use_subnet(struct addresses *all, vrf_id vrf, const struct oh_prefix *address)
{
	struct subnet *subnet = find_subnet(all, vrf, *address);

	if (!subnet) {
		subnet = oh_alloc(sizeof(*subnet));
		if (!subnet)
			return NULL;
		subnet->key = (struct key){IFACE_NONE, vrf, *address};
		oh_prefix_mask(&subnet->key.prefix);
		if (map_add(&all->subnets, &subnet->node, &subnet->key, sizeof(subnet->key)) < 0) {
			free(subnet);
			return NULL;
		}
		all->subnets_of_length[address->addr.family][address->length]++;
	}
	subnet->users++;
	return subnet;
}

static void leave_subnet(struct addresses *all, struct subnet *subnet)
{
	if (!subnet || --subnet->users)
		return;
	all->subnets_of_length[subnet->key.prefix.addr.family][subnet->key.prefix.length]--;
	map_remove(&all->subnets, &subnet->node);
	free(subnet);
}

static void note_static_change(struct addresses *all, struct subnet *subnet)
{
	if (!subnet || subnet->changed)
		return;
	subnet->changed = true;
	subnet->users++;
	DL_APPEND(all->changed, subnet);
}

static bool has_link(const struct router *router, iface_id iface)
{
	return iface != IFACE_NONE && iface_has_link(iface_get(router, iface));
}

/* That of its oldest address of these origins; by preference, of the oldest with a link. */
static iface_id iface_of(const struct router *router, const struct subnet *subnet, unsigned origins)
{
	iface_id oldest = IFACE_NONE;

	for (const struct address *at = subnet->addresses; at; at = at->next_in_subnet) {
		if (!(at->origins & origins))
			continue;
		if (has_link(router, at->iface))
			return at->iface;
		if (oldest == IFACE_NONE)
			oldest = at->iface;
	}
	return oldest;
}

/* The longest subnet that holds `addr` and is shorter than `longer`, which may be NULL. */
static const struct subnet *next_subnet(const struct addresses *all, vrf_id vrf,
					const struct oh_addr *addr, const struct subnet *longer)
{
	for (int length = longer ? longer->key.prefix.length - 1
				 : (int)oh_family_bits(addr->family);
	     length >= 0; length--) {
		const struct subnet *subnet;

		if (!all->subnets_of_length[addr->family][length])
			continue;
		subnet = find_subnet(all, vrf, (struct oh_prefix){*addr, length});
		if (subnet)
			return subnet;
	}
	return NULL;
}

iface_id address_subnet_of(const struct router *router, vrf_id vrf, const struct oh_addr *addr)
{
	iface_id longest = IFACE_NONE;

	for (const struct subnet *at = NULL;
	     (at = next_subnet(router->addresses, vrf, addr, at));) {
		iface_id iface = iface_of(router, at, ORIGIN_STATIC | ORIGIN_KERNEL);

		if (has_link(router, iface))
			return iface;
		if (longest == IFACE_NONE)
			longest = iface;
	}
	return longest;
}

bool address_is_on_link(const struct router *router, iface_id iface, const struct oh_addr *addr)
{
	vrf_id vrf = iface_get(router, iface)->vrf->id;

	if (addr_is_link_local(addr))
		return true;
	for (const struct subnet *at = NULL; (at = next_subnet(router->addresses, vrf, addr, at));)
		for (const struct address *own = at->addresses; own; own = own->next_in_subnet)
			if (own->iface == iface)
				return true;
	return false;
}

void addresses_follow_link(struct router *router, struct iface *iface)
{
	for (struct address *at = addresses_first_on(router, iface->id); at; at = at->next_on_iface)
		if (at->origins & ORIGIN_STATIC && at->subnet &&
		    at->subnet->addresses->next_in_subnet)
			note_static_change(router->addresses, at->subnet);
}

int subnets_follow(struct router *router, subnet_follower *follow, struct oh_error *error)
{
	struct addresses *all = router->addresses;
	struct subnet *subnet, *next;
	int worst = 0;

	DL_FOREACH_SAFE(all->changed, subnet, next)
	{
		int rc = follow(router, subnet->key.vrf, &subnet->key.prefix,
				iface_of(router, subnet, ORIGIN_STATIC), error);

		if (rc < 0) {
			worst = rc;
			continue;
		}
		subnet->changed = false;
		DL_DELETE(all->changed, subnet);
		leave_subnet(all, subnet);
	}
	return worst;
}

static struct address *find_in_force(const struct router *router, const struct key *key)
{
	struct address *address = map_find(&router->addresses->entries, key, sizeof(*key));

	return address && address->origins ? address : NULL;
}

struct address *address_find(const struct router *router, iface_id iface,
			     const struct oh_prefix *prefix)
{
	return find_in_force(router, &(struct key){iface, VRF_DEFAULT, *prefix});
}

struct address *address_find_in(const struct router *router, vrf_id vrf,
				const struct oh_prefix *prefix)
{
	return find_in_force(router, &(struct key){IFACE_NONE, vrf, *prefix});
}

struct address *addresses_first(const struct router *router)
{
	return router->addresses->in_force;
}

struct address *addresses_first_on(const struct router *router, iface_id iface)
{
	return router->addresses->on_iface[iface];
}

size_t addresses_in_force(const struct router *router)
{
	return router->addresses->in_force_count;
}

int address_check_host(const struct oh_addr *addr, struct oh_error *error)
{
	if (addr_is_martian(addr) && !addr_is_link_local(addr))
		return oh_fail(error, EINVAL, "%s is not an address that a host on a link can have",
			       oh_addr_text(addr).s);
	return 0;
}

static struct address *create_entry(struct router *router, const struct key *key)
{
	size_t aside = map_count(&router->addresses->entries) - addresses_in_force(router);
	struct address *address;

	if (locals_expect(router, &key->prefix, aside + 1) < 0)
		return NULL;
	address = oh_alloc(sizeof(*address));
	if (!address)
		return NULL;
	address->iface = key->iface;
	address->vrf = key->vrf;
	address->prefix = key->prefix;
	address->slot = sources_take_slot(router, &key->prefix);
	if (address->slot && map_add(&router->addresses->entries, &address->node, &address->iface,
				     sizeof(*key)) == 0)
		return address;
	if (address->slot)
		sources_give_slot(router, address->slot);
	free(address);
	return NULL;
}

static void free_if_unused(struct router *router, struct address *address)
{
	struct addresses *all = router->addresses;

	if (address->origins || address->holds)
		return;
	sources_give_slot(router, address->slot);
	map_remove(&all->entries, &address->node);
	free(address);
}

static int hold(struct router *router, const struct key *key, struct address **address,
		struct oh_error *error)
{
	*address = map_find(&router->addresses->entries, key, sizeof(*key));
	if (!*address && !(*address = create_entry(router, key)))
		return oh_fail_memory(error);
	(*address)->holds++;
	return 0;
}

int address_hold(struct router *router, iface_id iface, const struct oh_prefix *prefix,
		 struct address **address, struct oh_error *error)
{
	return hold(router, &(struct key){iface, VRF_DEFAULT, *prefix}, address, error);
}

int address_hold_in(struct router *router, vrf_id vrf, const struct oh_prefix *prefix,
		    struct address **address, struct oh_error *error)
{
	return hold(router, &(struct key){IFACE_NONE, vrf, *prefix}, address, error);
}

void address_release(struct router *router, struct address *address)
{
	address->holds--;
	free_if_unused(router, address);
}

static void link_last(struct router *router, struct address *address)
{
	struct addresses *all = router->addresses;
	const struct address *first = all->on_iface[address->iface];

	sources_append(router, address->iface, first ? first->prev_on_iface->slot : 0,
		       address->slot);
	DL_APPEND(all->in_force, address);
	DL_APPEND2(all->on_iface[address->iface], address, prev_on_iface, next_on_iface);
	if (address->subnet)
		DL_APPEND2(address->subnet->addresses, address, prev_in_subnet, next_in_subnet);
	all->in_force_count++;
}

static void unlink_address(struct router *router, struct address *address)
{
	struct addresses *all = router->addresses;
	bool is_first = address == all->on_iface[address->iface];

	sources_remove(router, address->iface, is_first ? 0 : address->prev_on_iface->slot,
		       address->slot);
	DL_DELETE(all->in_force, address);
	DL_DELETE2(all->on_iface[address->iface], address, prev_on_iface, next_on_iface);
	if (address->subnet)
		DL_DELETE2(address->subnet->addresses, address, prev_in_subnet, next_in_subnet);
	all->in_force_count--;
}

/* Should memory be short, it is left for addresses_make_local(). */
static void make_local(struct router *router, struct address *address)
{
	struct addresses *all = router->addresses;
	const struct iface *iface = iface_get(router, address->iface);
	vrf_id vrf = iface ? iface->vrf->id : address->vrf;
	struct subnet *subnet = iface ? use_subnet(all, vrf, &address->prefix) : NULL;

	if ((iface && !subnet) || locals_add(router, vrf, &address->prefix, subnet) < 0) {
		leave_subnet(all, subnet);
		return;
	}
	address->local = true;
	address->subnet = subnet;
	all->not_local--;
	if (subnet)
		DL_APPEND2(subnet->addresses, address, prev_in_subnet, next_in_subnet);
	if (address->origins & ORIGIN_STATIC)
		note_static_change(all, subnet);
	ifaces_changed(router);
}

static void lift(struct router *router, struct address *address)
{
	struct addresses *all = router->addresses;
	struct subnet *subnet = address->subnet;

	if (!address->local)
		return;
	locals_remove(router, subnet ? subnet->key.vrf : address->vrf, &address->prefix, subnet);
	if (subnet)
		DL_DELETE2(subnet->addresses, address, prev_in_subnet, next_in_subnet);
	if (address->origins & ORIGIN_STATIC)
		note_static_change(all, subnet);
	leave_subnet(all, subnet);
	address->subnet = NULL;
	address->local = false;
	all->not_local++;
	ifaces_changed(router);
}

void address_claim(struct router *router, struct address *address, enum origin origin)
{
	if (!address->origins) {
		link_last(router, address);
		router->addresses->not_local++;
		make_local(router, address);
	}
	if (origin & ~address->origins & ORIGIN_STATIC)
		note_static_change(router->addresses, address->subnet);
	address->origins |= origin;
	address->stale = false;
}

void address_disown(struct router *router, struct address *address, unsigned origins)
{
	struct addresses *all = router->addresses;

	if (origins & address->origins & ORIGIN_STATIC)
		note_static_change(all, address->subnet);
	address->origins &= ~origins;
	if (address->origins)
		return;
	lift(router, address);
	all->not_local--;
	unlink_address(router, address);
	ifaces_changed(router);
	free_if_unused(router, address);
}

void address_renew(struct router *router, struct address *address)
{
	unlink_address(router, address);
	link_last(router, address);
	note_static_change(router->addresses, address->subnet);
	ifaces_changed(router);
}

void addresses_drop_iface(struct router *router, iface_id iface)
{
	for (struct address *at = addresses_first_on(router, iface), *next; at; at = next) {
		next = at->next_on_iface;
		address_disown(router, at, at->origins);
	}
}

void addresses_drop_vrf(struct router *router, struct vrf *vrf)
{
	for (struct address *at = addresses_first_on(router, IFACE_NONE), *next; at; at = next) {
		next = at->next_on_iface;
		if (at->vrf == vrf->id)
			address_disown(router, at, at->origins);
	}
}

void addresses_lift(struct router *router, iface_id iface)
{
	for (struct address *at = addresses_first_on(router, iface); at; at = at->next_on_iface)
		lift(router, at);
}

int addresses_make_local(struct router *router)
{
	const struct addresses *all = router->addresses;

	for (struct address *address = all->in_force; address && all->not_local;
	     address = address->next)
		if (!address->local)
			make_local(router, address);
	return all->not_local ? -ENOMEM : 0;
}

bool addresses_are_followed(const struct router *router)
{
	return !router->addresses->not_local && !router->addresses->changed;
}
