/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * One router, as the control lcore knows it. Every function of the model takes it as an argument,
 * and one thread calls them all. Changes go to staging; publish.h makes workers see them.
 *
 * Each part builds on those before it: vrf, iface, locals, address, neighbor, hop, route, tunnel. A
 * part tells later ones of a change by a `stale` flag, and the world outside through observers.
 */
#pragma once

#include "app/datapath/state.h"
#include "lpm/pool.h"

#define OBSERVERS_MAX 32

struct iface;
struct router;
struct vrf;

/* Who vouches for an address, a neighbor or a VRF. Both may. */
enum origin {
	ORIGIN_STATIC = 1 << 0,
	ORIGIN_KERNEL = 1 << 1,
};

static inline const char *origin_name(unsigned origins)
{
	return origins & ORIGIN_STATIC ? "static" : "kernel";
}

enum idle_mode {
	IDLE_AUTO, /* sleep, unless there is a physical port */
	IDLE_POLL,
	IDLE_SLEEP,
};

/* A place in a RIB, which survives changes. Starts zeroed. */
struct route_walk {
	struct oh_route last;
	bool started, ended;
	vrf_id vrf; /* for a walk of them all */
};

struct address_table {
	struct oh_table *of[OH_FAMILIES];
};

/* Any member may be NULL, and none can fail. */
struct observer {
	/* It is still aside. A reload's switch is one step, so do here what can be done early. */
	void (*iface_created)(struct router *router, struct iface *iface);
	void (*iface_added)(struct router *router, struct iface *iface);
	void (*iface_changed)(struct router *router, struct iface *iface); /* link, MAC, MTU, VRF */
	void (*iface_removed)(struct router *router, struct iface *iface);
	void (*vrf_added)(struct router *router, struct vrf *vrf);
	void (*vrf_changed)(struct router *router, struct vrf *vrf); /* its table */
	void (*vrf_removed)(struct router *router, struct vrf *vrf); /* its RIB is still there */
	/* A neighbor became a gateway, moved to another interface, or stopped being one. */
	void (*gateways_changed)(struct router *router);
	/* hop_delivers() may have changed. */
	void (*delivery_changed)(struct router *router, oh_hop hop);
	/* The paths of a hop that has a recursive gateway were looked for, and may have changed. */
	void (*hop_resolved)(struct router *router, oh_hop hop);
	void (*settle)(struct router *router); /* before each publish: bring staging up to date */
};

struct router {
	struct oh_store *store;
	struct oh_segment *root;
	struct oh_lpm *rib;	    /* the default VRF's */
	struct oh_lpm_pool *ribs;   /* those of the others */
	struct oh_lpm_pool *drafts; /* a reload's, for the others; or NULL */
	size_t draft_connected;	    /* how many routes of the default VRF's draft are connected */
	struct address_table locals;
	uint32_t local_bit_users[1 << LOCAL_FILTER_BITS]; /* keys, for each bit of the filter */
	uint64_t route_updates;
	struct route_walk purge; /* how far routes_purge() has come */

	/* Each belongs to the file of its name. */
	struct publisher *publisher;
	struct vrfs *vrfs;
	struct ifaces *ifaces;
	struct oh_table *macs;
	struct sources *sources;
	struct addresses *addresses;
	struct neighbors *neighbors;
	struct bindings *bindings;
	struct hops *hops;
	struct tunnels *tunnels;

	/* What the next settle must write again. */
	struct {
		bool ifaces;	/* and all that depends on them */
		bool health;	/* of the members of multipath groups */
		bool recursion; /* the paths of recursive gateways, and of tunnels */
	} stale;

	unsigned worker_count;
	enum idle_mode idle;
	bool checking; /* --check: there is no EAL, and nothing may be opened */
	bool running;  /* the configuration is applied, and workers have started */

	const struct observer *observers[OBSERVERS_MAX + 1]; /* ends with NULL */
};

/* ROUTER_NOTIFY(iface_added, router, iface) */
#define ROUTER_NOTIFY(hook, router, ...)                                                      \
	do {                                                                                  \
		for (const struct observer *const *each = (router)->observers; *each; each++) \
			if ((*each)->hook)                                                    \
				(*each)->hook(router, ##__VA_ARGS__);                         \
	} while (0)

static inline struct dp_root *router_root(const struct router *router)
{
	return router->root->data;
}

/* Writes one field of the root: ROOT_SET(router, lpm, id). */
#define ROOT_SET(router, field, value)                                 \
	(router_root(router)->field = (value),                         \
	 oh_segment_touch((router)->root, &router_root(router)->field, \
			  sizeof(router_root(router)->field)))

/* Makes an array in a segment hold `count` elements, at least doubling it when it must grow. */
static inline int segment_reserve(struct oh_segment **segment, size_t count, size_t element_size)
{
	size_t size = count * element_size;

	if (size <= (*segment)->size)
		return 0;
	return oh_segment_resize(segment, OH_MAX(size, 2 * (*segment)->size));
}

/* Writes element `index` of such an array, unless it already has that value. */
static inline void segment_write(struct oh_segment *segment, size_t index, const void *element,
				 size_t size)
{
	char *at = (char *)segment->data + index * size;

	if (memcmp(at, element, size) == 0)
		return;
	memcpy(at, element, size);
	oh_segment_touch(segment, at, size);
}
