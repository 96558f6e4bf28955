/* SPDX-License-Identifier: BSD-3-Clause */
#include "app/router/vrf.h"

#include <stdio.h>
#include <stdlib.h>

#include "app/router/publish.h"
#include "lib/base/mem.h"

#define LINUX_MAIN_TABLE 254

struct vrfs {
	struct vrf *by_id[VRF_IDS];
	struct vrf *by_number[VRF_IDS]; /* of its RIB */
	struct map by_name;
	vrf_id end, lowest_free;
	unsigned in_service, removed;
	struct oh_segment *numbers;
};

static int enter(struct vrfs *all, struct vrf *vrf, const char *name)
{
	snprintf(vrf->name, sizeof(vrf->name), "%s", name);
	if (map_add(&all->by_name, &vrf->by_name, vrf->name, strlen(vrf->name)) < 0)
		return -ENOMEM;
	vrf->id = all->lowest_free;
	all->by_id[vrf->id] = all->by_number[oh_lpm_number(vrf->rib)] = vrf;
	all->end = OH_MAX(all->end, vrf->id + 1);
	return 0;
}

int vrfs_create(struct router *router)
{
	struct vrfs *all = router->vrfs = oh_alloc(sizeof(*all));
	struct vrf *first;

	if (!all || !(all->numbers = oh_segment_create(router->store, sizeof(uint32_t))) ||
	    !(router->ribs = oh_lpm_pool_create(router->store, 0)) ||
	    !(router->rib = oh_lpm_create(router->store, 0)) || !(first = oh_alloc(sizeof(*first))))
		return -ENOMEM;
	*first = (struct vrf){.state = VRF_IN_SERVICE,
			      .origins = ORIGIN_STATIC,
			      .table = LINUX_MAIN_TABLE,
			      .rib = router->rib};
	if (enter(all, first, "default") < 0) {
		free(first);
		return -ENOMEM;
	}
	all->in_service = 1;
	ROOT_SET(router, lpm, oh_lpm_id(router->rib));
	ROOT_SET(router, lpm_pool, oh_lpm_pool_id(router->ribs));
	ROOT_SET(router, lpm_numbers, all->numbers->id);
	return 0;
}

void vrfs_destroy(struct router *router)
{
	struct vrfs *all = router->vrfs;

	if (!all)
		return;
	for (vrf_id id = VRF_DEFAULT + 1; id < all->end; id++) {
		struct vrf *vrf = all->by_id[id];

		if (vrf && vrf->rib)
			oh_lpm_destroy(vrf->rib);
		if (vrf && vrf->state == VRF_REMOVED)
			free(vrf);
	}
	map_free_items(&all->by_name);
	oh_lpm_pool_destroy(router->ribs);
	if (router->rib)
		oh_lpm_destroy(router->rib);
	free(all);
}

struct vrf *vrf_get(const struct router *router, vrf_id id)
{
	return id < VRF_IDS ? router->vrfs->by_id[id] : NULL;
}

struct vrf *vrf_find(const struct router *router, const char *name)
{
	return map_find(&router->vrfs->by_name, name, strlen(name));
}

struct vrf *vrf_next(const struct router *router, const struct vrf *after)
{
	for (vrf_id id = after ? after->id + 1 : 0; id < vrfs_end(router); id++)
		if (vrf_is_in_service(vrf_get(router, id)))
			return vrf_get(router, id);
	return NULL;
}

struct vrf *vrf_of_table(const struct router *router, uint32_t table)
{
	VRF_FOREACH(vrf, router)
		if (table && vrf->table == table)
			return vrf;
	return NULL;
}

struct vrf *vrf_of_rib(const struct router *router, const struct oh_lpm *rib)
{
	struct vrf *vrf = router->vrfs->by_number[oh_lpm_number(rib)];

	return vrf && vrf->rib == rib ? vrf : NULL;
}

vrf_id vrfs_end(const struct router *router)
{
	return router->vrfs->end;
}

unsigned vrfs_count(const struct router *router)
{
	return router->vrfs->in_service;
}

