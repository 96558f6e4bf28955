/* SPDX-License-Identifier: BSD-3-Clause */
/* blocklist load, and blocklist reload. */
#include <stdlib.h>

#include "app/control/reading.h"
#include "app/features/blocklist/builder.h"
#include "app/features/blocklist/feature.h"
#include "app/features/blocklist/harm.h"
#include "app/features/blocklist/hooks.h"
#include "lib/base/mem.h"

struct load {
	char name[BLOCKLIST_NAME_SIZE];
	bool force, check;
	struct oh_list_reader *reader;
	bool read;
	struct builder *builder;
	struct edition *edition; /* once it is built, and until it is installed */
	struct harm harm;
};

static void release(void *state)
{
	struct load *load = state;

	if (load->reader)
		oh_list_reader_close(load->reader);
	builder_destroy(load->builder);
	edition_destroy(load->edition);
	free(load);
}

static void report_progress(struct request *request, const struct load *load)
{
	struct oh_progress progress = oh_list_reader_progress(load->reader);

	request_progress(request,
			 json_pack("{sI sI sI}", "done", (json_int_t)progress.done, "total",
				   (json_int_t)progress.total, "entries",
				   (json_int_t)oh_list_reader_totals(load->reader)->prefixes));
}

static int read_file(struct request *request, struct load *load)
{
	int rc = builder_read(load->builder, load->reader, builder_deadline(), &request->error);

	if (rc == -EILSEQ && load->force && oh_list_reader_totals(load->reader)->entries == 0) {
		request_warn(request, "%s", request->error.message);
		rc = 0;
	}
	load->read = rc == 0;
	/* Now that the file is known to be good, and in time for the list to be built for XDP too.
	 */
	if (load->read && !load->check && lists_of(request) == &lists_live)
		hooks_engage();
	return rc < 0 ? rc : REQUEST_AGAIN;
}

/* A failed download is the usual cause of an empty file. */
static int check_empty(struct request *request, const struct load *load)
{
	const struct blocklist *old = list_find(&lists_live, load->name);
	const char *path = load->edition->spec.path;

	if (edition_entries(load->edition) > 0 || load->force)
		return 0;
	if (old && edition_entries(old->edition) > 0)
		return oh_fail(&request->error, ENODATA,
			       "%s has no addresses, so \"%s\" keeps its %zu; \"force\" clears it",
			       path, load->name, edition_entries(old->edition));
	request_warn(request, "%s has no addresses", path);
	return 0;
}

static void reply(struct request *request, const struct load *load, const struct edition *edition)
{
	const struct oh_list_totals *totals = oh_list_reader_totals(load->reader);
	size_t entries = edition_entries(edition);
	double rate = edition_filter_rate(edition);

	request_set(request, "entries", json_integer(entries));
	request_set(request, "duplicates", json_integer(totals->prefixes - entries));
	request_set(request, "masked", json_integer(totals->masked));
	reading_reply(request, oh_list_reader_report(load->reader));
	if (!edition->spec.filter_only)
		return;
	request_set(request, "false_positive_rate", json_real(rate));
	if (rate > 0)
		request_warn(request,
			     "filter-only: \"%s\" also drops %.2g%% of all other addresses",
			     load->name, 100 * rate);
}

static int reply_to_check(struct request *request, const struct load *load)
{
	const struct blocklist *old = list_find(lists_of(request), load->name);
	json_t *sample = json_array();

	reply(request, load, load->edition);
	for (size_t i = 0; builder_sample(load->builder, i); i++)
		json_array_append_new(
			sample, json_string(oh_prefix_text(builder_sample(load->builder, i)).s));
	request_set(request, "check", json_true());
	request_set(request, "replaces", json_integer(old ? edition_entries(old->edition) : 0));
	request_set(request, "first", sample);
	return 0;
}

static int install(struct request *request, struct load *load)
{
	struct blocklist *list;
	int rc;

	load->edition->needs_force =
		edition_entries(load->edition) == 0 ||
		(load->force && oh_list_reader_totals(load->reader)->masked &&
		 (edition_has(load->edition, &(struct oh_prefix){.addr.family = OH_IPV4}) ||
		  edition_has(load->edition, &(struct oh_prefix){.addr.family = OH_IPV6})));
	rc = list_install(lists_of(request), load->name, load->edition, &request->error);
	if (rc < 0)
		return rc;
	load->edition = NULL;
	list = list_find(lists_of(request), load->name);
	list_count_load(list);
	reply(request, load, list->edition);
	request_set(request, "generation", json_integer(list->generation));
	return 0;
}

