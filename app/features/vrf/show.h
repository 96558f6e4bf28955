/* SPDX-License-Identifier: BSD-3-Clause */
#pragma once

#include "app/control/feature.h"

extern const struct metric_section vrfs_metrics[];

void vrfs_read(const struct router *router, json_t *readings);
