/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * flow load, flow flush and set flow engine. Each builds a successor to the set, in slices of time,
 * and swaps it in. The file is read first, so that the tables are made at their final size.
 */
#include <stdio.h>
#include <stdlib.h>

#include "app/control/request.h"
#include "app/features/flow/feature.h"
#include "lib/base/clock.h"
#include "lib/base/mem.h"

#define SLICE OH_MILLISECOND
#define STRIDE 64 /* rules between looks at the clock */

struct line {
	struct oh_flow_rule rule;
	uint32_t number;
};

struct rebuild {
	/* Does a rule's worth of work, and moves on to the next phase or, at the end, to NULL. */
	int (*phase)(struct rebuild *rebuild, struct oh_error *error);
	struct oh_store *store;
	struct flow_set **place, *successor;
	bool keep; /* the rules of the present set that the file does not replace */
	char engine[FLOW_ENGINE_SIZE];
	uint32_t slot;
	uint64_t started;

	char path[PATH_MAX];
	struct oh_flow_reader *reader;
	struct line *lines;
	size_t line_count, line_room, lines_taken, of_family[OH_FAMILIES];
	uint64_t titles;
};

static int locate(const struct rebuild *rebuild, unsigned line, int rc, struct oh_error *error)
{
	oh_error_prefix(error, "%s:%u", rebuild->path, line);
	return rc;
}

static int copy_rule(struct rebuild *rebuild, struct oh_error *error)
{
	const struct oh_flow_rule *rule;
	uint32_t slot;

	if (!rebuild->keep || !slots_seek((*rebuild->place)->holder, &rebuild->slot)) {
		rebuild->phase = NULL;
		return 0;
	}
	rule = slot_rule(rebuild->slot++);
	if (rebuild->line_count && flow_set_find(rebuild->successor, &rule->flow, &slot))
		return 0;
	return flow_set_put(rebuild->successor, rule, *rebuild->place, error);
}

static int take_line(struct rebuild *rebuild, struct oh_error *error)
{
	const struct line *line;
	uint32_t slot;
	int rc;

	if (rebuild->lines_taken == rebuild->line_count) {
		rebuild->phase = copy_rule;
		return 0;
	}
	line = &rebuild->lines[rebuild->lines_taken++];
	if (flow_set_find(rebuild->successor, &line->rule.flow, &slot) &&
	    !flow_rules_act_alike(slot_rule(slot), &line->rule))
		rc = oh_fail(error, EEXIST, "an earlier line gives %s another action",
			     oh_flow_text(&line->rule.flow).s);
	else
		rc = flow_set_put(rebuild->successor, &line->rule, flows_live, error);
	return rc < 0 ? locate(rebuild, line->number, rc, error) : 0;
}

static int create_successor(struct rebuild *rebuild, struct oh_error *error)
{
	struct flow_set *present = *rebuild->place;
	size_t capacities[OH_FAMILIES];
	int rc;

	for (enum oh_family family = 0; family < OH_FAMILIES; family++) {
		size_t most = rebuild->of_family[family] +
			      (rebuild->keep ? oh_table_count(present->tables[family]) : 0);

		/* An eighth to spare, so that the next few rules do not make a table grow. */
		capacities[family] = most + most / 8;
	}
	rc = flow_set_create(rebuild->store, rebuild->engine, capacities, &rebuild->successor,
			     error);
	present->being_replaced = rc == 0;
	rebuild->phase = take_line;
	return rc;
}

static int keep_line(struct rebuild *rebuild, const struct line *line, struct oh_error *error)
{
	if (rebuild->line_count == FLOW_RULES_MAX)
		return oh_fail(error, ENOSPC, "the flow table holds at most %u rules",
			       FLOW_RULES_MAX);
	if (rebuild->line_count == rebuild->line_room) {
		size_t room = OH_MAX(2 * rebuild->line_room, STRIDE);
		struct line *lines = oh_realloc_array(rebuild->lines, room, sizeof(*lines));

		if (!lines)
			return oh_fail_memory(error);
		rebuild->lines = lines;
		rebuild->line_room = room;
	}
	rebuild->lines[rebuild->line_count++] = *line;
	rebuild->of_family[line->rule.flow.source.family]++;
	return 0;
}

