/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * A set of flow rules, on one engine. Workers read the live set. A reload has a draft beside it,
 * and a load, a flush or a change of engine builds a successor aside.
 */
#pragma once

#include "app/features/flow/slots.h"
#include "lib/table/table.h"

/* Half of the slots, so that a load can replace every rule. */
#define FLOW_RULES_MAX (FLOW_SLOTS_MAX / 2)
#define FLOW_ENGINE_SIZE 128
#define FLOW_DEFAULT_ENGINE "emoma"

struct flow_set {
	struct oh_table *tables[OH_FAMILIES];
	unsigned holder;
	bool being_replaced; /* it must not change, since a successor is copying it */
	char engine[FLOW_ENGINE_SIZE];
};

extern struct flow_set *flows_live;

/* `capacities` may be NULL. */
int flow_set_create(struct oh_store *store, const char *engine,
		    const size_t capacities[OH_FAMILIES], struct flow_set **set,
		    struct oh_error *error);
void flow_set_destroy(struct flow_set *set);
size_t flow_set_count(const struct flow_set *set);

/* The flow's value in a table, as in stage.h, or OH_TABLE_MISS. */
uint32_t flow_value_in(const struct oh_image *image, oh_segment_id table,
		       const struct oh_flow *flow);
bool flow_set_find(const struct flow_set *set, const struct oh_flow *flow, uint32_t *slot);

/*
 * Adds a rule, or replaces the one for its flow. If `elder`, which may be NULL, has the same rule,
 * they share its slot.
 */
int flow_set_put(struct flow_set *set, const struct oh_flow_rule *rule,
		 const struct flow_set *elder, struct oh_error *error);
void flow_set_remove(struct flow_set *set, uint32_t slot);

/* Refuses ports that no packet could have, and a gateway that cannot be one. */
int flow_rule_check(const struct oh_flow_rule *rule, struct oh_error *error);
bool flow_rules_act_alike(const struct oh_flow_rule *a, const struct oh_flow_rule *b);
