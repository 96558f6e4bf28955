/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * The slots that hold rules' counters and actions. A list's old and new editions share the slot of
 * a rule that both have, so it counts on through a load or a reload.
 */
#pragma once

#include "app/features/acl/online.h"
#include "app/router/state.h"

void rule_slots_start(struct router *router);
void rule_slots_stop(void);

/* `hash` is that of the rule's text. The caller holds the slot. */
int rule_slot_create(union action action, uint32_t hash, uint32_t *slot, struct oh_error *error);
void rule_slot_hold(uint32_t slot);
void rule_slot_release(uint32_t slot);
uint32_t rule_slot_hash(uint32_t slot);

uint64_t rule_slot_count(uint32_t slot, enum rule_counter which, bool since_clear);
/* `stats clear`. With many rules it goes on as a chore, until which those counts are not ready. */
void rule_slots_clear(void);
bool rule_slots_are_clearing(void);
