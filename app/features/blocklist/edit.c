/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * blocklist add, del, enable and disable. A change that finds the delta full first folds it into a
 * new filter, which changes no entry; other changes to that list wait meanwhile.
 */
#include <stdlib.h>

#include "app/features/blocklist/builder.h"
#include "app/features/blocklist/feature.h"
#include "app/features/blocklist/hooks.h"
#include "app/features/blocklist/sets.h"
#include "lib/base/mem.h"

/* A delta is full past this size and this share of the list, so folds cost each change the same. */
#define DELTA_SIZE 4096
#define DELTA_SHARE 16

struct list_edit {
	struct lists *lists;
	char name[BLOCKLIST_NAME_SIZE];
	struct oh_prefix prefix;
	bool adding, force;
	bool source, destination, allow; /* the words that were given */

	/* While it folds. */
	struct builder *builder;
	uint64_t serial; /* of the edition that it copies */
	bool copied;
};

static bool needs_folding(const struct edition *edition)
{
	size_t delta = hosts_delta_size(&edition->hosts[OH_IPV4]) +
		       hosts_delta_size(&edition->hosts[OH_IPV6]);

	return delta >= DELTA_SIZE && delta >= edition_entries(edition) / DELTA_SHARE;
}

static int create_list(struct oh_store *store, const struct list_edit *edit, struct oh_error *error)
{
	struct edition *edition = edition_create(
		store, &(struct list_spec){.destination = edit->destination, .allow = edit->allow});
	int rc = edition ? edition_toggle(edition, &edit->prefix, error) : oh_fail_memory(error);

	if (rc == 0)
		rc = list_install(edit->lists, edit->name, edition, error);
	if (rc == 0 && edit->lists == &lists_live)
		hooks_engage();
	if (rc < 0)
		edition_destroy(edition);
	return rc;
}

static int check_words(const struct list_edit *edit, const struct list_spec *spec,
		       struct oh_error *error)
{
	if (spec->destination ? edit->source : edit->destination)
		return oh_fail(error, EINVAL, "\"%s\" is a list of %s", edit->name,
			       spec->destination ? "destinations" : "sources");
	if (edit->allow && !spec->allow)
		return oh_fail(error, EINVAL, "\"%s\" is a block list", edit->name);
	return 0;
}

static int refuse_absent(const struct list_edit *edit, const struct edition *edition,
			 struct oh_error *error)
{
	struct oh_prefix cover;

	if (edition_cover(edition, &edit->prefix.addr, &cover) &&
	    cover.length < edit->prefix.length)
		return oh_fail(error, ENOENT,
			       "%s is not an entry of \"%s\", but lies in %s; delete that%s",
			       oh_prefix_text(&edit->prefix).s, edit->name,
			       oh_prefix_text(&cover).s,
			       edition->spec.allow ? "" : ", or use an allow list");
	return oh_fail(error, ENOENT, "%s is not an entry of \"%s\"",
		       oh_prefix_text(&edit->prefix).s, edit->name);
}

static int change_list(const struct list_edit *edit, struct edition *edition,
		       struct oh_error *error)
{
	int rc = check_words(edit, &edition->spec, error);

	if (rc < 0)
		return rc;
	if (edition_has(edition, &edit->prefix) == edit->adding)
		return edit->adding || edit->force ? 0 : refuse_absent(edit, edition, error);
	rc = edition_toggle(edition, &edit->prefix, error);
	lists_announce();
	return rc;
}

static int apply(struct request *request, const struct list_edit *edit)
{
	struct blocklist *list;
	int rc = list_named(edit->lists, edit->name, &list, &request->error);

	if (list)
		rc = change_list(edit, list->edition, &request->error);
	else if (edit->adding)
		rc = create_list(request->router->store, edit, &request->error);
	if (rc == 0)
		request_set(
			request, "entries",
			json_integer(edition_entries(list_find(edit->lists, edit->name)->edition)));
	return rc;
}

static void stop_folding(struct list_edit *edit)
{
	struct blocklist *list = list_find(edit->lists, edit->name);

	if (edit->builder && list && list->edition->serial == edit->serial)
		list->edition->folding = false;
	builder_destroy(edit->builder);
	edit->builder = NULL;
}

