/* SPDX-License-Identifier: BSD-3-Clause */
/* The `dev`, `via`, `source` and `type` of `route show`. */
#pragma once

#include "app/control/request.h"
#include "app/router/route.h"

/* Each is zero where the command does not have it. */
struct route_filter {
	struct nexthop path;
	const char *source, *type; /* the names that rows have */
};

int route_filter_read(struct request *request, struct route_filter *filter);
bool route_filter_passes(const struct router *router, const struct route_filter *filter,
			 const struct oh_route *route);

/* Whether a member has the gateway and leaves by the interface; either may be left out. */
bool route_has_path(const struct router *router, oh_hop hop, const struct nexthop *path);
