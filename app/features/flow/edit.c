/* SPDX-License-Identifier: BSD-3-Clause */
/* flow add, replace, del and show. */
#include <stdlib.h>

#include "app/control/request.h"
#include "app/features/flow/feature.h"
#include "lib/base/mem.h"

#define ROWS_PER_STEP 256

struct edit {
	enum command_id command;
	struct oh_flow_rule rule;
};

/* The flow is a command's first five arguments. */
static int read_flow(struct request *request, struct oh_flow *flow)
{
	const char *words[OH_FLOW_WORDS];

	for (unsigned i = 0; i < OH_FLOW_WORDS; i++)
		words[i] = request->command->args[i].value;
	return oh_flow_parse(words, flow, &request->error);
}

static int read_rule(struct request *request, struct oh_flow_rule *rule)
{
	const char *gateway = command_arg(request->command, "via");
	int rc = read_flow(request, &rule->flow);

	if (rc == 0)
		rc = oh_flow_parse_action(request->command->args[OH_FLOW_WORDS].key,
					  gateway ? gateway : "", rule, &request->error);
	return rc < 0 ? rc : flow_rule_check(rule, &request->error);
}

static int fail_absent(struct request *request, const struct oh_flow *flow)
{
	return oh_fail(&request->error, ENOENT, "there is no rule for %s", oh_flow_text(flow).s);
}

static int step_edit(struct request *request, void *state)
{
	struct flow_set *set = *flows_of(request);
	const struct edit *edit = state;
	const struct oh_flow *flow = &edit->rule.flow;
	uint32_t slot;

	if (set->being_replaced)
		return request_nap(request);
	if (edit->command == COMMAND_ID_flow_del) {
		if (!flow_set_find(set, flow, &slot))
			return fail_absent(request, flow);
		flow_set_remove(set, slot);
		return 0;
	}
	if (edit->command == COMMAND_ID_flow_add && flow_set_find(set, flow, &slot))
		return oh_fail(&request->error, EEXIST,
			       "a rule for %s already exists; use `flow replace`",
			       oh_flow_text(flow).s);
	return flow_set_put(set, &edit->rule, set == flows_live ? NULL : flows_live,
			    &request->error);
}

/* Makes the edit now or, while another client replaces the set, in its successor. */
static int run_edit(struct request *request)
{
	static const struct request_job job = {step_edit, free, .must_finish = true};
	struct edit edit = {request->command->id}, *later;
	int rc = edit.command == COMMAND_ID_flow_del ? read_flow(request, &edit.rule.flow)
						     : read_rule(request, &edit.rule);

	if (rc < 0)
		return rc;
	if (!(*flows_of(request))->being_replaced)
		return step_edit(request, &edit);
	later = oh_alloc(sizeof(*later));
	if (!later)
		return oh_fail_memory(&request->error);
	*later = edit;
	return request_continue(request, &job, later);
}

int cmd_flow_add(struct request *request)
{
	return run_edit(request);
}

int cmd_flow_replace(struct request *request)
{
	return run_edit(request);
}

int cmd_flow_del(struct request *request)
{
	return run_edit(request);
}

static json_t *describe(uint32_t slot)
{
	const struct oh_flow_rule *rule = slot_rule(slot);
	const struct oh_flow *flow = &rule->flow;
	struct oh_text gateway = oh_addr_text(&rule->gateway);

	return json_pack("{ss ss si ss si ss ss? sI sI}", "proto",
			 oh_protocol_text(flow->protocol).s, "src", oh_addr_text(&flow->source).s,
			 "sport", flow->source_port, "dst", oh_addr_text(&flow->destination).s,
			 "dport", flow->destination_port, "action",
			 oh_flow_action_names[rule->action], "via",
			 rule->action == OH_FLOW_VIA ? gateway.s : NULL, "packets",
			 (json_int_t)slot_count(slot, FLOW_PACKETS), "bytes",
			 (json_int_t)slot_count(slot, FLOW_BYTES));
}

/* A rule never leaves its slot, so one that stays throughout is listed once. */
static int step_list(struct request *request, void *state)
{
	uint32_t *slot = state;

	for (unsigned i = 0; i < ROWS_PER_STEP; i++, ++*slot) {
		if (!slots_seek(flows_live->holder, slot))
			return request_end_rows(request);
		request_row(request, describe(*slot));
	}
	return REQUEST_AGAIN;
}

int cmd_flow_show(struct request *request)
{
	static const struct request_job job = {step_list, free};
	uint32_t slot, *cursor;
	struct oh_flow flow;

	if (request->command->count == 0) {
		cursor = oh_alloc(sizeof(*cursor));
		return cursor ? request_continue(request, &job, cursor)
			      : oh_fail_memory(&request->error);
	}
	if (read_flow(request, &flow) < 0)
		return -EINVAL;
	if (!flow_set_find(flows_live, &flow, &slot))
		return fail_absent(request, &flow);
	request_row(request, describe(slot));
	return request_end_rows(request);
}
