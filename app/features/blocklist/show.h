/* SPDX-License-Identifier: BSD-3-Clause */
/* The lists' part of `stats`, `table show` and `route get`. */
#pragma once

#include "app/control/feature.h"

void lists_stats(const struct router *router, json_t *reply);
void lists_tables(const struct router *router, oh_lpm_table_visitor *visit, void *context);
void lists_explain(const struct probe *probe, json_t *reply);
