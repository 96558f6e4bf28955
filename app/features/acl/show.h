/* SPDX-License-Identifier: BSD-3-Clause */
/* What access lists add to `stats`, the metrics and `route get`: see app/control/feature.h. */
#pragma once

#include "app/control/feature.h"

extern const struct metric_section acls_metrics[];

void acls_stats(const struct router *router, json_t *reply);
void acls_readings(const struct router *router, json_t *readings);
void acls_clear_counts(const struct router *router);
probe_explainer acls_explain;
