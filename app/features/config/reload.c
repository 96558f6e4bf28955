/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * `config reload`: makes the state what a start with the file would give, by changing only what
 * differs. Workers see all of it in one publish, or none of it.
 *
 * What is large is prepared aside (routes.h, part.h). What is small is changed in staging while
 * publishing is held, with a journal to undo it (links.h, items.h). A hold also delays other
 * changes, such as a failover, so it starts as late as it can.
 */
#include "app/features/config/reload.h"

#include <malloc.h>
#include <stdio.h>

#include "app/features/config/items.h"
#include "app/features/config/links.h"
#include "app/features/config/show.h"
#include "app/features/route/draft.h"
#include "app/log.h"
#include "app/router/publish.h"
#include "lib/base/clock.h"
#include "lib/base/mem.h"

#define SLICE OH_MILLISECOND

struct reload;

/* Does a little, and returns 0 to go on, REQUEST_AGAIN to yield to the loop, or an error. */
typedef int phase(struct request *request, struct reload *reload);

struct reload {
	phase *phase; /* NULL at the end */
	char path[PATH_MAX];
	struct source source;
	struct task task;
	struct links links;
	struct draft_routes routes;
	/* The LPM's settings change no packet's fate, and cannot change while a load is open. */
	struct items lpm_items, items;
	struct show_cursor cursor;
	json_t *journal; /* the commands that undo what has been changed in place */
	unsigned parts_begun;
	bool holding, settled; /* the second: committed or failed */
	int failure;
	struct oh_error error;
};

static phase read_line, survey, change_lpm, compare_routes, prepare_routes, change_items, commit,
	undo, close_links;

static bool cancelled;

void reload_cancel(void)
{
	cancelled = true;
}

static void set_hold(struct reload *reload, bool holding)
{
	if (holding && !reload->holding)
		publish_hold();
	if (!holding && reload->holding)
		publish_release();
	reload->holding = holding;
}

static void swap_draft(void)
{
	config_draft_is_current = !config_draft_is_current;
	draft_routes_swap();
}

static struct items *items_for(struct reload *reload, enum command_id id)
{
	return id == COMMAND_ID_set_lpm_engine || id == COMMAND_ID_set_lpm_index
		       ? &reload->lpm_items
		       : &reload->items;
}

static bool adds_link(const struct command *command)
{
	return command->id == COMMAND_ID_port_add || command->id == COMMAND_ID_vlan_add;
}

/* Starts the file's present command, or takes its next step. */
static int run_command(struct request *request, struct reload *reload)
{
	const struct source *source = &reload->source;
	bool on_draft = !adds_link(&source->command);
	struct task *task = &reload->task;
	int result;

	if (on_draft)
		swap_draft();
	result = task->running ? task_step(task, request)
			       : task_begin(task, request, &source->command, source->directory);
	if (on_draft)
		swap_draft();
	if (result == 0 && !on_draft)
		links_opened(&reload->links);
	if (result == 0 && *task->warning.message) {
		source_locate(source, &task->warning);
		request_warn(request, "%s", task->warning.message);
	}
	return result;
}

static int take_command(struct request *request, struct reload *reload)
{
	const struct source *source = &reload->source;
	const struct command *command = &source->command;
	int result = links_check_use(&reload->links, command, &request->error);

	if (result == 0 && command->id == COMMAND_ID_address_add)
		result = draft_routes_connect(command_arg(command, "PREFIX"), &request->error);
	if (result < 0)
		return result;
	if (items_hold(command->id))
		return items_want(items_for(reload, command->id), source, &request->error);
	if (adds_link(command)) {
		result = links_want(&reload->links, command, source->directory, &request->error);
		if (result <= 0)
			return result;
		set_hold(reload, true);
	}
	return run_command(request, reload);
}

static int read_line(struct request *request, struct reload *reload)
{
	int result;

	if (reload->task.running) {
		result = run_command(request, reload);
	} else {
		result = source_next(&reload->source, &request->error);
		if (result == 0)
			reload->phase = survey;
		if (result <= 0)
			return result;
		result = take_command(request, reload);
	}
	if (result < 0)
		source_locate(&reload->source, &request->error);
	return result;
}

