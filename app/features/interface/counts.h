/* SPDX-License-Identifier: BSD-3-Clause */
/* What has passed through each interface: `interface show`, and its share of `top` and the metrics.
 */
#pragma once

#include "app/control/feature.h"

extern const struct metric_section counts_metrics[];

/* An id's counters go on from its earlier interfaces, so a new one notes where they stand. */
void counts_start(struct router *router, struct iface *iface);
void counts_read(const struct router *router, json_t *readings);
void counts_clear(const struct router *router);
