/* SPDX-License-Identifier: BSD-3-Clause */
#include "app/features/blocklist/edition.h"

#include <stdlib.h>

#include <xxhash.h>

#include "lib/base/mem.h"

/* Any hop number will do: workers only ask whether there is one. */
#define RANGE_HOP 1

struct edition *edition_create(struct oh_store *store, const struct list_spec *spec)
{
	static uint64_t serials;
	struct edition *edition = oh_alloc(sizeof(*edition));

	if (!edition)
		return NULL;
	edition->store = store;
	edition->serial = ++serials;
	edition->spec = *spec;
	for (enum oh_family family = 0; family < OH_FAMILIES; family++)
		edition->hosts[family].store = store;
	return edition;
}

void edition_destroy(struct edition *edition)
{
	if (!edition)
		return;
	for (unsigned family = 0; family < OH_FAMILIES; family++)
		hosts_free(&edition->hosts[family]);
	if (edition->ranges)
		oh_lpm_destroy(edition->ranges);
	journal_free(&edition->journal);
	xdp_mirror_destroy(edition->mirror);
	free(edition);
}

size_t edition_entries(const struct edition *edition)
{
	size_t entries = 0;

	for (unsigned family = 0; family < OH_FAMILIES; family++)
		entries += edition->hosts[family].count + edition->range_counts[family];
	return entries;
}

static uint64_t digest_of(const struct edition *edition)
{
	return edition->hosts[OH_IPV4].digest + edition->hosts[OH_IPV6].digest +
	       edition->range_digest;
}

bool editions_are_alike(const struct edition *a, const struct edition *b)
{
	return digest_of(a) == digest_of(b) && a->spec.destination == b->spec.destination &&
	       a->spec.allow == b->spec.allow && a->spec.filter_only == b->spec.filter_only &&
	       a->spec.filter.kind == b->spec.filter.kind;
}

/* `sign` is 1 or -1. */
static void count_range(struct edition *edition, const struct oh_prefix *prefix, int sign)
{
	edition->range_counts[prefix->addr.family] += sign;
	edition->range_digest += sign * XXH3_64bits(prefix, sizeof(*prefix));
}

bool edition_has(const struct edition *edition, const struct oh_prefix *prefix)
{
	struct oh_route route;

	if (prefix_is_host(prefix))
		return hosts_has(&edition->hosts[prefix->addr.family], &prefix->addr);
	return edition->ranges && oh_lpm_find(edition->ranges, prefix, &route, 1) > 0;
}

bool edition_cover(const struct edition *edition, const struct oh_addr *addr,
		   struct oh_prefix *entry)
{
	struct oh_route route;

	*entry = (struct oh_prefix){*addr, oh_family_bits(addr->family)};
	if (edition_has(edition, entry))
		return true;
	if (!edition->ranges || !oh_lpm_match(edition->ranges, addr, &route))
		return false;
	*entry = route.prefix;
	return true;
}

int edition_add_range(struct edition *edition, const struct oh_prefix *prefix,
		      struct oh_error *error)
{
	int rc;

	if (!edition->ranges)
		edition->ranges = oh_lpm_create(edition->store, 0);
	if (!edition->ranges)
		return oh_fail_memory(error);
	rc = oh_lpm_add(edition->ranges, &(struct oh_route){*prefix, RANGE_HOP});
	if (rc < 0 && rc != -EEXIST)
		return oh_fail(error, -rc, "no room for another range: %s", strerror(-rc));
	if (rc == 0)
		count_range(edition, prefix, 1);
	return 0;
}

void edition_settle(struct edition *edition)
{
	if (edition->ranges)
		oh_lpm_settle(edition->ranges);
}

static int toggle_for_workers(struct edition *edition, const struct oh_prefix *prefix, bool adding,
			      struct oh_error *error)
{
	int rc = 0;

	if (prefix_is_host(prefix))
		return hosts_toggle(&edition->hosts[prefix->addr.family], &prefix->addr, error);
	if (adding)
		rc = edition_add_range(edition, prefix, error);
	else if (oh_lpm_delete(edition->ranges, &(struct oh_route){*prefix}) < 0)
		rc = oh_fail_memory(error);
	else
		count_range(edition, prefix, -1);
	edition_settle(edition);
	return rc;
}

/* Making a mark can fail and is easy to undo, so it comes first; taking one away comes last. */
static int toggle_everywhere(struct edition *edition, const struct oh_prefix *prefix, bool adding,
			     struct oh_error *error)
{
	bool built = prefix_is_host(prefix) &&
		     hosts_was_built_with(&edition->hosts[prefix->addr.family], &prefix->addr);
	enum xdp_mark mark = built ? XDP_MARK_REMOVED : XDP_MARK_LISTED;
	bool marking = adding != built;
	int rc = edition->mirror && marking ? xdp_mirror_mark(edition->mirror, mark, prefix, error)
					    : 0;

	if (rc < 0)
		return rc;
	rc = toggle_for_workers(edition, prefix, adding, error);
	if (edition->mirror && (marking ? rc < 0 : rc == 0))
		xdp_mirror_unmark(edition->mirror, mark, prefix);
	return rc;
}

int edition_toggle(struct edition *edition, const struct oh_prefix *prefix, struct oh_error *error)
{
	bool adding = !edition_has(edition, prefix);
	bool cancels = journal_has(&edition->journal, prefix);
	int rc = 0;

	if (adding && edition_entries(edition) >= BLOCKLIST_ENTRIES_MAX)
		return oh_fail(error, ENOSPC, "a list holds at most %u entries",
			       BLOCKLIST_ENTRIES_MAX);
	if (!cancels)
		rc = journal_record(edition->store, &edition->journal, prefix, adding, error);
	if (rc < 0)
		return rc;
	rc = toggle_everywhere(edition, prefix, adding, error);
	if (cancels ? rc == 0 : rc < 0)
		journal_forget(&edition->journal, prefix);
	return rc;
}

double edition_filter_rate(const struct edition *edition)
{
	double rate = 0;

	for (unsigned family = 0; family < OH_FAMILIES; family++) {
		const struct oh_filter *filter = hosts_filter(&edition->hosts[family]);

		if (filter)
			rate = OH_MAX(rate, oh_filter_rate(filter));
	}
	return rate;
}

struct dp_blocklist edition_online(const struct edition *edition, unsigned slot)
{
	struct dp_blocklist list = {.slot = slot, .destination = edition->spec.destination};

	for (unsigned family = 0; family < OH_FAMILIES; family++) {
		list.hosts[family] = hosts_online(&edition->hosts[family]);
		if (edition->range_counts[family])
			list.ranges[family] = oh_lpm_id(edition->ranges);
	}
	return list;
}
