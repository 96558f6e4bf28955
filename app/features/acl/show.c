/* SPDX-License-Identifier: BSD-3-Clause */
#include "app/features/acl/show.h"

#include <stdio.h>
#include <stdlib.h>

#include "app/features/acl/lists.h"
#include "app/features/acl/slots.h"
#include "app/features/acl/stage.h"
#include "app/router/iface.h"
#include "lib/base/clock.h"
#include "lib/base/mem.h"

#define SLICE OH_MILLISECOND
#define RULES_A_STEP 256

/*
 * The control loop makes the page of metrics in one step. So it has only the oldest lists, and
 * series for each rule only of the shorter ones.
 */
#define METERED_LISTS_MAX 2048
#define METERED_LIST_MAX 256
#define METERED_RULES_MAX 1024

static const char *const list_keys[LIST_COUNTERS] = {"matched", "unmatched", "evasive"};

struct show {
	char name[ACL_NAME_SIZE];
	uint64_t next; /* a seq, or without a name an order */
};

static json_t *describe_attachments(const struct acl *list)
{
	json_t *places = json_array();

	for (place_id place = 0, left = acl_attachments(list); left; place++) {
		if (acls_live.places[place] && acl_is_attached(&acls_live, list, place)) {
			json_array_append_new(places, json_text(place_text(place).s));
			left--;
		}
	}
	return places;
}

static json_t *describe_list(const struct acl *list)
{
	json_t *row =
		json_pack("{ss sI so}", "name", list->name, "rules",
			  (json_int_t)list->edition->rules, "attached", describe_attachments(list));

	for (enum list_counter which = 0; which < LIST_COUNTERS; which++)
		json_set_count(row, list_keys[which],
			       acl_count(list, which) - list->at_clear[which]);
	json_object_set_new(row, "learnt", json_boolean(list->edition->uses.learnt));
	json_set_count(row, "serial", list->serial);
	return row;
}

static int step_lists(struct request *request, void *state)
{
	uint64_t until = oh_now() + SLICE;
	struct show *show = state;

	for (const struct acl *list = acl_from(show->next); list; list = map_next(&list->node)) {
		request_row(request, describe_list(list));
		show->next = list->order + 1;
		if (oh_now() > until)
			return REQUEST_AGAIN;
	}
	return request_end_rows(request);
}

static json_t *describe_rule(const struct entry *entry)
{
	return json_pack("{sI ss sI sI}", "seq", (json_int_t)entry->seq, "rule", entry->text,
			 "packets", (json_int_t)rule_slot_count(entry->slot, RULE_PACKETS, true),
			 "bytes", (json_int_t)rule_slot_count(entry->slot, RULE_BYTES, true));
}

/* A rule that stays throughout is listed once, whatever else changes meanwhile. */
static int step_rules(struct request *request, void *state)
{
	struct show *show = state;
	struct entry *entry;
	struct acl *list;

	if (acl_named(&acls_live, show->name, &list, &request->error) < 0)
		return -ENOENT;
	if (rule_slots_are_clearing())
		return request_nap(request);
	entry = acl_edition_seek(list->edition, show->next);
	for (unsigned i = 0; entry && i < RULES_A_STEP; i++, entry = entry_next(entry))
		request_row(request, describe_rule(entry));
	if (!entry)
		return request_end_rows(request);
	show->next = entry->seq;
	return REQUEST_AGAIN;
}

int cmd_acl_show(struct request *request)
{
	static const struct request_job lists = {step_lists, free}, rules = {step_rules, free};
	const char *name = command_arg(request->command, "NAME");
	struct show *show;
	struct acl *list;

	if (name && acl_named(&acls_live, name, &list, &request->error) < 0)
		return -ENOENT;
	show = oh_alloc(sizeof(*show));
	if (!show)
		return oh_fail_memory(&request->error);
	snprintf(show->name, sizeof(show->name), "%s", name ? name : "");
	return request_continue(request, name ? &rules : &lists, show);
}