int vrf_create(struct router *router, const char *name, struct vrf **created,
	       struct oh_error *error)
{
	struct vrfs *all = router->vrfs;
	struct vrf *vrf;

	if (vrf_find(router, name))
		return oh_fail(error, EEXIST, "a VRF named %s exists already", name);
	while (all->lowest_free < VRF_IDS && all->by_id[all->lowest_free])
		all->lowest_free++;
	if (all->lowest_free == VRF_IDS)
		return oh_fail(error, ENOSPC, "there are %d VRFs already", VRFS_MAX);
	if (segment_reserve(&all->numbers, all->lowest_free + 1, sizeof(uint32_t)) < 0 ||
	    !(vrf = oh_alloc(sizeof(*vrf))))
		return oh_fail_memory(error);
	vrf->rib = oh_lpm_create_in(router->ribs);
	if (!vrf->rib || enter(all, vrf, name) < 0) {
		if (vrf->rib)
			oh_lpm_destroy(vrf->rib);
		free(vrf);
		return oh_fail_memory(error);
	}
	vrf->holds = 1;
	*created = vrf;
	return 0;
}

void vrf_hold(struct vrf *vrf)
{
	vrf->holds++;
}

static void show_workers(struct router *router, const struct vrf *vrf, uint32_t number)
{
	segment_write(router->vrfs->numbers, vrf->id, &number, sizeof(number));
	router->stale.recursion = true;
	publish_soon(router);
}

static void retire(struct router *router, struct vrf *vrf)
{
	vrf->state = VRF_REMOVED;
	map_remove(&router->vrfs->by_name, &vrf->by_name);
	router->vrfs->removed++;
	show_workers(router, vrf, 0);
}

static void free_if_unused(struct vrfs *all, struct vrf *vrf)
{
	if (!vrf || vrf->state != VRF_REMOVED || vrf->holds)
		return;
	if (vrf->rib) {
		all->by_number[oh_lpm_number(vrf->rib)] = NULL;
		oh_lpm_destroy(vrf->rib);
		vrf->rib = NULL;
	}
	if (vrf->naming)
		return;
	all->by_id[vrf->id] = NULL;
	all->lowest_free = OH_MIN(all->lowest_free, vrf->id);
	all->removed--;
	free(vrf);
}

void vrf_release(struct router *router, struct vrf *vrf)
{
	if (--vrf->holds == 0 && vrf->state == VRF_ASIDE)
		retire(router, vrf);
	free_if_unused(router->vrfs, vrf);
}

void vrf_claim(struct router *router, struct vrf *vrf, enum origin origin)
{
	vrf->origins |= origin;
	if (vrf->state != VRF_ASIDE)
		return;
	vrf->state = VRF_IN_SERVICE;
	router->vrfs->in_service++;
	show_workers(router, vrf, oh_lpm_number(vrf->rib));
	ROUTER_NOTIFY(vrf_added, router, vrf);
}

void vrf_disown(struct router *router, struct vrf *vrf, enum origin origin)
{
	vrf->origins &= ~origin;
	if (vrf->origins || !vrf_is_in_service(vrf))
		return;
	vrf_hold(vrf);
	router->vrfs->in_service--;
	retire(router, vrf);
	ROUTER_NOTIFY(vrf_removed, router, vrf);
	vrf_release(router, vrf);
}

void vrf_set_table(struct router *router, struct vrf *vrf, uint32_t table)
{
	bool differs = vrf->table != table;

	vrf->table = table;
	if (differs && vrf_is_in_service(vrf))
		ROUTER_NOTIFY(vrf_changed, router, vrf);
}

void vrf_swap_default(struct router *router)
{
	struct vrf *vrf = vrf_get(router, VRF_DEFAULT);

	router->rib = vrf->draft;
	vrf->draft = vrf->rib;
	vrf->rib = router->rib;
	ROOT_SET(router, lpm, oh_lpm_id(router->rib));
}

void vrfs_sweep(struct router *router)
{
	struct vrfs *all = router->vrfs;

	for (vrf_id id = 0; all->removed && id < all->end; id++)
		free_if_unused(all, all->by_id[id]);
}
