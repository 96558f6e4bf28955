/* SPDX-License-Identifier: BSD-3-Clause */
#include "app/features/flow/set.h"

#include <stdio.h>
#include <stdlib.h>

#include "app/datapath/view.h"
#include "lib/base/mem.h"

struct flow_set *flows_live;

/* Loads and reloads run one at a time, so there are at most three sets. */
static unsigned holders_in_use;

static struct flow_key key_of(const struct oh_flow *flow)
{
	return flow_key_of(flow->source.family, flow->source.bytes, flow->destination.bytes,
			   (uint32_t)flow->source_port << 16 | flow->destination_port,
			   flow->protocol);
}

static struct oh_table *table_for(const struct flow_set *set, const struct oh_flow *flow)
{
	return set->tables[flow->source.family];
}

int flow_set_create(struct oh_store *store, const char *engine,
		    const size_t capacities[OH_FAMILIES], struct flow_set **set,
		    struct oh_error *error)
{
	struct flow_set *made = oh_alloc(sizeof(*made));
	int rc = 0;

	if (!made)
		return oh_fail_memory(error);
	made->holder = 1U << __builtin_ctz(~holders_in_use);
	holders_in_use |= made->holder;
	snprintf(made->engine, sizeof(made->engine), "%s", engine);
	for (enum oh_family family = 0; rc == 0 && family < OH_FAMILIES; family++) {
		struct oh_table_params params = {flow_key_size(family), engine,
						 capacities ? capacities[family] : 0};

		rc = oh_table_create(store, &params, &made->tables[family], error);
	}
	if (rc < 0)
		flow_set_destroy(made);
	else
		*set = made;
	return rc;
}

void flow_set_destroy(struct flow_set *set)
{
	if (!set)
		return;
	for (uint32_t slot = 0; slots_seek(set->holder, &slot); slot++)
		slot_release(slot, set->holder);
	for (enum oh_family family = 0; family < OH_FAMILIES; family++)
		oh_table_destroy(set->tables[family]);
	holders_in_use &= ~set->holder;
	free(set);
}

size_t flow_set_count(const struct flow_set *set)
{
	return oh_table_count(set->tables[OH_IPV4]) + oh_table_count(set->tables[OH_IPV6]);
}

uint32_t flow_value_in(const struct oh_image *image, oh_segment_id table,
		       const struct oh_flow *flow)
{
	uint32_t value = OH_TABLE_MISS;

	if (table != OH_NO_SEGMENT)
		oh_table_lookup(image, table, key_of(flow).words, 1, &value);
	return value;
}

bool flow_set_find(const struct flow_set *set, const struct oh_flow *flow, uint32_t *slot)
{
	uint32_t value = oh_table_get(table_for(set, flow), key_of(flow).words);

	*slot = flow_value_slot(value);
	return value != OH_TABLE_MISS;
}

static bool has_rule(const struct flow_set *set, const struct oh_flow_rule *rule, uint32_t *slot)
{
	return flow_set_find(set, &rule->flow, slot) &&
	       flow_rules_act_alike(slot_rule(*slot), rule);
}

int flow_set_put(struct flow_set *set, const struct oh_flow_rule *rule,
		 const struct flow_set *elder, struct oh_error *error)
{
	uint32_t old, slot;
	bool replacing = flow_set_find(set, &rule->flow, &old);
	int rc = 0;

	if (replacing && flow_rules_act_alike(slot_rule(old), rule))
		return 0;
	if (!replacing && flow_set_count(set) == FLOW_RULES_MAX)
		return oh_fail(error, ENOSPC, "the flow table is full: it holds %u rules",
			       FLOW_RULES_MAX);
	if (elder && has_rule(elder, rule, &slot))
		slot_hold(slot, set->holder);
	else
		rc = slot_create(rule, set->holder, &slot, error);
	if (rc < 0)
		return rc;
	rc = oh_table_set(table_for(set, &rule->flow), key_of(&rule->flow).words,
			  flow_value(slot, rule->action));
	if (rc < 0 || replacing)
		slot_release(rc < 0 ? slot : old, set->holder);
	if (rc == -ENOSPC)
		return oh_fail(error, ENOSPC,
			       "the engine %s cannot hold more than %zu of these rules",
			       set->engine, flow_set_count(set));
	return rc < 0 ? oh_fail_memory(error) : 0;
}

void flow_set_remove(struct flow_set *set, uint32_t slot)
{
	const struct oh_flow *flow = &slot_rule(slot)->flow;

	oh_table_delete(table_for(set, flow), key_of(flow).words);
	slot_release(slot, set->holder);
}

int flow_rule_check(const struct oh_flow_rule *rule, struct oh_error *error)
{
	const struct oh_flow *flow = &rule->flow;

	if (!PROTOCOL_HAS_PORTS(flow->protocol) && (flow->source_port || flow->destination_port))
		return oh_fail(error, EINVAL, "protocol %s has no ports; use 0 for both",
			       oh_protocol_text(flow->protocol).s);
	if (rule->action == OH_FLOW_VIA && addr_is_martian(&rule->gateway))
		return oh_fail(error, EINVAL, "%s cannot be a flow's gateway%s",
			       oh_addr_text(&rule->gateway).s,
			       addr_is_link_local(&rule->gateway) ? ": it is link-local" : "");
	return 0;
}

bool flow_rules_act_alike(const struct oh_flow_rule *a, const struct oh_flow_rule *b)
{
	return a->action == b->action && oh_addr_equal(&a->gateway, &b->gateway);
}