void acls_stats(const struct router *router OH_UNUSED, json_t *reply)
{
	json_object_set_new(reply, "acl",
			    json_pack("{sI sI}", "lists", (json_int_t)map_count(&acls_live.by_name),
				      "rules", (json_int_t)acls_live.rules));
}

static json_t *read_rules(const struct acl *list, enum rule_counter which)
{
	json_t *counts = json_object();

	for (struct entry *entry = acl_edition_seek(list->edition, 0); entry;
	     entry = entry_next(entry)) {
		char seq[sizeof("4294967295")];

		snprintf(seq, sizeof(seq), "%u", entry->seq);
		json_set_count(counts, seq, rule_slot_count(entry->slot, which, false));
	}
	return counts;
}

void acls_readings(const struct router *router OH_UNUSED, json_t *readings)
{
	size_t room = METERED_RULES_MAX;
	json_t *rows = json_object();

	for (const struct acl *list = acl_from(0);
	     list && json_object_size(rows) < METERED_LISTS_MAX; list = map_next(&list->node)) {
		json_t *row = json_object();

		json_set_count(row, "rules", list->edition->rules);
		for (enum list_counter which = 0; which < LIST_COUNTERS; which++)
			json_set_count(row, list_keys[which], acl_count(list, which));
		if (list->edition->rules <= OH_MIN(room, METERED_LIST_MAX)) {
			json_object_set_new(row, "packets", read_rules(list, RULE_PACKETS));
			json_object_set_new(row, "bytes", read_rules(list, RULE_BYTES));
			room -= list->edition->rules;
		}
		json_object_set_new(rows, list->name, row);
	}
	json_object_set_new(readings, "acls", rows);
}

void acls_clear_counts(const struct router *router OH_UNUSED)
{
	MAP_FOREACH(struct acl, list, &acls_live.by_name)
		for (enum list_counter which = 0; which < LIST_COUNTERS; which++)
			list->at_clear[which] = acl_count(list, which);
	rule_slots_clear();
}

static const struct metric list_metrics[] = {
	{"rules", "acl_rules", "Rules in the access list."},
	{"matched", "acl_matched_packets_total", "Packets that matched one of its rules."},
	{"unmatched", "acl_unmatched_packets_total", "Packets that matched none."},
	{"evasive", "acl_evasive_packets_total", "Fragments dropped for hiding what it tests."},
	{"packets", "acl_rule_packets_total", "Packets that the rule matched.", .by = "seq"},
	{"bytes", "acl_rule_bytes_total", "The bytes of their frames.", .by = "seq"},
	{0},
};

const struct metric_section acls_metrics[] = {
	{"acls", list_metrics, "list"},
	{0},
};

/* A decision comes from what is published, so its list or its rule may be gone: then NULL. */
static json_t *describe_note(const struct probe *probe, const struct decision_note *note)
{
	uint32_t ruling = note->words[NOTE_RULING];
	const struct entry *entry = NULL;
	struct acl *list = acl_from(0);
	enum point point = 0;

	while (point < POINTS && note->stage != &acl_stages[point])
		point++;
	while (list && list->id != note->words[NOTE_LIST])
		list = map_next(&list->node);
	if (point == POINTS || !list || (note->iface && !iface_get(probe->router, note->iface)))
		return NULL;
	if (ruling && !(entry = acl_edition_find_slot(list->edition, ruling & RULING_SLOT)))
		return NULL;
	return json_pack("{ss so so ss}", "acl", list->name, "acl_seq",
			 entry ? json_integer(entry->seq) : json_null(), "acl_at",
			 json_text(place_text(place_of(point, note->iface)).s), "acl_rule",
			 entry ? entry->text : "none: it is an evasive fragment");
}

void acls_explain(const struct probe *probe, json_t *reply)
{
	json_t *found = json_array();
	size_t count;

	for (unsigned i = 0; i < probe->decision->note_count; i++)
		json_array_append_new(found, describe_note(probe, &probe->decision->notes[i]));
	count = json_array_size(found);
	if (count) {
		json_object_update(reply, json_array_get(found, count - 1));
		json_array_remove(found, count - 1);
	}
	if (count > 1)
		json_object_set(reply, "acl_before", found);
	json_decref(found);
}
