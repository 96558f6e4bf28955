/* SPDX-License-Identifier: BSD-3-Clause */
/* acl load: builds an edition aside, in slices of time, and switches the list to it. */
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>

#include "app/control/reading.h"
#include "app/features/acl/feature.h"
#include "app/features/acl/reader.h"
#include "lib/base/clock.h"
#include "lib/base/mem.h"

#define SLICE OH_MILLISECOND
#define STRIDE 2     /* lines between looks at the clock */
#define LINE_SIZE 64 /* about, to guess the rules from a file's size */

struct load {
	char name[ACL_NAME_SIZE];
	bool force, check;
	struct rule_reader reader;
	struct acl_edition *edition; /* until it is installed */
	uint64_t started;
};

static void release(void *state)
{
	struct load *load = state;

	if (load->reader.lines.input)
		oh_input_close(load->reader.lines.input);
	acl_edition_destroy(load->edition);
	free(load);
}

static int take_rule(struct request *request, struct load *load, struct rule *rule)
{
	const struct acl *live = acl_find_named(&acls_live, load->name);
	struct oh_error *error = &request->error;
	int rc = acl_edition_number(load->edition, rule, error);

	if (rc == 0 && rule->has_seq && acl_edition_find(load->edition, rule->seq))
		rc = oh_fail(error, EEXIST, "an earlier rule has seq %u", rule->seq);
	if (rc == 0)
		rc = acl_check(acls_of(request), load->name, load->edition->rules + 1,
			       rule_steers(rule), error);
	if (rc == 0)
		rc = acl_edition_put(load->edition, request, rule, live ? live->edition : NULL);
	if (rc < 0)
		oh_lines_locate(&load->reader.lines, error);
	return rc;
}

static void report(struct request *request, const struct load *load, size_t rules)
{
	const struct rule_reader *reader = &load->reader;

	request_set(request, "rules", json_integer(rules));
	request_set(request, "format", json_string(reader->filters ? "classbench" : "rules"));
	request_set(request, "seconds", json_rounded(oh_seconds_since(load->started)));
	if (reader->with_flags)
		request_warn(request,
			     "%" PRIu64 " filter(s) match whatever their column of flags says: the "
			     "format does not define its bits",
			     reader->with_flags);
	if (reader->impossible)
		request_warn(request,
			     "left out %" PRIu64
			     " filter(s) on the ports of a protocol that has none",
			     reader->impossible);
}

static void report_check(struct request *request, const struct load *load, const struct acl *old)
{
	struct entry *entry = acl_edition_seek(load->edition, 0);
	json_t *sample = json_array();

	for (unsigned i = 0; entry && i < READING_SAMPLE; i++, entry = entry_next(entry))
		json_array_append_new(sample, json_string(entry->text));
	request_set(request, "check", json_true());
	request_set(request, "replaces", json_integer(old ? old->edition->rules : 0));
	request_set(request, "first", sample);
}

static int finish(struct request *request, struct load *load)
{
	const struct acl *old = acl_find_named(&acls_live, load->name);
	const char *path = oh_input_name(load->reader.lines.input);
	size_t rules = load->edition->rules;
	int rc;

	/* A file that was cut to nothing would open the filter. */
	if (!rules && !load->force && !load->edition->uses.learnt) {
		if (old && old->edition->rules && !old->edition->uses.learnt)
			return oh_fail(&request->error, ENODATA,
				       "%s has no rules, so %s keeps its %u; \"force\" empties it",
				       path, words_show(load->name).s, old->edition->rules);
		request_warn(request, "%s has no rules", path);
	}
	if (load->check) {
		report_check(request, load, old);
	} else {
		rc = acl_install(acls_of(request), load->name, load->edition, &request->error);
		if (rc < 0)
			return rc;
		load->edition = NULL;
		request_set(request, "serial",
			    json_integer(acl_find_named(acls_of(request), load->name)->serial));
	}
	report(request, load, rules);
	return 0;
}

static void show_progress(struct request *request, const struct load *load)
{
	struct oh_progress read = oh_input_progress(load->reader.lines.input);

	request_progress(request, json_pack("{sI sI ss sI}", "done", (json_int_t)read.done, "total",
					    (json_int_t)read.total, "unit", "bytes", "rules",
					    (json_int_t)load->edition->rules));
}

static int step(struct request *request, void *state)
{
	uint64_t until = oh_now() + SLICE;
	struct load *load = state;

	for (unsigned lines = 1; lines % STRIDE || oh_now() < until; lines++) {
		struct rule rule;
		int rc = rule_reader_next(&load->reader, &rule, &request->error);

		if (rc == 0)
			return finish(request, load);
		if (rc == -EAGAIN)
			continue;
		if (rc < 0 || (rc = take_rule(request, load, &rule)) < 0)
			return rc;
	}
	acls_publish_progress();
	if (request_progress_due(request))
		show_progress(request, load);
	return REQUEST_AGAIN;
}

static int open_load(struct request *request, struct load *load)
{
	const struct command *command = request->command;
	const char *name = command_arg(command, "NAME");
	bool learnt = command_arg(command, "learnt");
	struct oh_error *error = &request->error;
	char path[PATH_MAX];
	int rc = acl_check(acls_of(request), name, 0, false, error);

	if (rc == 0 && learnt && acls_of(request) != &acls_live)
		rc = oh_fail(error, EINVAL, "what a configuration holds is not learnt");
	if (rc == 0)
		rc = request_path(request, command_arg(command, "FILE"), path);
	if (rc == 0)
		rc = oh_input_open(path, &load->reader.lines.input, error);
	if (rc < 0)
		return rc;
	snprintf(load->name, sizeof(load->name), "%s", name);
	load->force = command_arg(command, "force");
	load->check = command_arg(command, "check");
	load->started = oh_now();
	load->edition = acl_new_edition(
		OH_MIN(oh_input_progress(load->reader.lines.input).total / LINE_SIZE,
		       ACL_RULES_MAX),
		learnt);
	return load->edition ? 0 : oh_fail_memory(error);
}

int cmd_acl_load(struct request *request)
{
	static const struct request_job job = {step, release};
	struct load *load = oh_alloc(sizeof(*load));
	int rc = load ? open_load(request, load) : oh_fail_memory(&request->error);

	if (rc == 0)
		return request_continue(request, &job, load);
	if (load)
		release(load);
	return rc;
}
