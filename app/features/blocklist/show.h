/* SPDX-License-Identifier: BSD-3-Clause */
/* The lists' part of `stats` and of `route get`. */
#pragma once

#include "app/control/feature.h"

void lists_stats(json_t *reply);
bool lists_explain(struct probe *probe, json_t *reply);
