/* SPDX-License-Identifier: BSD-3-Clause */
#pragma once

#include "app/control/json.h"
#include "app/router/state.h"

/* The keys of the `stats` reply, in a new object. */
json_t *stats_describe(const struct router *router);
/* The same with the features' further readings, for `top` and the metrics. */
json_t *stats_readings(const struct router *router);
