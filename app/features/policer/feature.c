/* SPDX-License-Identifier: BSD-3-Clause */
/* The `policer` commands, and policers' place in a configuration and in the metrics. */
#include <stdio.h>
#include <stdlib.h>

#include "app/control/change.h"
#include "app/features/policer/table.h"
#include "lib/base/mem.h"

#define ROWS_PER_STEP 256
#define METERED_MAX 2048 /* the control loop makes the page of metrics in one step */

struct prepared {
	struct named_policer *policer;
	uint32_t bucket;
	bool has_bucket;
};

/* Learnt policers are no part of the configuration, so a reload leaves them. */
static bool list(const struct router *router OH_UNUSED, struct listing *listing)
{
	uint32_t id = listing->cursor.position;
	const struct named_policer *policer;

	for (unsigned i = 0; i < ROWS_PER_STEP && (policer = policers_seek(&id)); i++, id++)
		if (!policer->spec.learnt)
			listing->take(listing, &policer->spec);
	listing->cursor.position = id;
	return policers_seek(&id);
}

static bool find(const struct router *router OH_UNUSED, void *object)
{
	struct policer_spec *spec = object;
	const struct named_policer *policer = policers_find(spec->name);

	if (policer)
		*spec = policer->spec;
	return policer;
}

static void spell(const struct router *router OH_UNUSED, const void *object,
		  struct config_writer *writer)
{
	const struct policer_spec *spec = object;

	config_words(writer, "policer add");
	config_name(writer, spec->name);
	config_words(writer, "rate %s", rate_text(&spec->rate).s);
	if (spec->rate.burst)
		config_words(writer, "burst %u", spec->rate.burst);
}

static int prepare(struct change *change, struct edit *edit)
{
	const struct policer_spec *spec = edit->wanted;
	struct prepared *prepared = edit->aside;
	int rc;

	if (!spec || prepared->has_bucket)
		return 0;
	rc = policers_hold(spec->name, &prepared->policer, change->error);
	if (rc == 0)
		rc = policers_reserve_bucket(&prepared->bucket, change->error);
	prepared->has_bucket = rc == 0;
	return rc;
}

static void commit(struct change *change OH_UNUSED, struct edit *edit)
{
	const struct policer_spec *spec = edit->object;
	struct prepared *prepared = edit->aside;

	if (edit->wanted)
		policers_define(prepared->policer, spec, prepared->bucket);
	else if (policers_find(spec->name))
		policers_undefine(policers_find(spec->name));
	prepared->has_bucket = false;
}

static void release(struct change *change OH_UNUSED, struct edit *edit)
{
	struct prepared *prepared = edit->aside;

	if (prepared->has_bucket)
		policers_return_bucket(prepared->bucket);
	if (prepared->policer)
		policer_release(prepared->policer->id);
}

static const struct kind policer_kind = {
	.size = sizeof(struct policer_spec),
	.key_size = POLICER_NAME_SIZE,
	.aside_size = sizeof(struct prepared),
	.tally = "policers",
	.list = list,
	.find = find,
	.spell = spell,
	.prepare = prepare,
	.commit = commit,
	.release = release,
};

static int take_name(const char *name, struct policer_spec *spec, struct oh_error *error)
{
	memset(spec, 0, sizeof(*spec));
	if (!*name || strlen(name) >= sizeof(spec->name))
		return oh_fail(error, EINVAL, "a policer's name has 1 to %u bytes",
			       POLICER_NAME_SIZE - 1);
	memcpy(spec->name, name, strlen(name));
	return 0;
}

static int fail_absent(struct request *request, const char *name)
{
	return oh_fail(&request->error, ENOENT, "%s policer named %s",
		       policers_find(name) ? "no earlier line adds a" : "there is no",
		       words_show(name).s);
}

int policer_hold(struct request *request, const char *name, bool learnt, policer_id *id)
{
	struct named_policer *policer;
	struct policer_spec spec;
	int rc = take_name(name, &spec, &request->error);

	if (rc < 0)
		return rc;
	if (!change_get(request, &policer_kind, &spec))
		return fail_absent(request, name);
	if (spec.learnt && !learnt)
		return oh_fail(&request->error, EINVAL,
			       "the policer %s is learnt, so only a learnt list may use it",
			       words_show(name).s);
	rc = policers_hold(name, &policer, &request->error);
	if (rc == 0)
		*id = policer->id;
	return rc;
}

bool policer_survives(const struct change *change, policer_id id)
{
	const struct edit *edit = change_find(change, &policer_kind, policer_name(id));

	return !edit || edit->wanted;
}

static int check_room(struct request *request)
{
	const struct change *file = request->session->change;

	if ((file ? change_count(file, &policer_kind) : 0) + policers_count(file) < POLICERS_MAX)
		return 0;
	return oh_fail(&request->error, ENOSPC, "there can be at most %u policers", POLICERS_MAX);
}

