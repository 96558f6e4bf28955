/* SPDX-License-Identifier: BSD-3-Clause */
/* Block lists' place in the router's life, and in its configuration. */
#include <stdio.h>

#include "app/control/part.h"
#include "app/features/blocklist/hooks.h"
#include "app/features/blocklist/lists.h"
#include "app/features/blocklist/show.h"

#define LINES_A_CALL 1000

static void stop(void)
{
	hooks_detach_all();
	lists_stop();
	hooks_stop();
}

const struct module blocklist_module = {
	.start = lists_start,
	.stop = stop,
	.tick = hooks_tick,
	.port_opening = hooks_port_opening,
	.iface_added = hooks_iface_added,
	.iface_removed = hooks_iface_removed,
	.stats = lists_stats,
	.explain_blocklist = lists_explain,
};

static const char *role_words(const struct list_spec *spec)
{
	if (spec->destination)
		return spec->allow ? " dst allow" : " dst";
	return spec->allow ? " allow" : "";
}

static void filter_words(const struct oh_filter_params *filter, char *text, size_t size)
{
	const struct {
		const char *word;
		double value;
	} options[] = {
		{"rate", filter->rate},		 {"bits", filter->bits_per_key},
		{"hashes", filter->hashes},	 {"fingerprint", filter->fingerprint_bits},
		{"bucket", filter->bucket_size},
	};
	int length = 0;

	text[0] = '\0';
	if (filter->kind != OH_FILTER_BLOCKED)
		length = snprintf(text, size, " filter %s", oh_filter_kind_name(filter->kind));
	for (unsigned i = 0; i < OH_COUNT(options); i++)
		if (options[i].value != 0)
			length += snprintf(text + length, size - length, " %s %.12g",
					   options[i].word, options[i].value);
}

/* A list without a file is made by its first `add`, unless it has none. */
static void show_head(struct config_writer *writer, const struct blocklist *list)
{
	const struct list_spec *spec = &list->edition->spec;
	char filter[160];

	if (!spec->path[0] && edition_entries(list->edition) > 0)
		return;
	filter_words(&spec->filter, filter, sizeof(filter));
	config_line(writer, "blocklist load %s %s%s%s%s%s", config_word(writer, list->name),
		    config_word(writer, spec->path[0] ? spec->path : "/dev/null"), role_words(spec),
		    filter, spec->filter_only ? " filter-only" : "",
		    !spec->path[0] || list->edition->file_was_empty ? " force" : "");
}

/* "force", because the file may have dropped that entry by the time this is read. */
static void show_change(struct config_writer *writer, const struct blocklist *list,
			const struct journal_entry *entry)
{
	config_line(writer, "blocklist %s %s %s%s", entry->added ? "add" : "del",
		    config_word(writer, list->name), oh_prefix_text(&entry->prefix).s,
		    entry->added ? role_words(&list->edition->spec) : " force");
}

/* The cursor is the list's index, then the place in its journal. */
static bool show_config(struct config_writer *writer, uint64_t *cursor)
{
	const struct blocklist *list = list_at(*cursor >> 32);
	uint32_t next = *cursor, end = next + LINES_A_CALL;

	if (list) {
		const struct journal *journal = &list->edition->journal;

		if (next == 0)
			show_head(writer, list);
		for (; next < OH_MIN(end, journal->count); next++)
			if (journal->entries[next].in_use)
				show_change(writer, list, &journal->entries[next]);
		if (next < journal->count) {
			*cursor += LINES_A_CALL;
			return true;
		}
		if (!list->enabled)
			config_line(writer, "blocklist disable %s",
				    config_word(writer, list->name));
	}
	*cursor = ((*cursor >> 32) + 1) << 32;
	return *cursor >> 32 < BLOCKLISTS_MAX;
}

const struct config_part blocklist_config = {
	.show = show_config,
	.commit = lists_draft_commit,
	.abort = lists_draft_abort,
};
