/* SPDX-License-Identifier: BSD-3-Clause */
#pragma once

#include "app/datapath/stage.h"
#include "app/router/state.h"

/* Has workers run a feature's stage on this state, or, with OH_NO_SEGMENT, no longer. */
void router_set_stage(struct router *router, const struct stage *stage, oh_segment_id state);
