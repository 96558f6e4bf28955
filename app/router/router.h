/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * The control lcore's state. One thread runs everything in app/control, so none of it is locked.
 * Changes go to staging; publish.h makes workers see them.
 */
#pragma once

#include "app/datapath/state.h"
#include "lpm/lpm.h"

struct event_base;

/* Where a route came from. The lower number wins between routes of one metric. */
enum route_source {
	SOURCE_CONNECTED, /* from `address add` */
	SOURCE_STATIC,	  /* from a command or a file */
	SOURCE_KERNEL,
};

/* Who vouches for an address or a neighbor. Both may. */
enum origin {
	ORIGIN_STATIC = 1 << 0,
	ORIGIN_KERNEL = 1 << 1,
};

enum idle_mode {
	IDLE_AUTO, /* sleep, unless there is a physical port */
	IDLE_POLL,
	IDLE_SLEEP,
};

struct router {
	struct oh_store *store;
	struct oh_lpm *lpm;
	/* During a reload, whichever RIB is not current. Its routes keep their hops too. */
	struct oh_lpm *other_lpm;
	struct oh_segment *root;
	struct event_base *events;
	const char *config_path; /* absolute, or NULL */
	bool checking;		 /* --check: there is no EAL, and nothing may be opened */
	bool running;		 /* the configuration is applied, and workers have started */
	enum idle_mode idle;
};

extern struct router router;

int router_create(unsigned workers, struct oh_error *error);
void router_destroy(void);

static inline struct dp_root *router_root(void)
{
	return router.root->data;
}

/* Writes one field of the root: ROOT_SET(flows, id). */
#define ROOT_SET(field, value)           \
	(router_root()->field = (value), \
	 oh_segment_touch(router.root, &router_root()->field, sizeof(router_root()->field)))

/* Makes an array in a segment hold `count` elements, at least doubling it when it must grow. */
int segment_reserve(struct oh_segment **segment, size_t count, size_t element_size);

/* Writes element `index` of such an array, unless it already has that value. */
void segment_write(struct oh_segment *segment, size_t index, const void *element, size_t size);
