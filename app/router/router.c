/* SPDX-License-Identifier: BSD-3-Clause */
#include "app/router/router.h"

#include <assert.h>
#include <stdlib.h>

#include "app/router/address.h"
#include "app/router/address_table.h"
#include "app/router/iface_image.h"
#include "app/router/locals.h"
#include "app/router/macs.h"
#include "app/router/neighbor.h"
#include "app/router/publish.h"
#include "app/router/route.h"
#include "app/router/sources.h"
#include "app/router/tunnel.h"
#include "lib/base/mem.h"
#include "lib/base/random.h"

/* A tunnel's carrier follows routes, and routes follow that: so many rounds join one publish. */
#define SETTLE_ROUNDS 3

static const struct observer own_observer = {
	.iface_changed = addresses_follow_link,
	.vrf_removed = addresses_drop_vrf,
	.delivery_changed = routes_follow_hop,
	.hop_resolved = tunnel_follow_hop,
};

static bool create_parts(struct router *router)
{
	router->store = oh_store_create();
	if (router->store)
		router->root = oh_segment_create(router->store, sizeof(struct dp_root));
	return router->root && publisher_create(router) == 0 && vrfs_create(router) == 0 &&
	       ifaces_create(router) == 0 && locals_create(router) == 0 &&
	       sources_create(router) == 0 && addresses_create(router) == 0 &&
	       neighbors_create(router) == 0 && hops_create(router) == 0 &&
	       tunnels_create(router) == 0;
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
	/* Routers in a row must hash differently, or the second would get one path's flows only. */
	ROOT_SET(router, flow_seed, oh_entropy());
	return router;
}

void router_destroy(struct router *router)
{
	if (!router)
		return;
	tunnels_destroy(router);
	hops_destroy(router);
	neighbors_destroy(router);
	addresses_destroy(router);
	free(router->sources);
	address_table_destroy(&router->locals);
	for (iface_id id = 0; router->macs && id < ifaces_end(router); id++)
		if (iface_get(router, id))
			iface_drop_macs(router, iface_get(router, id));
	oh_table_destroy(router->macs);
	ifaces_destroy(router);
	vrfs_destroy(router);
	free(router->publisher);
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
	iface_drop_macs(router, iface);
	tunnel_destroy(router, iface->tunnel);
	iface->tunnel = NULL;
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

void iface_set_vrf(struct router *router, struct iface *iface, struct vrf *vrf)
{
	struct vrf *former = iface->vrf;

	if (vrf == former)
		return;
	addresses_lift(router, iface->id);
	vrf_hold(vrf);
	iface->vrf = vrf;
	vrf_release(router, former);
	iface_announce(router, iface);
}

size_t router_move_iface(struct router *router, struct iface *iface, struct vrf *vrf)
{
	struct vrf *former = iface->vrf;
	size_t count;

	if (vrf == former)
		return 0;
	vrf_hold(former);
	iface_set_vrf(router, iface, vrf);
	router_follow_addresses(router, NULL);
	count = routes_abandon(router, former, iface);
	vrf_release(router, former);
	return count;
}

/* The first static route that has this hop, or with OH_HOP_NONE any. */
static bool find_static(const struct oh_lpm *rib, oh_hop hop, struct oh_route *found)
{
	struct oh_route routes[ROUTES_OF_PREFIX_MAX];
	struct route_walk walk = {0};
	unsigned count;

	while ((count = route_walk_on(&walk, rib, routes, OH_COUNT(routes)))) {
		for (unsigned i = 0; i < count; i++) {
			*found = routes[i];
			if (found->source == SOURCE_STATIC && (!hop || found->hop == hop))
				return true;
		}
	}
	return false;
}

int router_check_vrf_is_free(struct router *router, const struct vrf *vrf, struct oh_error *error)
{
	struct oh_route route;

	IFACE_FOREACH(iface, router)
		if (iface->vrf == vrf)
			return oh_fail(error, EBUSY, "VRF %s is in use: the interface %s is in it",
				       vrf->name, iface->name);
	for (oh_hop hop = OH_HOP_NONE; (hop = hop_next_shared(router, hop));) {
		const struct hop_group *group = hop_as_given(router, hop);

		if (group->type != ROUTE_VRF || group->vrf != vrf->id)
			continue;
		VRF_FOREACH(other, router)
			if (other != vrf && oh_lpm_hop_uses(other->rib, hop) &&
			    find_static(other->rib, hop, &route))
				return oh_fail(
					error, EBUSY,
					"VRF %s is in use: the route to %s in VRF %s leads to it",
					vrf->name, oh_prefix_text(&route.prefix).s, other->name);
		if (hop_is_held(router, hop))
			return oh_fail(error, EBUSY,
				       "VRF %s is in use: an access list steers to it", vrf->name);
	}
	return 0;
}

void router_lose_kernel_vrf(struct router *router, struct vrf *vrf)
{
	struct oh_route route;

	if (vrf->origins == ORIGIN_KERNEL && (router_check_vrf_is_free(router, vrf, NULL) < 0 ||
					      find_static(vrf->rib, OH_HOP_NONE, &route))) {
		vrf->configured_table = vrf->table;
		vrf_claim(router, vrf, ORIGIN_STATIC);
	}
	vrf_disown(router, vrf, ORIGIN_KERNEL);
}

int router_follow_addresses(struct router *router, struct oh_error *error)
{
	if (addresses_make_local(router) < 0)
		return oh_fail_memory(error);
	return routes_connect(router, error);
}

void router_settle(struct router *router)
{
	struct oh_lpm *draft = vrf_get(router, VRF_DEFAULT)->draft;
	unsigned rounds = 0;

	ROUTER_NOTIFY(settle, router);
	do {
		router_follow_addresses(router, NULL);
		if (router->stale.ifaces) {
			router->stale.ifaces = false;
			router->stale.recursion = true;
			ifaces_write_image(router);
		}
		hops_refresh(router);
	} while (router->stale.ifaces && ++rounds < SETTLE_ROUNDS);
	routes_review(router);
	oh_lpm_settle(router->rib);
	oh_lpm_pool_settle(router->ribs);
	if (draft)
		oh_lpm_settle(draft);
	if (router->drafts)
		oh_lpm_pool_settle(router->drafts);
}

uint64_t router_publish(struct router *router)
{
	uint64_t again = publish_advance(router, router_settle);

	if (!router->stale.ifaces && hops_are_refreshed(router) &&
	    !oh_lpm_review_is_due(router->rib) && !oh_lpm_pool_review_is_due(router->ribs))
		return again;
	publish_soon(router);
	return again == UINT64_MAX ? 0 : again;
}

void router_tick(struct router *router)
{
	hops_sweep(router);
	vrfs_sweep(router);
	tunnels_tick(router);
	if (!addresses_are_followed(router))
		publish_soon(router);
}