static int start_folding(struct list_edit *edit, struct edition *old, struct oh_error *error)
{
	edit->builder = builder_create(old->store, &old->spec);
	if (!edit->builder)
		return oh_fail_memory(error);
	edit->serial = old->serial;
	edit->copied = false;
	old->folding = true;
	return 1;
}

static void swap_journals(struct edition *a, struct edition *b)
{
	struct journal journal = a->journal;

	a->journal = b->journal;
	b->journal = journal;
}

/* Returns 1 until the list has its new edition. */
static int fold(struct list_edit *edit, struct edition *old, struct oh_error *error)
{
	struct edition *edition;
	int rc;

	if (!edit->builder)
		return start_folding(edit, old, error);
	if (!edit->copied) {
		rc = builder_copy(edit->builder, old, builder_deadline(), error);
		edit->copied = rc == 0;
		return rc < 0 ? rc : 1;
	}
	rc = builder_finish(edit->builder, lists_xdp(), builder_deadline(), &edition, error);
	if (rc != 0)
		return rc;
	edition->needs_force = old->needs_force;
	swap_journals(old, edition);
	rc = list_install(edit->lists, edit->name, edition, error);
	if (rc < 0) {
		swap_journals(old, edition);
		edition_destroy(edition);
	}
	return rc;
}

static int step(struct request *request, void *state)
{
	struct list_edit *edit = state;
	struct blocklist *list = list_find(edit->lists, edit->name);
	int rc = 0;

	/* A load or a `del` may have come between two steps. */
	if (!list || list->edition->serial != edit->serial)
		stop_folding(edit);
	if (list && list->edition->folding && !edit->builder)
		return request_nap(request);
	if (list && needs_folding(list->edition))
		rc = fold(edit, list->edition, &request->error);
	lists_publish_progress();
	if (rc != 0)
		return rc < 0 ? rc : REQUEST_AGAIN;
	return apply(request, edit);
}

static void release(void *state)
{
	stop_folding(state);
	free(state);
}

static int begin(struct request *request, bool adding)
{
	static const struct request_job job = {.step = step, .release = release};
	const struct command *command = request->command;
	struct list_edit edit = {
		.lists = lists_of(request),
		.adding = adding,
		.force = command_arg(command, "force"),
		.source = command_arg(command, "src"),
		.destination = command_arg(command, "dst"),
		.allow = command_arg(command, "allow"),
	};
	const struct blocklist *list;
	struct list_edit *waiting;
	int rc = list_take_name(command_arg(command, "NAME"), edit.name, &request->error);

	if (rc == 0)
		rc = oh_prefix_parse_strict(command_arg(command, "PREFIX"), &edit.prefix,
					    &request->error);
	if (rc < 0)
		return rc;
	list = list_find(edit.lists, edit.name);
	if (!list || !needs_folding(list->edition))
		return apply(request, &edit);
	waiting = oh_alloc(sizeof(*waiting));
	if (!waiting)
		return oh_fail_memory(&request->error);
	*waiting = edit;
	return request_continue(request, &job, waiting);
}

int cmd_blocklist_add(struct request *request)
{
	return begin(request, true);
}

int cmd_blocklist_del(struct request *request)
{
	struct blocklist *list;
	int rc;

	if (command_arg(request->command, "PREFIX"))
		return begin(request, false);
	rc = list_named(lists_of(request), command_arg(request->command, "NAME"), &list,
			&request->error);
	if (rc < 0)
		return rc;
	/* A file's rules are checked once it is read to its end. */
	if (lists_of(request) == &lists_live && set_is_held(list->name))
		return oh_fail(&request->error, EBUSY,
			       "\"%s\" is in use by an access list; delete those rules first",
			       list->name);
	list_delete(lists_of(request), list);
	return 0;
}

static int set_enabled(struct request *request, bool enabled)
{
	struct blocklist *list;
	int rc = list_named(lists_of(request), command_arg(request->command, "NAME"), &list,
			    &request->error);

	if (rc < 0)
		return rc;
	list->enabled = enabled;
	lists_announce();
	return 0;
}

int cmd_blocklist_enable(struct request *request)
{
	return set_enabled(request, true);
}

int cmd_blocklist_disable(struct request *request)
{
	return set_enabled(request, false);
}