static int set_policer(struct request *request, bool may_exist)
{
	const struct command *command = request->command;
	struct oh_error *error = &request->error, warning = {""};
	struct policer_spec spec, old;
	int rc = take_name(command_arg(command, "NAME"), &spec, error);

	if (rc == 0)
		rc = rate_parse(command_arg(command, "rate"), command_arg(command, "burst"),
				&spec.rate, &warning, error);
	if (rc < 0)
		return rc;
	spec.learnt = command_arg(command, "learnt") != NULL;
	old = spec;
	if (spec.learnt && request->session->change)
		rc = oh_fail(error, EINVAL, "what a configuration holds is not learnt");
	else if (!change_get(request, &policer_kind, &old))
		rc = check_room(request);
	else if (!may_exist)
		rc = oh_fail(error, EEXIST, "the policer %s exists; use `policer replace`",
			     words_show(spec.name).s);
	else if (spec.learnt && !old.learnt)
		rc = oh_fail(error, EEXIST, "the policer %s is configured, not learnt",
			     words_show(spec.name).s);
	if (rc < 0)
		return rc;
	if (*warning.message)
		request_warn(request, "%s", warning.message);
	return change_set(request, &policer_kind, &spec);
}

int cmd_policer_add(struct request *request)
{
	return set_policer(request, false);
}

int cmd_policer_replace(struct request *request)
{
	return set_policer(request, true);
}

int cmd_policer_del(struct request *request)
{
	const char *name = command_arg(request->command, "NAME");
	const struct named_policer *policer = policers_find(name);

	if (!policer)
		return fail_absent(request, name);
	if (policer->holds)
		return oh_fail(
			&request->error, EBUSY,
			"the policer %s is in use by an access list; delete those rules first",
			words_show(name).s);
	return change_remove(request, &policer_kind, &policer->spec);
}

static json_t *add_counts(json_t *row, const struct named_policer *policer, bool since_clear)
{
	static const char *const keys[METER_COUNTERS] = {"passed", "passed_bytes", "dropped",
							 "dropped_bytes"};

	for (enum meter_word which = 0; which < METER_COUNTERS; which++)
		json_set_count(row, keys[which],
			       policers_counted(policer, which) -
				       (since_clear ? policer->at_clear[which] : 0));
	return row;
}

static json_t *describe(const struct named_policer *policer)
{
	const struct policer_spec *spec = &policer->spec;

	return add_counts(json_pack("{ss ss sI sb sb}", "name", spec->name, "rate",
				    rate_text(&spec->rate).s, "burst",
				    (json_int_t)rate_burst(&spec->rate), "learnt",
				    (int)spec->learnt, "in_use", policer->holds > 0),
			  policer, true);
}

static int step_show(struct request *request, void *state)
{
	uint32_t *id = state;

	for (unsigned i = 0; i < ROWS_PER_STEP; i++, ++*id) {
		const struct named_policer *policer = policers_seek(id);

		if (!policer)
			return request_end_rows(request);
		request_row(request, describe(policer));
	}
	return REQUEST_AGAIN;
}

int cmd_policer_show(struct request *request)
{
	static const struct request_job job = {step_show, free};
	const char *name = command_arg(request->command, "NAME");
	uint32_t *cursor;

	if (!name) {
		cursor = oh_alloc(sizeof(*cursor));
		return cursor ? request_continue(request, &job, cursor)
			      : oh_fail_memory(&request->error);
	}
	if (!policers_find(name))
		return fail_absent(request, name);
	request_row(request, describe(policers_find(name)));
	return request_end_rows(request);
}

static void clear(const struct router *router OH_UNUSED)
{
	struct named_policer *policer;

	for (uint32_t id = 0; (policer = policers_seek(&id)); id++)
		for (enum meter_word which = 0; which < METER_COUNTERS; which++)
			policer->at_clear[which] = policers_counted(policer, which);
}

static void take_readings(const struct router *router OH_UNUSED, json_t *readings)
{
	const struct named_policer *policer;
	json_t *rows = json_object();

	for (uint32_t id = 0;
	     json_object_size(rows) < METERED_MAX && (policer = policers_seek(&id)); id++)
		json_object_set_new(rows, policer->spec.name,
				    add_counts(json_object(), policer, false));
	json_object_set_new(readings, "policers", rows);
}

static const struct metric policer_metrics[] = {
	{"passed", "policer_passed_packets_total", "Packets within the policer's rate."},
	{"passed_bytes", "policer_passed_bytes_total", "The bytes of their frames."},
	{"dropped", "policer_dropped_packets_total", "Packets over the policer's rate."},
	{"dropped_bytes", "policer_dropped_bytes_total", "The bytes of their frames."},
	{0},
};

static const struct metric_section metrics[] = {
	{"policers", policer_metrics, "policer"},
	{0},
};

const struct feature policer_feature = {
	.kinds = {&policer_kind},
	.start = policers_start,
	.stop = policers_stop,
	.readings = take_readings,
	.clear = clear,
	.metrics = metrics,
};
