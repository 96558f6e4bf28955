/* SPDX-License-Identifier: BSD-3-Clause */
#include "app/router/macs.h"

#include <stdlib.h>
#include <utlist.h>

#include "app/router/publish.h"
#include "lib/base/mem.h"

static void show_workers(struct router *router)
{
	ROOT_SET(router, macs,
		 oh_table_count(router->macs) ? oh_table_id(router->macs) : OH_NO_SEGMENT);
	publish_soon(router);
}

static struct further_mac *find(const struct iface *iface, const struct oh_mac *mac)
{
	struct further_mac *entry = iface->macs;

	while (entry && memcmp(&entry->key.mac, mac, sizeof(*mac)) != 0)
		entry = entry->next;
	return entry;
}

int iface_add_mac(struct router *router, struct iface *iface, const struct oh_mac *mac,
		  struct oh_error *error)
{
	const struct oh_table_params params = {.key_size = sizeof(struct dp_mac_key)};
	struct further_mac *entry = find(iface, mac);

	if (entry) {
		entry->users++;
		return 0;
	}
	if ((!router->macs && oh_table_create(router->store, &params, &router->macs, NULL) < 0) ||
	    !(entry = oh_alloc(sizeof(*entry))))
		return oh_fail_memory(error);
	*entry = (struct further_mac){{*mac, iface->id}, 1};
	if (oh_table_set(router->macs, &entry->key, 0) < 0) {
		free(entry);
		return oh_fail_memory(error);
	}
	LL_PREPEND(iface->macs, entry);
	show_workers(router);
	return 0;
}

static void remove_entry(struct router *router, struct iface *iface, struct further_mac *entry)
{
	oh_table_delete(router->macs, &entry->key);
	LL_DELETE(iface->macs, entry);
	free(entry);
	show_workers(router);
}

void iface_remove_mac(struct router *router, struct iface *iface, const struct oh_mac *mac)
{
	struct further_mac *entry = find(iface, mac);

	if (entry && --entry->users == 0)
		remove_entry(router, iface, entry);
}

void iface_drop_macs(struct router *router, struct iface *iface)
{
	while (iface->macs)
		remove_entry(router, iface, iface->macs);
}
