/* SPDX-License-Identifier: BSD-3-Clause */
#include "app/features/blocklist/harm.h"

#include "app/router/address.h"
#include "app/router/hop.h"
#include "app/router/neighbor.h"
#include "lib/base/clock.h"

/* Moves past one entry. Bogon lists have most of IPv6, so only a family without a gap counts. */
static void walk_family(struct harm *harm, const struct edition *edition, struct request *request)
{
	struct oh_prefix entry;

	if (edition_cover(edition, &harm->next, &entry)) {
		harm->next = oh_prefix_last(&entry);
		for (unsigned i = oh_family_bits(harm->family) / 8; i-- > 0;)
			if (++harm->next.bytes[i])
				return;
		harm->has_whole_family = true;
		request_warn(request, "the list blocks all of %s, the router's own sessions too",
			     harm->family == OH_IPV4 ? "IPv4" : "IPv6");
	}
	harm->next = (struct oh_addr){.family = ++harm->family};
}

static bool warn_if_listed(const struct edition *edition, const struct oh_addr *addr,
			   const char *what, struct request *request)
{
	struct oh_prefix entry;

	if (!edition_cover(edition, addr, &entry))
		return false;
	request_warn(request, "the entry %s blocks %s %s", oh_prefix_text(&entry).s, what,
		     oh_addr_text(addr).s);
	return true;
}

bool harm_look(struct harm *harm, const struct edition *edition, uint64_t deadline,
	       struct request *request)
{
	struct router *router = request->router;
	const struct neighbor *neighbor;

	if (edition->spec.allow)
		return false;
	while (harm->family < OH_FAMILIES) {
		walk_family(harm, edition, request);
		if (oh_now() > deadline)
			return true;
	}
	if (harm->has_whole_family)
		return false;
	/* Gateways that no route has any longer are gone after this. */
	if (harm->cursor == 0)
		hops_sweep(router);
	while ((neighbor = neighbor_next(router, &harm->cursor))) {
		if (neighbor->users && !neighbor_is_on_link(neighbor) &&
		    warn_if_listed(edition, &neighbor->key.address, "the gateway", request))
			break;
		if (oh_now() > deadline)
			return true;
	}
	for (const struct address *own = addresses_first(router); own; own = own->next)
		if (warn_if_listed(edition, &own->prefix.addr, "the router's own address", request))
			break;
	return false;
}
