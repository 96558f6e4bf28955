/* SPDX-License-Identifier: BSD-3-Clause */
#include "app/router/sources.h"

#include "app/datapath/view.h"
#include "lib/base/mem.h"

/* All numbers are slots of the segment, and 0 is none. */
struct sources {
	struct oh_segment *online;
	uint32_t end;
	uint32_t free; /* a chain */
	struct {
		uint32_t first;
		uint32_t oldest[OH_FAMILIES]; /* that may be a source */
	} of[IFACES_MAX];
};

int sources_create(struct router *router)
{
	struct sources *all = router->sources = oh_alloc(sizeof(*all));

	if (!all || !(all->online = oh_segment_create(router->store, sizeof(struct dp_address))))
		return -ENOMEM;
	all->end = 1;
	ROOT_SET(router, addresses, all->online->id);
	return 0;
}

static struct dp_address *at(const struct sources *all, uint32_t slot)
{
	return (struct dp_address *)all->online->data + slot;
}

static void set_next(struct sources *all, uint32_t slot, uint32_t next)
{
	at(all, slot)->next = next;
	oh_segment_touch(all->online, at(all, slot), sizeof(struct dp_address));
}

uint32_t sources_take_slot(struct router *router, const struct oh_prefix *prefix)
{
	struct sources *all = router->sources;
	uint32_t slot = all->free;

	if (slot)
		all->free = at(all, slot)->next;
	else if (segment_reserve(&all->online, all->end + 1, sizeof(struct dp_address)) == 0)
		slot = all->end++;
	else
		return 0;
	at(all, slot)->prefix = *prefix;
	set_next(all, slot, 0);
	return slot;
}

void sources_give_slot(struct router *router, uint32_t slot)
{
	set_next(router->sources, slot, router->sources->free);
	router->sources->free = slot;
}

static bool may_be_source(const struct dp_address *address, enum oh_family family)
{
	return address->prefix.addr.family == family && !addr_is_martian(&address->prefix.addr);
}

static void follow(struct sources *all, iface_id iface, uint32_t before, uint32_t slot)
{
	if (before)
		set_next(all, before, slot);
	else
		all->of[iface].first = slot;
}

void sources_append(struct router *router, iface_id iface, uint32_t last, uint32_t slot)
{
	struct sources *all = router->sources;
	enum oh_family family = at(all, slot)->prefix.addr.family;

	set_next(all, slot, 0);
	follow(all, iface, last, slot);
	if (!all->of[iface].oldest[family] && may_be_source(at(all, slot), family))
		all->of[iface].oldest[family] = slot;
}

void sources_remove(struct router *router, iface_id iface, uint32_t before, uint32_t slot)
{
	struct sources *all = router->sources;
	enum oh_family family = at(all, slot)->prefix.addr.family;
	uint32_t *oldest = &all->of[iface].oldest[family];

	follow(all, iface, before, at(all, slot)->next);
	if (*oldest != slot)
		return;
	do
		*oldest = at(all, *oldest)->next;
	while (*oldest && !may_be_source(at(all, *oldest), family));
}

void lender_offer(struct lender *lender, const struct oh_addr *addr)
{
	if (!lender->has_address[addr->family] && !addr_is_martian(addr)) {
		lender->address[addr->family] = *addr;
		lender->has_address[addr->family] = true;
	}
}

void sources_offer(const struct router *router, iface_id id, struct lender *lender)
{
	const struct sources *all = router->sources;

	for (enum oh_family family = 0; family < OH_FAMILIES; family++)
		if (all->of[id].oldest[family])
			lender_offer(lender, &at(all, all->of[id].oldest[family])->prefix.addr);
}

void sources_describe(const struct router *router, iface_id id, const struct lender *lender,
		      struct dp_iface *iface)
{
	struct lender own = {0};

	iface->first_own = router->sources->of[id].first;
	sources_offer(router, id, &own);
	/*
	 * RFC 1812 4.3.2.4, RFC 4443 2.2: an unnumbered link borrows an address, by preference one
	 * on lo. A port with neither a host nor any address is only an input, and stays silent.
	 */
	for (enum oh_family family = 0; family < OH_FAMILIES; family++) {
		if (lender->has_address[family] && (iface->host || iface->first_own ||
						    dp_iface_is_tunnel(iface) || id == IFACE_NONE))
			lender_offer(&own, &lender->address[family]);
		iface->has_address[family] = own.has_address[family];
		iface->address[family] = own.address[family];
	}
}
