/* SPDX-License-Identifier: BSD-3-Clause */
#include "app/router/sources.h"

#include "app/datapath/view.h"
#include "app/router/address.h"

int sources_create(struct router *router)
{
	router->sources = oh_segment_create(router->store, sizeof(struct oh_prefix));
	if (!router->sources)
		return -ENOMEM;
	ROOT_SET(router, addresses, router->sources->id);
	return 0;
}

static void offer(struct dp_iface *iface, const struct oh_addr *addr)
{
	if (!iface->has_address[addr->family] && !addr_is_martian(addr)) {
		iface->address[addr->family] = *addr;
		iface->has_address[addr->family] = true;
	}
}

void sources_write(struct router *router, struct dp_iface *ifaces, size_t count)
{
	/* Short of memory, errors come from each interface's oldest address. */
	bool listed = segment_reserve(&router->sources, addresses_in_force(router),
				      sizeof(struct oh_prefix)) == 0;
	struct dp_iface *anywhere = &ifaces[IFACE_NONE];
	size_t end = 0;

	for (size_t id = 0; id < count; id++) {
		ifaces[id].first_own = end;
		for (const struct address *own = addresses_first_on(router, id); own;
		     own = own->next_on_iface) {
			offer(&ifaces[id], &own->prefix.addr);
			offer(anywhere, &own->prefix.addr);
			if (listed)
				segment_write(router->sources, end++, &own->prefix,
					      sizeof(own->prefix));
		}
		ifaces[id].own_count = end - ifaces[id].first_own;
	}
	/*
	 * RFC 1812 4.3.2.4, RFC 4443 2.2: an unnumbered link borrows an address, by preference one
	 * on lo. A port with neither a host nor any address is only an input, and stays silent.
	 */
	for (size_t id = 0; id < count; id++)
		for (enum oh_family family = 0; family < OH_FAMILIES; family++)
			if (anywhere->has_address[family] &&
			    (ifaces[id].host || addresses_first_on(router, id)))
				offer(&ifaces[id], &anywhere->address[family]);
}
