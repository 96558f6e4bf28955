/* SPDX-License-Identifier: BSD-3-Clause */
/* Single routes, as commands and the kernel give them. Loads use lpm.h directly, with hop.h. */
#pragma once

#include "app/router/hop.h"

/* The most routes of one prefix that are looked at together. */
#define ROUTES_OF_PREFIX_MAX 256

extern const char *const route_source_names[];

/* Adds or replaces; `route->hop` is ignored, and taken from `group`. */
int route_set(const struct oh_route *route, const struct hop_group *group, struct oh_error *error);
int route_delete(const struct oh_route *route, struct oh_error *error);

/* Fails if a user's route to `family` could never work through this next hop. */
int route_check_nexthop(enum oh_family family, const struct nexthop *nexthop,
			struct oh_error *error);

/* Words the result of an oh_lpm_*() change, and returns it. */
int route_lpm_error(int rc, struct oh_error *error);

/* "prefix", "type", "metric", "source" and "nexthops". */
json_t *route_describe(const struct oh_route *route);

/* Counts route changes for `stats`. The two functions above count their own. */
void routes_count_updates(size_t count);
uint64_t routes_updates(void);
