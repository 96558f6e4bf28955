/* SPDX-License-Identifier: BSD-3-Clause */
/* The shadow's distinct targets, each with its next-hop number, and the objects that they name. */
#pragma once

#include "app/host/sink.h"
#include "app/map.h"

struct target {
	struct map_node node;
	size_t routes;
	uint32_t hop;
	enum kernel_flaw flaw;	  /* its own, or that of its objects */
	uint64_t digest;	  /* of what the sink was last given */
	struct kernel_target key; /* allocated only as far as its paths go */
};

struct targets {
	const struct shadow_sink *sink;
	struct map by_key, objects;
	uint64_t object_changes;
	bool unsettled; /* an object changed that a target may name */
	bool dangling;	/* a target names an object that is missing */
};

void targets_free(struct targets *targets);

/* Both count a route. The last put releases the number. */
int targets_get(struct targets *targets, const struct kernel_target *key, struct target **target);
void targets_put(struct targets *targets, struct target *target);

int targets_set_object(struct targets *targets, const struct kernel_object *object, uint8_t epoch);
/* Returns whether a route named it. */
bool targets_delete_object(struct targets *targets, uint32_t id);
void targets_sweep_objects(struct targets *targets, uint8_t epoch);

int targets_settle(struct targets *targets, bool all);
bool targets_use_link(const struct targets *targets, int ifindex);
