/* SPDX-License-Identifier: BSD-3-Clause */
/* Flow rules' place in the router's life, and in its configuration. */
#include "app/control/feature.h"

#include "app/control/part.h"
#include "app/features/flow/set.h"
#include "app/router/router.h"

#define LINES_A_CALL 1000

static struct oh_segment *online;

static void stop(void)
{
	flow_set_destroy(flows_live);
	flows_live = NULL;
	slots_stop();
	oh_segment_destroy(online);
}

static int start(struct oh_error *error)
{
	int rc = slots_start(error);

	online = oh_segment_create(router.store, sizeof(struct dp_flows));
	if (rc == 0)
		rc = online ? flow_set_create(FLOW_DEFAULT_ENGINE, NULL, &flows_live, error)
			    : oh_fail_memory(error);
	if (rc < 0)
		stop();
	return rc;
}

static void settle(void)
{
	oh_segment_id id = flow_set_count(flows_live) ? online->id : OH_NO_SEGMENT;
	struct dp_flows flows = {.hops = slots_hops()};

	for (enum oh_family family = 0; family < OH_FAMILIES; family++)
		if (oh_table_count(flows_live->tables[family]))
			flows.tables[family] = oh_table_id(flows_live->tables[family]);
	segment_write(online, 0, &flows, sizeof(flows));
	if (router_root()->flows != id)
		ROOT_SET(flows, id);
}

static void add_stats(json_t *reply)
{
	json_object_set_new(reply, "flows",
			    json_pack("{sI ss}", "rules", (json_int_t)flow_set_count(flows_live),
				      "engine", flows_live->engine));
}

static bool explain(struct probe *probe, json_t *reply)
{
	const struct oh_image *image = probe->view.image;
	const struct dp_flows *flows = oh_image_segment(image, probe->view.root->flows);
	const struct transport *transport = &probe->transport;
	struct oh_flow flow = {probe->source, probe->destination, transport->source_port,
			       transport->destination_port, transport->protocol};
	uint32_t value = flows ? flow_value_in(image, flows->tables[flow.source.family], &flow)
			       : OH_TABLE_MISS;

	if (value == OH_TABLE_MISS)
		return false;
	json_object_set_new(reply, "flow_rule",
			    json_string(oh_flow_action_names[flow_value_action(value)]));
	if (flow_value_action(value) == OH_FLOW_VIA)
		probe->hop = ((const oh_hop *)oh_image_segment(
			image, flows->hops))[flow_value_slot(value)];
	return flow_value_action(value) == OH_FLOW_DROP;
}

const struct module flow_module = {
	.start = start,
	.stop = stop,
	.settle = settle,
	.tick = slots_tick,
	.stats = add_stats,
	.explain_flow = explain,
};

/*
 * The cursor is slots_created() at the start, then a slot. A rule that changes between calls may be
 * met twice, and a second `flow add` would fail.
 */
static bool show_config(struct config_writer *writer, uint64_t *cursor)
{
	uint32_t slot = *cursor, created = slot ? *cursor >> 32 : slots_created();
	const char *verb = created == slots_created() ? "add" : "replace";

	if (slot == 0 && strcmp(flows_live->engine, FLOW_DEFAULT_ENGINE) != 0)
		config_line(writer, "set flow engine %s", config_word(writer, flows_live->engine));
	for (unsigned i = 0; i < LINES_A_CALL && slots_seek(flows_live->holder, &slot); i++) {
		const struct oh_flow_rule *rule = slot_rule(slot++);

		if (rule->action == OH_FLOW_VIA)
			config_line(writer, "flow %s %s via %s", verb, oh_flow_text(&rule->flow).s,
				    oh_addr_text(&rule->gateway).s);
		else
			config_line(writer, "flow %s %s %s", verb, oh_flow_text(&rule->flow).s,
				    oh_flow_action_names[rule->action]);
	}
	*cursor = (uint64_t)created << 32 | slot;
	return slots_seek(flows_live->holder, &slot);
}

static int begin_draft(struct oh_error *error)
{
	return flow_set_create(FLOW_DEFAULT_ENGINE, NULL, &flows_draft, error);
}

static void end_draft(void)
{
	flow_set_destroy(flows_draft);
	flows_draft = NULL;
}

static void commit_draft(void)
{
	struct flow_set *old = flows_live;

	flows_live = flows_draft;
	flows_draft = old;
	end_draft();
}

const struct config_part flow_config = {
	.show = show_config,
	.begin = begin_draft,
	.commit = commit_draft,
	.abort = end_draft,
};