static void note_present(void *context, const char *line)
{
	struct reload *reload = context;
	struct command *command = &reload->source.command;
	char copy[COMMAND_LINE_MAX + 1];

	snprintf(copy, sizeof(copy), "%s", line);
	if (command_parse(copy, command, NULL) > 0 && items_hold(command->id) &&
	    items_have(items_for(reload, command->id), command, NULL) < 0)
		reload->failure = -ENOMEM;
}

/* Learns the present items from what `config show` would print. */
static int survey(struct request *request, struct reload *reload)
{
	struct config_writer writer = {.take = note_present, .context = reload};

	if (reload->cursor.section == SHOW_PORTS)
		reload->cursor.section = SHOW_URPF;
	show_step(&writer, &reload->cursor);
	if (reload->cursor.section == SHOW_ROUTES)
		reload->phase = change_lpm;
	return writer.result < 0 || reload->failure ? oh_fail_memory(&request->error) : 0;
}

/* Items' commands finish at once, or after steps that wait for nothing. */
static int run_line(struct request *request, struct reload *reload, const char *line)
{
	int result = task_begin_line(&reload->task, request, line);

	while (result == REQUEST_AGAIN)
		result = task_step(&reload->task, request);
	return result;
}

static int change_next(struct request *request, struct reload *reload, struct items *items,
		       phase *then)
{
	struct item_change change;
	struct oh_error cause;
	int result;

	if (!items_next_change(items, &change)) {
		reload->phase = then;
		return 0;
	}
	if (items == &reload->items)
		set_hold(reload, true);
	if (json_array_append_new(reload->journal, json_string(change.undo)) < 0)
		return oh_fail_memory(&request->error);
	result = run_line(request, reload, change.command);
	if (result == 0)
		return 0;
	json_array_remove(reload->journal, json_array_size(reload->journal) - 1);
	cause = request->error;
	if (*change.place)
		return oh_fail(&request->error, -result, "%s%s", change.place, cause.message);
	return oh_fail(&request->error, -result, "%s: %s", change.command, cause.message);
}

static int change_lpm(struct request *request, struct reload *reload)
{
	return change_next(request, reload, &reload->lpm_items, compare_routes);
}

static int compare_routes(struct request *request, struct reload *reload)
{
	int result = draft_routes_compare(&reload->routes, &request->error);

	if (result == 0)
		reload->phase = prepare_routes;
	return result;
}

static int prepare_routes(struct request *request, struct reload *reload)
{
	int result = draft_routes_prepare(&reload->routes, &request->error);

	if (result == 0)
		reload->phase = change_items;
	return result;
}

static int change_items(struct request *request, struct reload *reload)
{
	return change_next(request, reload, &reload->items, commit);
}

static void end_parts(struct reload *reload, bool committing)
{
	for (unsigned i = 0; i < reload->parts_begun; i++) {
		void (*end)(void) = committing ? config_parts[i]->commit : config_parts[i]->abort;

		if (end)
			end();
	}
	reload->parts_begun = 0;
}

static void report(struct request *request, struct reload *reload, unsigned added, unsigned changed,
		   unsigned removed)
{
	const struct draft_routes *routes = &reload->routes;

	request_set(request, "file", json_text(reload->path));
	request_set(request, "changes",
		    json_pack("{s{sIsIsI} s{sisisi}}", "routes", "added", (json_int_t)routes->added,
			      "changed", (json_int_t)routes->changed, "removed",
			      (json_int_t)routes->removed, "interfaces", "added", added, "changed",
			      changed, "removed", removed));
}

static int commit(struct request *request, struct reload *reload)
{
	/* Connected routes may have changed since the load was ready. */
	int result = draft_routes_prepare(&reload->routes, &request->error);
	unsigned added = 0, changed;

	if (result != 0)
		return result;
	draft_routes_commit(&reload->routes);
	end_parts(reload, true);
	draft_routes_end(&reload->routes);
	for (iface_id id = 0; id < IFACES_MAX; id++)
		added += reload->links.fates[id] == LINK_NEW;
	changed = links_tune(&reload->links, request);
	report(request, reload, added, changed,
	       links_remove(&reload->links, LINK_UNNAMED, request));
	reload->settled = true;
	reload->phase = close_links;
	return 0;
}

