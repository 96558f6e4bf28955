/* SPDX-License-Identifier: BSD-3-Clause */
/* Flow rules' place in the router's life, and in its configuration. */
#include "app/features/flow/feature.h"

#include <stdio.h>

#include "app/control/change.h"
#include "app/router/stages.h"

#define LINES_A_CALL 1000

static struct oh_segment *online;

static void stop(struct router *router OH_UNUSED)
{
	flow_set_destroy(flows_live);
	flows_live = NULL;
	slots_stop();
	oh_segment_destroy(online);
}

static int start(struct router *router, struct oh_error *error)
{
	int rc = slots_start(router, error);

	online = oh_segment_create(router->store, sizeof(struct dp_flows));
	if (rc == 0)
		rc = online ? flow_set_create(router->store, FLOW_DEFAULT_ENGINE, NULL, &flows_live,
					      error)
			    : oh_fail_memory(error);
	if (rc < 0)
		stop(router);
	return rc;
}

static void settle(struct router *router)
{
	oh_segment_id id = flow_set_count(flows_live) ? online->id : OH_NO_SEGMENT;
	struct dp_flows flows = {.hops = slots_hops()};

	for (enum oh_family family = 0; family < OH_FAMILIES; family++)
		if (oh_table_count(flows_live->tables[family]))
			flows.tables[family] = oh_table_id(flows_live->tables[family]);
	segment_write(online, 0, &flows, sizeof(flows));
	router_set_stage(router, &flow_stage, id);
}

static void add_stats(const struct router *router OH_UNUSED, json_t *reply)
{
	json_object_set_new(reply, "flows",
			    json_pack("{sI ss}", "rules", (json_int_t)flow_set_count(flows_live),
				      "engine", flows_live->engine));
}

static void explain(const struct probe *probe, json_t *reply)
{
	const struct oh_image *image = probe->view.image;
	const struct dp_flows *flows = view_stage_state(&probe->view, &flow_stage);
	uint32_t ports = transport_ports(&probe->transport);
	struct oh_flow flow = {probe->source, probe->destination, ports >> 16, ports,
			       probe->transport.protocol};
	uint32_t value = flows ? flow_value_in(image, flows->tables[flow.source.family], &flow)
			       : OH_TABLE_MISS;

	if (value != OH_TABLE_MISS)
		json_object_set_new(reply, "flow_rule",
				    json_string(oh_flow_action_names[flow_value_action(value)]));
}

static void tick(struct router *router OH_UNUSED)
{
	slots_tick();
}

static void tables(const struct router *router OH_UNUSED, oh_lpm_table_visitor *visit,
		   void *context)
{
	for (enum oh_family family = 0; family < OH_FAMILIES; family++) {
		struct oh_table_stats stats = oh_table_stats(flows_live->tables[family]);
		char name[16];

		snprintf(name, sizeof(name), "flow/%s", oh_family_name(family));
		visit(context, name, &stats);
	}
}

/*
 * The cursor is slots_created() at the start, then a slot. A rule that changes between calls may be
 * met twice, and a second `flow add` would fail.
 */
static bool save(const struct router *router OH_UNUSED, union cursor *cursor,
		 struct config_writer *writer)
{
	uint32_t slot = cursor->position, created = slot ? cursor->position >> 32 : slots_created();
	const char *verb = created == slots_created() ? "add" : "replace";

	if (slot == 0 && strcmp(flows_live->engine, FLOW_DEFAULT_ENGINE) != 0) {
		config_words(writer, "set flow engine");
		config_name(writer, flows_live->engine);
		config_end(writer);
	}
	for (unsigned i = 0; i < LINES_A_CALL && slots_seek(flows_live->holder, &slot); i++) {
		const struct oh_flow_rule *rule = slot_rule(slot++);

		config_words(writer, "flow %s %s %s", verb, oh_flow_text(&rule->flow).s,
			     oh_flow_action_names[rule->action]);
		if (rule->action == OH_FLOW_VIA)
			config_words(writer, "%s", oh_addr_text(&rule->gateway).s);
		config_end(writer);
	}
	cursor->position = (uint64_t)created << 32 | slot;
	return slots_seek(flows_live->holder, &slot);
}

struct flow_draft {
	struct flow_set *set; /* first, for flows_of(); after the switch, the old one */
	uint32_t compared;    /* slots */
	uint64_t added, changed;
};

static int draft(struct change *change, struct edit *edit)
{
	return flow_set_create(change->router->store, FLOW_DEFAULT_ENGINE, NULL, edit->aside,
			       change->error);
}

/* For the summary. */
static int compare(struct change *change OH_UNUSED, struct edit *edit)
{
	struct flow_draft *aside = edit->aside;

	for (unsigned i = 0; slots_seek(aside->set->holder, &aside->compared); i++) {
		uint32_t slot = aside->compared, old;

		if (i == LINES_A_CALL)
			return REQUEST_AGAIN;
		if (!flow_set_find(flows_live, &slot_rule(slot)->flow, &old))
			aside->added++;
		else if (!flow_rules_act_alike(slot_rule(old), slot_rule(slot)))
			aside->changed++;
		aside->compared++;
	}
	return 0;
}

static void commit(struct change *change, struct edit *edit)
{
	struct flow_draft *aside = edit->aside;
	struct flow_set *old = flows_live;
	size_t kept = flow_set_count(aside->set) - aside->added;

	change_tally(change, edit->kind->tally, aside->added, aside->changed,
		     flow_set_count(old) - OH_MIN(kept, flow_set_count(old)));
	change_tally(change, "settings", 0, strcmp(old->engine, aside->set->engine) != 0, 0);
	flows_live = aside->set;
	aside->set = old;
}

static void release(struct change *change OH_UNUSED, struct edit *edit)
{
	flow_set_destroy(*(struct flow_set **)edit->aside);
}

static const struct kind flow_kind = {
	.aside_size = sizeof(struct flow_draft),
	.tally = "flows",
	.bulk = true,
	.draft = draft,
	.save = save,
	.prepare = compare,
	.commit = commit,
	.release = release,
};

struct flow_set **flows_of(const struct request *request)
{
	struct flow_set **drafted = change_draft(request, &flow_kind);

	return drafted ? drafted : &flows_live;
}

const struct feature flow_feature = {
	.kinds = {&flow_kind},
	.observer.settle = settle,
	.start = start,
	.tick = tick,
	.stop = stop,
	.stats = add_stats,
	.tables = tables,
	.explain_routed = explain,
};
