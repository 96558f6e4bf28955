/* SPDX-License-Identifier: BSD-3-Clause */
/* Access lists' place in the router's life, and in its configuration. */
#include "app/features/acl/feature.h"

#include "app/control/change.h"
#include "app/features/acl/show.h"
#include "app/router/iface.h"

#define LINES_A_CALL 1000

/* Where saving has come to. */
union progress {
	struct {
		uint64_t next : 33;  /* a seq, or a place */
		uint64_t order : 30; /* of the list in hand; for attachments, past the last one
					saved */
		uint64_t at_attachments : 1;
	};
	uint64_t position;
};

static void start_line(const char *verb, const struct acl *list, struct config_writer *writer)
{
	config_words(writer, "acl %s", verb);
	config_name(writer, list->name);
}

/* A learnt list's attachments are configuration, and its rules are not. */
static unsigned save_list(const struct acl *list, union progress *at, struct config_writer *writer)
{
	bool learnt = list->edition->uses.learnt;
	struct entry *entry = learnt ? NULL : acl_edition_seek(list->edition, at->next);
	unsigned lines = 1;

	if (!entry && !at->next && (!learnt || acl_attachments(list))) {
		start_line("add", list, writer);
		config_end(writer);
	}
	for (; entry && lines < LINES_A_CALL; entry = entry_next(entry), lines++) {
		start_line("add", list, writer);
		config_words(writer, "seq %u %s", entry->seq, entry->text);
		config_end(writer);
	}
	*at = (union progress){.order = list->order + !entry, .next = entry ? entry->seq : 0};
	return lines;
}

static void save_lists(union progress *at, struct config_writer *writer)
{
	const struct acl *list = acl_from(at->order);

	if (list && list->order != at->order)
		at->next = 0;
	for (unsigned lines = 0; list && lines < LINES_A_CALL; list = map_next(&list->node))
		lines += save_list(list, at, writer);
	if (!acl_from(at->order))
		*at = (union progress){.order = at->order, .at_attachments = true};
}

static void save_place(const struct router *router, place_id place, uint32_t order_end,
		       struct config_writer *writer)
{
	const struct place *here = acls_live.places[place];

	for (unsigned i = 0; i < here->count; i++) {
		if (here->lists[i]->order >= order_end)
			continue;
		start_line("attach", here->lists[i], writer);
		if (place / IFACES_MAX == POINT_HOST) {
			config_words(writer, "host");
		} else {
			config_words(writer, "dev");
			config_name(writer, iface_get(router, place % IFACES_MAX)->name);
			config_words(writer, place / IFACES_MAX == POINT_IN ? "in" : "out");
		}
		config_end(writer);
	}
}

static bool save(const struct router *router, union cursor *cursor, struct config_writer *writer)
{
	union progress at = {.position = cursor->position};

	if (!at.at_attachments) {
		save_lists(&at, writer);
		cursor->position = at.position;
		return true;
	}
	for (unsigned lines = 0; at.next < PLACES && lines < LINES_A_CALL; at.next++) {
		if (acls_live.places[at.next]) {
			save_place(router, at.next, at.order, writer);
			lines += acls_live.places[at.next]->count;
		}
	}
	cursor->position = at.position;
	return at.next < PLACES;
}

/* Learnt rules outlast a reload, unless the file gives their list some of its own. */
static bool outlasts(const struct acl *live, const struct acl *drafted)
{
	return live->edition->uses.learnt && (!drafted || !drafted->edition->rules);
}

static int make_room_for(const struct acl *live, struct acls *draft, size_t rules,
			 struct change *change)
{
	struct acl_edition *empty;
	int rc = acl_check(draft, live->name, rules, live->edition->steering, change->error);

	if (rc == 0)
		rc = uses_check(&live->edition->uses, change);
	if (rc < 0 || acl_find_named(draft, live->name))
		return rc;
	empty = acl_new_edition(0, false);
	rc = empty ? acl_install(draft, live->name, empty, change->error)
		   : oh_fail_memory(change->error);
	if (rc < 0)
		acl_edition_destroy(empty);
	return rc;
}

