/* SPDX-License-Identifier: BSD-3-Clause */
/* Routes in replies and in saved files. */
#pragma once

#include "app/control/json.h"
#include "app/control/kind.h"
#include "app/router/route.h"

extern const char *const route_type_names[ROUTE_TYPES];
extern const char *const route_source_names[SOURCE_KERNEL + 1];

/* "prefix", "type", "metric", "nexthops" and "source"; and "inactive", if it is. */
json_t *route_describe(const struct router *router, const struct oh_route *route);

/* As kind.save, for the static routes. */
bool routes_save(const struct router *router, union cursor *cursor, struct config_writer *writer);
