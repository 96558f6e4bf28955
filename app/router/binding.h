/* SPDX-License-Identifier: BSD-3-Clause */
/* A group as workers have it: with the adjacencies that it keeps alive, and its buckets. */
#pragma once

#include "app/router/neighbor.h"
#include "app/router/nexthop.h"

struct binding {
	struct hop_group group; /* it has no recursive member */
	uint16_t multipath;	/* its slot, if it has several members */
	uint64_t usable;	/* the members that its buckets were shared among */
	uint32_t *adjacencies;
	struct nexthop members[];
};

int bindings_create(struct router *router);

int binding_create(struct router *router, const struct hop_group *group, struct binding **created,
		   struct oh_error *error);
void binding_destroy(struct router *router, struct binding *binding);

struct dp_hop binding_describe(const struct binding *binding);
/* Shares its buckets again if the members' health calls for it, and says whether it did. */
bool binding_share(struct router *router, struct binding *binding);
