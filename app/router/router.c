/* SPDX-License-Identifier: BSD-3-Clause */
#include "app/router/router.h"

#include <assert.h>
#include <stdlib.h>

#include "app/router/address.h"
#include "app/router/address_table.h"
#include "app/router/iface_image.h"
#include "app/router/locals.h"
#include "app/router/neighbor.h"
#include "app/router/publish.h"
#include "app/router/route.h"
#include "app/router/sources.h"
#include "lib/base/mem.h"
#include "lib/base/random.h"

static const struct observer own_observer = {
	.iface_changed = addresses_follow_link,
	.delivery_changed = routes_follow_hop,
};

static bool create_parts(struct router *router)
{
	router->store = oh_store_create();
	if (router->store)
		router->root = oh_segment_create(router->store, sizeof(struct dp_root));
	if (router->root)
		router->rib = oh_lpm_create(router->store, 0);
	return router->rib && publisher_create(router) == 0 && ifaces_create(router) == 0 &&
	       locals_create(router) == 0 && sources_create(router) == 0 &&
	       addresses_create(router) == 0 && neighbors_create(router) == 0 &&
	       hops_create(router) == 0;
}

struct router *router_create(unsigned worker_count)
{
	struct router *router = oh_alloc(sizeof(*router));

	if (!router || !create_parts(router)) {
		router_destroy(router);
		return NULL;
	}
	assert(router->root->id == DP_ROOT_SEGMENT);
	router->worker_count = worker_count;
	router_observe(router, &own_observer);
	ROOT_SET(router, lpm, oh_lpm_id(router->rib));
	/* Routers in a row must hash differently, or the second would get one path's flows only. */
	ROOT_SET(router, flow_seed, oh_entropy());
	return router;
}

void router_destroy(struct router *router)
{
	if (!router)
		return;
	hops_destroy(router);
	neighbors_destroy(router);
	addresses_destroy(router);
	free(router->sources);
	address_table_destroy(&router->locals);
	ifaces_destroy(router);
	free(router->publisher);
	if (router->rib)
		oh_lpm_destroy(router->rib);
	if (router->store)
		oh_store_destroy(router->store);
	free(router);
}

void router_observe(struct router *router, const struct observer *observer)
{
	unsigned count = 0;

	while (router->observers[count])
		count++;
	assert(count < OBSERVERS_MAX);
	router->observers[count] = observer;
}

static void remove_leaf(struct router *router, struct iface *iface)
{
	iface_hold(iface);
	iface_remove(router, iface);
	addresses_drop_iface(router, iface->id);
	neighbors_drop_iface(router, iface->id);
	iface_release(router, iface);
}

void router_remove_iface(struct router *router, struct iface *iface)
{
	while (iface->children) {
		struct iface *leaf = iface->children;

		while (leaf->children)
			leaf = leaf->children;
		remove_leaf(router, leaf);
	}
	remove_leaf(router, iface);
}

int router_follow_addresses(struct router *router, struct oh_error *error)
{
	if (addresses_make_local(router) < 0)
		return oh_fail_memory(error);
	return routes_connect(router, error);
}

void router_settle(struct router *router)
{
	ROUTER_NOTIFY(settle, router);
	router_follow_addresses(router, NULL);
	if (router->stale.ifaces) {
		router->stale.ifaces = false;
		ifaces_write_image(router);
	}
	hops_refresh(router);
	routes_review(router);
	oh_lpm_settle(router->rib);
	if (router->draft_rib)
		oh_lpm_settle(router->draft_rib);
}

uint64_t router_publish(struct router *router)
{
	uint64_t again = publish_advance(router, router_settle);

	if (hops_are_refreshed(router) && !oh_lpm_review_is_due(router->rib))
		return again;
	publish_soon(router);
	return again == UINT64_MAX ? 0 : again;
}

void router_tick(struct router *router)
{
	hops_sweep(router);
	if (!addresses_are_followed(router))
		publish_soon(router);
}
