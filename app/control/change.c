/* SPDX-License-Identifier: BSD-3-Clause */
/* What a change wants, and how that differs from what is. phases.c carries it out. */
#include "app/control/change.h"

#include <stdalign.h>
#include <stdlib.h>

#include "lib/base/mem.h"

static size_t padded(size_t size)
{
	return oh_round_up(size, alignof(max_align_t));
}

/* Behind an edit lie its object, the present one, and its notes. */
static void *copy_of(struct edit *edit, unsigned which)
{
	return (char *)edit + padded(sizeof(*edit)) + which * padded(edit->kind->size);
}

static unsigned index_of(const struct kind *kind)
{
	unsigned index = 0;

	while (features_kind(index) != kind)
		index++;
	return index;
}

struct edit *change_find(const struct change *change, const struct kind *kind, const void *key)
{
	return map_find(&change->edits[index_of(kind)], key, kind->key_size);
}

size_t change_count(const struct change *change, const struct kind *kind)
{
	return map_count(&change->edits[index_of(kind)]);
}

bool edit_keeps(const struct edit *edit)
{
	if (!edit->present || !edit->wanted)
		return !edit->present && !edit->wanted && !edit->kind->bulk;
	return memcmp(edit->present, edit->wanted, edit->kind->size) == 0;
}

struct search {
	struct listing listing;
	const struct kind *kind;
	void *object;
	bool found;
};

static void compare_key(struct listing *listing, const void *object)
{
	struct search *search = (struct search *)listing;

	if (memcmp(object, search->object, search->kind->key_size) != 0)
		return;
	memcpy(search->object, object, search->kind->size);
	search->found = true;
}

static bool find_present(const struct router *router, const struct kind *kind, void *object)
{
	struct search search = {{compare_key}, kind, object};

	if (kind->find)
		return kind->find(router, object);
	while (kind->list && kind->list(router, &search.listing))
		continue;
	return search.found;
}

/* The edit for a key. A new one wants the object gone. NULL when out of memory. */
static struct edit *open_edit(struct change *change, const struct kind *kind, const void *key)
{
	struct edit *edit = change_find(change, kind, key);

	if (edit)
		return edit;
	edit = oh_alloc(padded(sizeof(*edit)) + 2 * padded(kind->size) + kind->aside_size);
	if (!edit)
		return NULL;
	edit->kind = kind;
	edit->object = memcpy(copy_of(edit, 0), key, kind->key_size);
	if (find_present(change->router, kind, memcpy(copy_of(edit, 1), key, kind->key_size)))
		edit->present = copy_of(edit, 1);
	edit->aside = copy_of(edit, 2);
	if (map_add(&change->edits[index_of(kind)], &edit->node, edit->object, kind->key_size) == 0)
		return edit;
	free(edit);
	return NULL;
}

static struct change *create(struct request *request)
{
	struct change *change = oh_alloc(sizeof(*change));

	if (change) {
		change->router = request->router;
		change->request = request;
		change->error = &request->error;
	}
	return change;
}

int change_create(struct request *request, const struct source *source, struct change **change)
{
	const struct kind *kind;
	int rc = 0;

	*change = create(request);
	if (!*change)
		return oh_fail_memory(&request->error);
	(*change)->whole = (*change)->waited = true;
	(*change)->source = source;
	for (unsigned index = 0; rc == 0 && (kind = features_kind(index)); index++) {
		struct edit *edit;

		if (!kind->bulk)
			continue;
		edit = open_edit(*change, kind, "");
		if (!edit)
			return oh_fail_memory(&request->error);
		rc = kind->draft ? kind->draft(*change, edit) : 0;
	}
	return rc;
}

void change_destroy(struct change *change)
{
	if (!change)
		return;
	for (unsigned index = KINDS_MAX; index-- > 0;) {
		MAP_FOREACH(struct edit, edit, &change->edits[index]) {
			if (edit->kind->release)
				edit->kind->release(change, edit);
			free(edit->place);
		}
		map_free_items(&change->edits[index]);
	}
	free(change->plan);
	free(change);
}

