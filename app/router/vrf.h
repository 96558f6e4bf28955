/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * VRFs. Like an interface, one is made aside and then put into service, where it stays while it has
 * an origin. Once removed it matches nothing, and keeps its RIB and its id while anything holds it.
 */
#pragma once

#include <net/if.h>

#include "app/map.h"
#include "app/router/state.h"

#define VRFS_MAX 4096		   /* beside the default one */
#define VRF_IDS (2 * VRFS_MAX + 1) /* a reload may replace them all */

enum vrf_state {
	VRF_ASIDE,
	VRF_IN_SERVICE,
	VRF_REMOVED,
};

/* The addresses that a VRF's unnumbered interfaces send errors from. */
struct lender {
	bool has_address[OH_FAMILIES];
	struct oh_addr address[OH_FAMILIES];
};

struct vrf {
	struct map_node by_name;
	char name[IF_NAMESIZE];
	vrf_id id;
	enum vrf_state state;
	uint8_t origins;
	uint32_t table;		   /* the Linux table that it follows, or 0 */
	uint32_t configured_table; /* what `vrf add` has said */

	struct oh_lpm *rib;   /* NULL once it is removed and no longer held */
	struct oh_lpm *draft; /* a reload's, or NULL. Its routes keep their hops alive too */
	uint64_t route_updates;
	struct lender lender;

	unsigned holds;	 /* keep its RIB */
	unsigned naming; /* next-hop groups, which keep only its id */
};

int vrfs_create(struct router *router);
void vrfs_destroy(struct router *router);

/* In whatever state; NULL if there is none. */
struct vrf *vrf_get(const struct router *router, vrf_id id);
/* One that is aside or in service, or NULL. */
struct vrf *vrf_find(const struct router *router, const char *name);
/* One in service, or NULL. The second takes a time in proportion to their number. */
struct vrf *vrf_next(const struct router *router, const struct vrf *after);
struct vrf *vrf_of_table(const struct router *router, uint32_t table);
/* NULL for a draft. */
struct vrf *vrf_of_rib(const struct router *router, const struct oh_lpm *rib);
/* Above the highest id ever used. */
vrf_id vrfs_end(const struct router *router);
/* Those in service, the default one included. */
unsigned vrfs_count(const struct router *router);

/* The default VRF comes first. */
#define VRF_FOREACH(each, router) \
	for (struct vrf * (each) = vrf_next(router, NULL); (each); (each) = vrf_next(router, each))

static inline bool vrf_is_in_service(const struct vrf *vrf)
{
	return vrf && vrf->state == VRF_IN_SERVICE;
}

/* Makes one aside, and holds it. Its name must be one that an interface could have, and has not. */
int vrf_create(struct router *router, const char *name, struct vrf **created,
	       struct oh_error *error);
void vrf_hold(struct vrf *vrf);
/* That frees one that is aside. */
void vrf_release(struct router *router, struct vrf *vrf);

/* The first origin puts it into service. Taking the last removes it, whatever uses it. */
void vrf_claim(struct router *router, struct vrf *vrf, enum origin origin);
void vrf_disown(struct router *router, struct vrf *vrf, enum origin origin);
void vrf_set_table(struct router *router, struct vrf *vrf, uint32_t table);

/* Gives the default VRF its draft as its RIB, and the RIB as its draft. */
void vrf_swap_default(struct router *router);
/* Frees what is removed and no longer used. */
void vrfs_sweep(struct router *router);
