/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * The slots that hold flow rules. A slot's rule never changes, and several sets may share it, so a
 * rule keeps its counters through a load, a reload or a change of engine. A freed slot waits until
 * no worker can still be counting in it.
 */
#pragma once

#include "app/features/flow/stage.h"
#include "app/router/state.h"

int slots_start(struct router *router, struct oh_error *error);
/* No worker may be running. */
void slots_stop(void);
/* Gives the memory back once the last rule has retired. */
void slots_tick(void);

/* The segment of `dp_flows.hops`. */
oh_segment_id slots_hops(void);

/* `holder` is a bit of its own for each set. The slot is freed when its last holder lets go. */
int slot_create(const struct oh_flow_rule *rule, unsigned holder, uint32_t *slot,
		struct oh_error *error);
void slot_hold(uint32_t slot, unsigned holder);
void slot_release(uint32_t slot, unsigned holder);

/* Counts calls of slot_create(), and wraps. */
uint32_t slots_created(void);

/* Moves `*slot` on to the first that `holder` holds; false if there is none. */
bool slots_seek(unsigned holder, uint32_t *slot);

const struct oh_flow_rule *slot_rule(uint32_t slot);
/* Summed over the workers. */
uint64_t slot_count(uint32_t slot, enum flow_counter which);
