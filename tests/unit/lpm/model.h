/* SPDX-License-Identifier: BSD-3-Clause */
/* A routing table that is plainly right: a list, searched from end to end. */
#pragma once

#include "lpm/lpm.h"

struct model {
	struct oh_route *routes;
	size_t count, room;
	const bool *suspended; /* by next hop, or NULL */
};

void model_free(struct model *model);
/* The route with the same prefix, metric and source, or NULL. */
struct oh_route *model_find(const struct model *model, const struct oh_route *route);
/* Of a route that is known to be absent. */
void model_append(struct model *model, const struct oh_route *route);
void model_replace(struct model *model, const struct oh_route *route);
bool model_delete(struct model *model, const struct oh_route *route);
const struct oh_route *model_match(const struct model *model, const struct oh_addr *addr);
/* Into the order of listings. */
void model_sort(struct model *model);
int model_compare(const struct oh_route *a, const struct oh_route *b);
