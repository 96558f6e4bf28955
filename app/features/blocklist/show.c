/* SPDX-License-Identifier: BSD-3-Clause */
/* blocklist show and blocklist test. */
#include "app/features/blocklist/show.h"

#include <math.h>
#include <stdio.h>

#include "app/control/request.h"
#include "app/features/blocklist/hooks.h"
#include "app/features/blocklist/lists.h"

static json_t *describe_role(const struct blocklist *list)
{
	const struct list_spec *spec = &list->edition->spec;

	return json_pack("{so ss ss sb}", "name", json_text(list->name), "action",
			 spec->allow ? "allow" : "block", "match",
			 spec->destination ? "dst" : "src", "enabled", list->enabled);
}

static json_t *describe_counts(const struct blocklist *list)
{
	struct xdp_counts counts = list_counts(list);
	json_t *row = describe_role(list);

	json_set_count(row, "entries", edition_entries(list->edition));
	json_set_count(row, "generation", list->generation);
	json_set_count(row, "matched", counts.matched);
	json_set_count(row, "unmatched", counts.unmatched);
	json_set_count(row, "false_positives", counts.false_positives);
	if (list->in_xdp) {
		counts = xdp_shared_counts(lists_xdp(), list->slot);
		json_set_count(row, "xdp_matched", counts.matched);
		json_set_count(row, "xdp_unmatched", counts.unmatched);
		json_set_count(row, "xdp_false_positives", counts.false_positives);
	}
	return row;
}

static void describe_contents(const struct edition *edition, json_t *row)
{
	size_t addresses = 0, delta = 0, bytes = 0, filter_bytes = 0, filter_keys = 0;

	for (unsigned family = 0; family < OH_FAMILIES; family++) {
		const struct hosts *hosts = &edition->hosts[family];

		addresses += hosts->count;
		delta += hosts_delta_size(hosts);
		bytes += hosts_lookup_bytes(hosts);
		filter_bytes += hosts->filter ? hosts->filter->size : 0;
		filter_keys += hosts->built.count;
		if (edition->range_counts[family])
			bytes += oh_lpm_stats(edition->ranges, family).lookup_bytes;
	}
	json_set_count(row, "addresses", addresses);
	json_set_count(row, "ranges", edition_entries(edition) - addresses);
	json_set_count(row, "delta", delta);
	json_set_count(row, "lookup_bytes", bytes);
	json_object_update_new(
		row,
		json_pack("{ss sb sf sf}", "filter", oh_filter_kind_name(edition->spec.filter.kind),
			  "filter_only", edition->spec.filter_only, "bits_per_entry",
			  filter_keys ? round(800.0 * filter_bytes / filter_keys) / 100 : 0,
			  "false_positive_rate", edition_filter_rate(edition)));
}

static json_t *describe(const struct blocklist *list)
{
	json_t *row = describe_counts(list);
	const char *xdp = "it could not be copied to the kernel; the workers filter alone";
	char places[4096];

	describe_contents(list->edition, row);
	if (list->edition->spec.path[0]) {
		json_object_set_new(row, "file", json_text(list->edition->spec.path));
		json_set_count(row, "loaded", list->loaded);
	}
	if (!hooks_describe(places, sizeof(places)) || list->in_xdp)
		xdp = places;
	json_object_set_new(row, "xdp", json_text(xdp));
	return row;
}

int cmd_blocklist_show(struct request *request)
{
	const char *name = command_arg(request->command, "NAME");
	struct blocklist *only = NULL;
	int rc = name ? list_named(&lists_live, name, &only, &request->error) : 0;

	if (rc < 0)
		return rc;
	for (unsigned i = 0; i < BLOCKLISTS_MAX; i++)
		if (list_at(i) && (!only || list_at(i) == only))
			request_row(request, describe(list_at(i)));
	return request_end_rows(request);
}

void lists_stats(const struct router *router OH_UNUSED, json_t *reply)
{
	json_t *lists = json_array();

	for (unsigned i = 0; i < BLOCKLISTS_MAX; i++)
		if (list_at(i))
			json_array_append_new(lists, describe_counts(list_at(i)));
	json_object_set_new(reply, "blocklists", lists);
	hooks_stats(reply);
}

void lists_tables(const struct router *router OH_UNUSED, oh_lpm_table_visitor *visit, void *context)
{
	for (unsigned i = 0; i < BLOCKLISTS_MAX; i++) {
		for (enum oh_family family = 0; list_at(i) && family < OH_FAMILIES; family++) {
			const struct oh_table *exact = list_at(i)->edition->hosts[family].exact;
			char name[sizeof("blocklist//ipv4") + BLOCKLIST_NAME_SIZE];
			struct oh_table_stats stats;

			if (!exact)
				continue;
			stats = oh_table_stats(exact);
			snprintf(name, sizeof(name), "blocklist/%s/%s", list_at(i)->name,
				 oh_family_name(family));
			visit(context, name, &stats);
		}
	}
}

/* "entry" is null where only the filter of a filter-only list says so. */
static json_t *describe_match(const struct blocklist *list, const struct oh_addr *addr)
{
	json_t *match = describe_role(list);
	struct oh_prefix entry;

	json_object_set_new(match, "entry",
			    edition_cover(list->edition, addr, &entry)
				    ? json_string(oh_prefix_text(&entry).s)
				    : json_null());
	return match;
}

int cmd_blocklist_test(struct request *request)
{
	bool held[2][2] = {0}; /* by `destination`, then by `allow` */
	struct oh_addr addr;
	json_t *matches;
	int rc = oh_addr_parse(command_arg(request->command, "ADDRESS"), &addr, &request->error);

	if (rc < 0)
		return rc;
	matches = json_array();
	for (unsigned i = 0; i < BLOCKLISTS_MAX; i++) {
		const struct blocklist *list = list_at(i);
		struct dp_blocklist online;

		if (!list)
			continue;
		online = edition_online(list->edition, list->slot);
		if (!blocklist_holds(oh_store_staging(request->router->store), &online, &addr))
			continue;
		held[online.destination][list->edition->spec.allow] |= list->enabled;
		json_array_append_new(matches, describe_match(list, &addr));
	}
	held[0][0] &= !held[0][1];
	held[1][0] &= !held[1][1];
	request_set(request, "blocked", json_boolean(held[0][0] || held[1][0]));
	request_set(request, "as_source", json_boolean(held[0][0]));
	request_set(request, "as_destination", json_boolean(held[1][0]));
	request_set(request, "lists", matches);
	return 0;
}

/* The first of some published lists that holds the packet. Sets `key` to its name. */
static bool explain_first(const struct probe *probe, const struct dp_blocklist *lists,
			  unsigned count, const char *key, json_t *reply)
{
	for (const struct dp_blocklist *list = lists; list < lists + count; list++) {
		if (!blocklist_holds(probe->view.image, list,
				     list->destination ? &probe->destination : &probe->source))
			continue;
		for (unsigned i = 0; i < BLOCKLISTS_MAX; i++)
			if (list_at(i) && list_at(i)->slot == list->slot)
				json_object_set_new(reply, key, json_text(list_at(i)->name));
		return true;
	}
	return false;
}

void lists_explain(const struct probe *probe, json_t *reply)
{
	const struct dp_blocklists *all = view_stage_state(&probe->view, &blocklist_stage);

	if (all && explain_first(probe, all->lists, all->blocking, "blocklist", reply))
		explain_first(probe, all->lists + all->blocking, all->count - all->blocking,
			      "allowed_by", reply);
}