static int blame(const struct acl *list, int rc, struct oh_error *error)
{
	oh_error_prefix(error, "the %s list %s", list->edition->uses.learnt ? "learnt" : "access",
			words_show(list->name).s);
	return rc;
}

static int prepare(struct change *change, struct edit *edit)
{
	struct acls *draft = edit->aside;
	size_t learnt = 0;
	int rc;

	MAP_FOREACH(struct acl, list, &draft->by_name)
		if ((rc = uses_check(&list->edition->uses, change)) < 0)
			return blame(list, rc, change->error);
	MAP_FOREACH(struct acl, live, &acls_live.by_name) {
		if (!outlasts(live, acl_find_named(draft, live->name)))
			continue;
		learnt += live->edition->rules;
		if ((rc = make_room_for(live, draft, learnt, change)) < 0)
			return blame(live, rc, change->error);
	}
	return 0;
}

static bool places_differ(const struct place *a, const struct place *b)
{
	if (!a || !b || a->count != b->count)
		return a != b;
	for (unsigned i = 0; i < a->count; i++)
		if (strcmp(a->lists[i]->name, b->lists[i]->name) != 0)
			return true;
	return false;
}

static void tally(struct change *change, const char *name, const struct acls *draft)
{
	size_t added = 0, changed = 0, moved = 0;

	MAP_FOREACH(struct acl, list, &draft->by_name) {
		const struct acl *live = acl_find_named(&acls_live, list->name);

		added += !live;
		changed += live && !outlasts(live, list) &&
			   live->edition->digest != list->edition->digest;
	}
	for (place_id place = 0; place < PLACES; place++)
		moved += places_differ(acls_live.places[place], draft->places[place]);
	change_tally(change, name, added, changed,
		     map_count(&acls_live.by_name) + added - map_count(&draft->by_name));
	change_tally(change, "settings", 0, moved, 0);
}

static void commit(struct change *change, struct edit *edit)
{
	struct acls *draft = edit->aside;

	/* An interface may have gone since its line was read. */
	for (place_id place = 0; place < place_of(POINT_HOST, IFACE_NONE); place++)
		if (draft->places[place] &&
		    !iface_is_in_service(iface_get(change->router, place % IFACES_MAX)))
			acls_detach_all(draft, place);
	tally(change, edit->kind->tally, draft);
	MAP_FOREACH(struct acl, live, &acls_live.by_name) {
		struct acl *list = acl_find_named(draft, live->name);
		struct acl_edition *learnt = live->edition;

		if (!outlasts(live, list))
			continue;
		live->edition = list->edition;
		list->edition = learnt;
		list->serial = live->serial;
		draft->rules += learnt->rules;
	}
	acls_switch(draft);
}

static void release(struct change *change OH_UNUSED, struct edit *edit)
{
	acls_clear(edit->aside);
}

static const struct kind acl_kind = {
	.aside_size = sizeof(struct acls),
	.tally = "acls",
	.bulk = true,
	.save = save,
	.prepare = prepare,
	.commit = commit,
	.release = release,
};

struct acls *acls_of(const struct request *request)
{
	struct acls *drafted = change_draft(request, &acl_kind);

	return drafted ? drafted : &acls_live;
}

static void iface_removed(struct router *router OH_UNUSED, struct iface *iface)
{
	acls_detach_all(&acls_live, place_of(POINT_IN, iface->id));
	acls_detach_all(&acls_live, place_of(POINT_OUT, iface->id));
}

static void stop(struct router *router OH_UNUSED)
{
	acls_stop();
}

const struct feature acl_feature = {
	.kinds = {&acl_kind},
	.observer.iface_removed = iface_removed,
	.start = acls_start,
	.stop = stop,
	.stats = acls_stats,
	.readings = acls_readings,
	.clear = acls_clear_counts,
	.metrics = acls_metrics,
	.explain_input = acls_explain,
};
