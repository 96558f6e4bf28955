/* SPDX-License-Identifier: BSD-3-Clause */
/* Block lists' place in the router's life, and in its configuration. */
#include "app/features/blocklist/feature.h"

#include "app/features/blocklist/hooks.h"
#include "app/features/blocklist/sets.h"
#include "app/features/blocklist/show.h"

#define LINES_A_CALL 1000

static void spell_role(const struct list_spec *spec, struct config_writer *writer)
{
	if (spec->destination)
		config_words(writer, "dst");
	if (spec->allow)
		config_words(writer, "allow");
}

static void spell_filter(const struct oh_filter_params *filter, struct config_writer *writer)
{
	const struct {
		const char *word;
		double value;
	} options[] = {
		{"rate", filter->rate},		 {"bits", filter->bits_per_key},
		{"hashes", filter->hashes},	 {"fingerprint", filter->fingerprint_bits},
		{"bucket", filter->bucket_size},
	};

	if (filter->kind != OH_FILTER_BLOCKED)
		config_words(writer, "filter %s", oh_filter_kind_name(filter->kind));
	for (unsigned i = 0; i < OH_COUNT(options); i++)
		if (options[i].value != 0)
			config_words(writer, "%s %.12g", options[i].word, options[i].value);
}

static void start_line(const char *verb, const struct blocklist *list, struct config_writer *writer)
{
	config_words(writer, "blocklist %s", verb);
	config_name(writer, list->name);
}

/* A list without a file is made by its first `add`, unless it has none. */
static void save_head(const struct blocklist *list, struct config_writer *writer)
{
	const struct list_spec *spec = &list->edition->spec;

	if (!spec->path[0] && edition_entries(list->edition) > 0)
		return;
	start_line("load", list, writer);
	config_name(writer, spec->path[0] ? spec->path : "/dev/null");
	spell_role(spec, writer);
	spell_filter(&spec->filter, writer);
	if (spec->filter_only)
		config_words(writer, "filter-only");
	if (!spec->path[0] || list->edition->needs_force)
		config_words(writer, "force");
	config_end(writer);
}

/* "force", because the file may have dropped that entry by the time this is read. */
static void save_change(const struct blocklist *list, const struct journal_entry *entry,
			struct config_writer *writer)
{
	start_line(entry->added ? "add" : "del", list, writer);
	config_words(writer, "%s", oh_prefix_text(&entry->prefix).s);
	if (entry->added)
		spell_role(&list->edition->spec, writer);
	else
		config_words(writer, "force");
	config_end(writer);
}

/* The cursor is the list's index, then the place in its journal. */
static bool save(const struct router *router OH_UNUSED, union cursor *cursor,
		 struct config_writer *writer)
{
	uint32_t index = cursor->position >> 32, next = cursor->position, end = next + LINES_A_CALL;
	const struct blocklist *list = list_at(index);

	if (list) {
		const struct journal *journal = &list->edition->journal;

		if (next == 0)
			save_head(list, writer);
		for (; next < OH_MIN(end, journal->count); next++)
			if (journal->entries[next].in_use)
				save_change(list, &journal->entries[next], writer);
		if (next < journal->count) {
			cursor->position += LINES_A_CALL;
			return true;
		}
		if (!list->enabled) {
			start_line("disable", list, writer);
			config_end(writer);
		}
	}
	cursor->position = (uint64_t)(index + 1) << 32;
	return index + 1 < BLOCKLISTS_MAX;
}

static void tally(struct change *change, const char *name, struct lists *draft)
{
	for (unsigned i = 0; i < BLOCKLISTS_MAX; i++) {
		const struct blocklist *old = list_at(i), *new = &draft->entries[i];

		if (old && !list_find(draft, old->name))
			change_tally(change, name, 0, 0, 1);
		if (!new->edition)
			continue;
		old = list_find(&lists_live, new->name);
		change_tally(change, name, !old,
			     old && (old->enabled != new->enabled ||
				     !editions_are_alike(old->edition, new->edition)),
			     0);
	}
}

static void commit(struct change *change, struct edit *edit)
{
	tally(change, edit->kind->tally, edit->aside);
	lists_switch(edit->aside);
	for (unsigned i = 0; i < BLOCKLISTS_MAX; i++)
		if (list_at(i))
			hooks_engage();
}

static void release(struct change *change OH_UNUSED, struct edit *edit)
{
	lists_clear(edit->aside);
}

static const struct kind list_kind = {
	.aside_size = sizeof(struct lists),
	.tally = "blocklists",
	.bulk = true,
	.save = save,
	.commit = commit,
	.release = release,
};

struct lists *lists_of(const struct request *request)
{
	struct lists *drafted = change_draft(request, &list_kind);

	return drafted ? drafted : &lists_live;
}

int address_set_hold(struct request *request, const char *name, address_set_id *id)
{
	if (list_find(lists_of(request), name))
		return set_hold(name, id, &request->error);
	return oh_fail(&request->error, ENOENT, "%s block list named %s",
		       list_find(&lists_live, name) ? "no earlier line makes a" : "there is no",
		       words_show(name).s);
}

bool address_set_survives(const struct change *change, address_set_id id)
{
	return list_find(change_find(change, &list_kind, "")->aside, set_name(id)) != NULL;
}

static int start(struct router *router, struct oh_error *error)
{
	int rc = lists_start(router, error);

	return rc < 0 ? rc : sets_start(router, error);
}

static void stop(struct router *router OH_UNUSED)
{
	sets_stop();
	hooks_detach_all();
	lists_stop();
	hooks_stop();
}

static const struct metric list_metrics[] = {
	{"enabled", "blocklist_enabled", "Whether the list is in force."},
	{"entries", "blocklist_entries", "Addresses and ranges in the list."},
	{"matched", "blocklist_matched_packets_total", "Packets that matched in a worker."},
	{"unmatched", "blocklist_unmatched_packets_total", "Packets that did not."},
	{"false_positives", "blocklist_false_positives_total", "Filter hits not in the list."},
	{"xdp_matched", "blocklist_xdp_matched_packets_total", "Packets that matched in XDP."},
	{0},
};

static const struct metric xdp_metrics[] = {
	{"drops", "xdp_dropped_packets_total", "Packets that block lists dropped in XDP."},
	{0},
};

static const struct metric_section metrics[] = {
	{"blocklists", list_metrics, "list", "name"},
	{"xdp", xdp_metrics},
	{0},
};

const struct feature blocklist_feature = {
	.kinds = {&list_kind, &attachment_kind},
	.observer = {.iface_added = hooks_iface_added,
		     .iface_removed = hooks_iface_removed,
		     .settle = sets_settle},
	.start = start,
	.tick = hooks_tick,
	.stop = stop,
	.port_opening = hooks_port_opening,
	.stats = lists_stats,
	.metrics = metrics,
	.tables = lists_tables,
	.explain_input = lists_explain,
};