static void start_undoing(struct request *request, struct reload *reload, int failure)
{
	reload->failure = failure;
	reload->error = request->error;
	reload->settled = true;
	if (reload->task.running) {
		swap_draft();
		task_end(&reload->task);
		swap_draft();
	}
	end_parts(reload, false);
	draft_routes_end(&reload->routes);
	reload->phase = undo;
}

static int undo(struct request *request, struct reload *reload)
{
	size_t count = json_array_size(reload->journal);
	const char *line = json_string_value(json_array_get(reload->journal, count - 1));

	if (!count) {
		links_remove(&reload->links, LINK_NEW, request);
		reload->phase = close_links;
		return 0;
	}
	if (run_line(request, reload, line) < 0) {
		log_error("reload: cannot undo with \"%s\": %s", line, request->error.message);
		request_warn(request, "not all could be undone; the log has the rest");
	}
	json_array_remove(reload->journal, count - 1);
	return 0;
}

static int close_links(struct request *request, struct reload *reload)
{
	int result;

	set_hold(reload, false);
	publish_soon();
	result = links_close(&reload->links, request);
	if (result == 0)
		reload->phase = NULL;
	return result;
}

static bool may_cancel(const struct reload *reload)
{
	return !reload->settled && !(reload->task.running && reload->task.request.job->must_finish);
}

static int step(struct request *request, void *state)
{
	uint64_t end = oh_now() + SLICE;
	struct reload *reload = state;

	while (reload->phase) {
		int result = cancelled && may_cancel(reload)
				     ? oh_fail(&request->error, ECANCELED, "onehopd is stopping")
				     : reload->phase(request, reload);

		if (result < 0)
			start_undoing(request, reload, result);
		if (result != 0 || oh_now() > end)
			return REQUEST_AGAIN;
	}
	if (reload->failure)
		request->error = reload->error;
	return reload->failure;
}

static void release(void *state)
{
	struct reload *reload = state;

	end_parts(reload, false);
	draft_routes_end(&reload->routes);
	source_close(&reload->source);
	items_free(&reload->lpm_items);
	items_free(&reload->items);
	json_decref(reload->journal);
	free(reload);
	malloc_trim(0); /* the draft of a full table is many small blocks */
}

/* A file that was cut to nothing, as by a full disk, would close every port. */
static int refuse_empty(const char *path, struct oh_error *error)
{
	struct stat status;

	if (stat(path, &status) == 0 && S_ISREG(status.st_mode) && status.st_size == 0 &&
	    iface_next(NULL))
		return oh_fail(error, EINVAL,
			       "%s is empty; to remove everything, put a comment in it", path);
	return 0;
}

static int begin(struct request *request, struct reload *reload)
{
	const char *path = command_arg(request->command, "FILE");
	struct oh_error *error = &request->error;
	int result;

	if (!path && !router.config_path)
		return oh_fail(error, ENOENT,
			       "onehopd was started without -c; use \"config reload FILE\"");
	result = request_path(request, path ? path : router.config_path, reload->path);
	if (result == 0)
		result = refuse_empty(reload->path, error);
	if (result == 0)
		result = source_open(&reload->source, reload->path, error);
	if (result == 0)
		result = draft_routes_begin(&reload->routes, error);
	while (result == 0 && config_parts[reload->parts_begun]) {
		const struct config_part *part = config_parts[reload->parts_begun];

		result = part->begin ? part->begin(error) : 0;
		reload->parts_begun += result == 0;
	}
	reload->phase = read_line;
	reload->journal = json_array();
	return result;
}

int cmd_config_reload(struct request *request)
{
	static const struct request_job job = {step, release, .must_finish = true};
	struct reload *reload = oh_alloc(sizeof(*reload));
	int result = reload ? begin(request, reload) : oh_fail_memory(&request->error);

	if (result == 0)
		return request_continue(request, &job, reload);
	if (reload)
		release(reload);
	return result;
}