static int step(struct request *request, void *state)
{
	struct load *load = state;
	int rc = 0;

	lists_publish_progress();
	if (request_progress_due(request))
		report_progress(request, load);
	if (!load->read)
		return read_file(request, load);
	if (!load->edition)
		rc = builder_finish(load->builder, load->check ? NULL : lists_xdp(),
				    builder_deadline(), &load->edition, &request->error);
	if (rc == 0)
		rc = harm_look(&load->harm, load->edition, builder_deadline(), request);
	if (rc == 0)
		rc = check_empty(request, load);
	if (rc != 0)
		return rc < 0 ? rc : REQUEST_AGAIN;
	return load->check ? reply_to_check(request, load) : install(request, load);
}

static int open_load(struct request *request, struct load *load, const struct list_spec *spec)
{
	const char *name = command_arg(request->command, "NAME");
	struct oh_read_options options = reading_options(request);
	struct oh_error *error = &request->error;
	int rc = list_take_name(name, load->name, error);

	if (rc == 0)
		rc = list_check_install(lists_of(request), name, spec, error);
	if (rc == 0)
		rc = oh_list_reader_open(spec->path, &load->reader, error);
	if (rc < 0)
		return rc;
	options.allow = spec->allow;
	options.destination = spec->destination;
	oh_list_reader_configure(load->reader, &options);
	load->builder = builder_create(request->router->store, spec);
	return load->builder ? 0 : oh_fail_memory(error);
}

static int begin(struct request *request, const struct list_spec *spec)
{
	static const struct request_job job = {.step = step, .release = release};
	struct load *load = oh_alloc(sizeof(*load));
	int rc;

	if (!load)
		return oh_fail_memory(&request->error);
	load->force = command_arg(request->command, "force");
	load->check = command_arg(request->command, "check");
	rc = open_load(request, load, spec);
	if (rc < 0) {
		release(load);
		return rc;
	}
	return request_continue(request, &job, load);
}

/* A positive number such as 0.004 or 1e-6; with `percent`, also 0.4%. */
static int parse_real(const struct command *command, const char *key, bool percent, double *value,
		      struct oh_error *error)
{
	const char *text = command_arg(command, key);
	char *end;

	if (!text)
		return 0;
	*value = strtod(text, &end);
	if (percent && strcmp(end, "%") == 0)
		*value /= 100;
	else if (*end)
		*value = 0;
	if (*value > 0)
		return 0;
	return oh_fail(error, EINVAL, "%s: \"%s\" is not a positive number", key, text);
}

static int parse_filter(const struct command *command, struct oh_filter_params *params,
			struct oh_error *error)
{
	const char *kind = command_arg(command, "filter");
	int rc = kind ? oh_filter_kind_parse(kind, &params->kind, error) : 0;

	params->key_size = blocklist_key_size(OH_IPV4);
	if (rc == 0)
		rc = parse_real(command, "rate", true, &params->rate, error);
	if (rc == 0)
		rc = parse_real(command, "bits", false, &params->bits_per_key, error);
	if (rc == 0)
		rc = command_number(command, "hashes", 1, OH_FILTER_HASHES_MAX, &params->hashes,
				    error);
	if (rc == 0)
		rc = command_number(command, "fingerprint", 1, 32, &params->fingerprint_bits,
				    error);
	if (rc == 0)
		rc = command_number(command, "bucket", 1, OH_FILTER_BUCKET_MAX,
				    &params->bucket_size, error);
	return rc < 0 ? rc : oh_filter_check_params(params, error);
}

int cmd_blocklist_load(struct request *request)
{
	const struct command *command = request->command;
	struct list_spec spec = {
		.destination = command_arg(command, "dst"),
		.allow = command_arg(command, "allow"),
		.filter_only = command_arg(command, "filter-only"),
	};
	int rc = parse_filter(command, &spec.filter, &request->error);

	if (rc == 0 && spec.allow && spec.filter_only)
		rc = oh_fail(
			&request->error, EINVAL,
			"an allow list cannot be filter-only: blocked addresses would get through");
	if (rc == 0)
		rc = request_path(request, command_arg(command, "FILE"), spec.path);
	return rc < 0 ? rc : begin(request, &spec);
}

int cmd_blocklist_reload(struct request *request)
{
	struct blocklist *list;
	int rc = list_named(lists_of(request), command_arg(request->command, "NAME"), &list,
			    &request->error);

	if (rc < 0)
		return rc;
	if (!list->edition->spec.path[0])
		return oh_fail(&request->error, ENOENT, "\"%s\" was not loaded from a file",
			       list->name);
	return begin(request, &list->edition->spec);
}