static int end_reading(struct rebuild *rebuild, struct oh_error *error)
{
	rebuild->titles = oh_flow_reader_titles(rebuild->reader);
	rebuild->phase = create_successor;
	if (!rebuild->keep && !rebuild->line_count)
		return oh_fail(error, ENODATA, "%s holds no rule; to remove all, use `flow flush`",
			       rebuild->path);
	return 0;
}

static int read_line(struct rebuild *rebuild, struct oh_error *error)
{
	struct line line;
	int rc = oh_flow_reader_next(rebuild->reader, &line.rule, error);

	if (rc == 0)
		return end_reading(rebuild, error);
	if (rc < 0)
		return rc == -EAGAIN ? 0 : rc;
	line.number = oh_flow_reader_line(rebuild->reader);
	rc = flow_rule_check(&line.rule, error);
	if (rc == 0)
		rc = keep_line(rebuild, &line, error);
	return rc < 0 ? locate(rebuild, line.number, rc, error) : 0;
}

static void show_progress(struct request *request, const struct rebuild *rebuild)
{
	struct oh_progress read = oh_flow_reader_progress(rebuild->reader);

	request_progress(request, json_pack("{sI sI ss sI}", "done", (json_int_t)read.done, "total",
					    (json_int_t)read.total, "unit", "bytes", "rules",
					    (json_int_t)rebuild->line_count));
}

static void report(struct request *request, const struct rebuild *rebuild)
{
	size_t before = flow_set_count(*rebuild->place), after = flow_set_count(rebuild->successor);

	if (rebuild->reader) {
		request_set(request, "loaded", json_integer(rebuild->line_count));
		request_set(request, "rules", json_integer(after));
		request_set(request, "seconds", json_rounded(oh_seconds_since(rebuild->started)));
	} else if (!rebuild->keep) {
		request_set(request, "removed", json_integer(before));
	}
	if (rebuild->titles)
		request_warn(request, "%s: took %llu line(s) before the first rule for a title",
			     rebuild->path, (unsigned long long)rebuild->titles);
}

static int step(struct request *request, void *state)
{
	uint64_t until = oh_now() + SLICE;
	struct rebuild *rebuild = state;

	for (unsigned done = 1; rebuild->phase; done++) {
		int rc = rebuild->phase(rebuild, &request->error);

		if (rc < 0)
			return rc;
		if (done % STRIDE || oh_now() < until)
			continue;
		if (rebuild->reader && request_progress_due(request))
			show_progress(request, rebuild);
		return REQUEST_AGAIN;
	}
	report(request, rebuild);
	flow_set_destroy(*rebuild->place);
	*rebuild->place = rebuild->successor;
	rebuild->successor = NULL;
	return 0;
}

static void release(void *state)
{
	struct rebuild *rebuild = state;

	if (rebuild->successor)
		(*rebuild->place)->being_replaced = false;
	flow_set_destroy(rebuild->successor);
	oh_flow_reader_close(rebuild->reader);
	free(rebuild->lines);
	free(rebuild);
}

/* `file` may be NULL, and `engine` too, for the present one. */
static int begin(struct request *request, const char *file, const char *engine, bool keep)
{
	static const struct request_job job = {step, release},
					short_job = {step, release, .must_finish = true};
	struct rebuild *rebuild = oh_alloc(sizeof(*rebuild));
	int rc = 0;

	if (!rebuild)
		return oh_fail_memory(&request->error);
	rebuild->phase = file ? read_line : create_successor;
	rebuild->place = flows_of(request);
	rebuild->store = request->router->store;
	rebuild->keep = keep;
	rebuild->started = oh_now();
	snprintf(rebuild->engine, sizeof(rebuild->engine), "%s",
		 engine ? engine : (*rebuild->place)->engine);
	if (file)
		rc = request_path(request, file, rebuild->path);
	if (file && rc == 0)
		rc = oh_flow_reader_open(rebuild->path, &rebuild->reader, &request->error);
	if (rc == 0)
		return request_continue(request, file || keep ? &job : &short_job, rebuild);
	release(rebuild);
	return rc;
}

int cmd_flow_load(struct request *request)
{
	return begin(request, command_arg(request->command, "FILE"), NULL,
		     !command_arg(request->command, "replace"));
}

int cmd_flow_flush(struct request *request)
{
	return begin(request, NULL, NULL, false);
}

int cmd_set_flow_engine(struct request *request)
{
	const char *engine = command_arg(request->command, "ENGINE");
	int rc = oh_table_engine_check(engine, &request->error);

	return rc < 0 ? rc : begin(request, NULL, engine, true);
}