static struct change *change_of(const struct request *request)
{
	return request->session->change ? request->session->change : request->change;
}

struct edit *change_edit(const struct request *request, const struct kind *kind, const void *key)
{
	return change_of(request) ? change_find(change_of(request), kind, key) : NULL;
}

void *change_draft(const struct request *request, const struct kind *kind)
{
	return request->session->change ? change_edit(request, kind, "")->aside : NULL;
}

bool change_get(const struct request *request, const struct kind *kind, void *object)
{
	const struct edit *edit = change_edit(request, kind, object);

	if (!edit)
		return !request->session->change && find_present(request->router, kind, object);
	if (edit->wanted)
		memcpy(object, edit->wanted, kind->size);
	return edit->wanted;
}

static struct edit *open_request_edit(struct request *request, const struct kind *kind,
				      const void *key)
{
	if (!change_of(request))
		request->change = create(request);
	return change_of(request) ? open_edit(change_of(request), kind, key) : NULL;
}

static bool note_place(const struct change *change, struct edit *edit)
{
	struct oh_error place = {""};

	if (!change->whole || edit_keeps(edit))
		return true;
	source_locate(change->source, &place);
	free(edit->place);
	edit->place = oh_strdup(place.message);
	return edit->place;
}

int change_set(struct request *request, const struct kind *kind, const void *object)
{
	struct edit *edit = open_request_edit(request, kind, object);
	struct change *change = change_of(request);
	int rc;

	if (!edit)
		return oh_fail_memory(&request->error);
	edit->wanted = memcpy(copy_of(edit, 0), object, kind->size);
	if (!note_place(change, edit))
		return oh_fail_memory(&request->error);
	rc = kind->check ? kind->check(change, edit) : 0;
	if (rc < 0 && change->request != request)
		request->error = *change->error;
	return rc;
}

int change_remove(struct request *request, const struct kind *kind, const void *object)
{
	struct edit *edit = open_request_edit(request, kind, object);

	if (!edit)
		return oh_fail_memory(&request->error);
	edit->wanted = NULL;
	return 0;
}

static void add_to(json_t *counts, const char *key, uint64_t more)
{
	json_set_count(counts, key, json_integer_value(json_object_get(counts, key)) + more);
}

static json_t *member_of(json_t *object, const char *key)
{
	if (!json_object_get(object, key))
		json_object_set_new(object, key, json_object());
	return json_object_get(object, key);
}

void change_tally(struct change *change, const char *name, uint64_t added, uint64_t changed,
		  uint64_t removed)
{
	json_t *counts = member_of(member_of(request_reply(change->request), "changes"), name);

	add_to(counts, "added", added);
	add_to(counts, "changed", changed);
	add_to(counts, "removed", removed);
}

/* An object that no line has named gets an edit, which removes it. */
static void account_for(struct listing *listing, const void *object)
{
	struct change *change =
		(struct change *)((char *)listing - offsetof(struct change, listing));

	if (!open_edit(change, features_kind(change->done), object))
		change->failure = -ENOMEM;
}

static int make_plan(struct change *change)
{
	size_t count = 1;

	for (unsigned index = 0; features_kind(index); index++)
		count += map_count(&change->edits[index]);
	change->plan = oh_alloc_array(count, sizeof(struct edit *));
	if (!change->plan)
		return oh_fail_memory(change->error);
	for (unsigned index = 0; features_kind(index); index++)
		MAP_FOREACH(struct edit, edit, &change->edits[index])
			if (!edit_keeps(edit) || (edit->wanted && edit->kind->keep))
				change->plan[change->planned++] = edit;
	return 0;
}

int change_compare(struct change *change)
{
	const struct kind *kind;

	change->listing.take = account_for;
	for (; change->whole && (kind = features_kind(change->done)); change->done++) {
		bool more = kind->list && kind->list(change->router, &change->listing);

		if (change->failure)
			return oh_fail_memory(change->error);
		if (more)
			return REQUEST_AGAIN;
		memset(&change->listing.cursor, 0, sizeof(change->listing.cursor));
	}
	return make_plan(change);
}
