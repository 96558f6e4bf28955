/* SPDX-License-Identifier: BSD-3-Clause */
#include "app/features/blocklist/builder.h"

#include <stdlib.h>

#include "app/control/reading.h"
#include "lib/base/clock.h"
#include "lib/base/mem.h"

/* Entries between two looks at the clock. */
#define STRIDE 128

/* A walk over an edition's ranges, in order. Starts zeroed. */
struct range_walk {
	struct oh_route routes[STRIDE];
	unsigned count;
};

struct mirroring {
	struct xdp_mirror *mirror;
	struct range_walk ranges;
};

struct builder {
	struct edition *edition;
	struct hosts_builder hosts[OH_FAMILIES];
	size_t given;
	struct oh_prefix sample[READING_SAMPLE];
	/* Where builder_copy() has got to. */
	unsigned family;
	size_t cursor;
	struct range_walk ranges;
	struct mirroring mirroring;
};

/* What a walk over a delta needs. */
struct delta_visit {
	struct builder *builder;
	struct xdp_mirror *mirror;
	enum oh_family family;
	struct oh_error *error;
};

struct builder *builder_create(struct oh_store *store, const struct list_spec *spec)
{
	struct builder *builder = oh_alloc(sizeof(*builder));

	if (builder)
		builder->edition = edition_create(store, spec);
	if (!builder || !builder->edition) {
		free(builder);
		return NULL;
	}
	for (unsigned family = 0; family < OH_FAMILIES; family++) {
		builder->hosts[family] = (struct hosts_builder){spec->filter, !spec->filter_only};
		builder->hosts[family].params.key_size = blocklist_key_size(family);
	}
	return builder;
}

void builder_destroy(struct builder *builder)
{
	if (!builder)
		return;
	for (unsigned family = 0; family < OH_FAMILIES; family++)
		hosts_builder_free(&builder->hosts[family]);
	xdp_mirror_destroy(builder->mirroring.mirror);
	edition_destroy(builder->edition);
	free(builder);
}

uint64_t builder_deadline(void)
{
	return oh_now() + OH_MILLISECOND;
}

static int end_slice(struct builder *builder, int rc)
{
	edition_settle(builder->edition);
	return rc;
}

static int add(struct builder *builder, const struct oh_prefix *prefix, struct oh_error *error)
{
	if (builder->given < READING_SAMPLE)
		builder->sample[builder->given] = *prefix;
	if (++builder->given > BLOCKLIST_ENTRIES_MAX)
		return oh_fail(error, ENOSPC, "a list holds at most %u entries",
			       BLOCKLIST_ENTRIES_MAX);
	if (!prefix_is_host(prefix))
		return edition_add_range(builder->edition, prefix, error);
	if (hosts_builder_add(&builder->hosts[prefix->addr.family], &prefix->addr) < 0)
		return oh_fail_memory(error);
	return 0;
}

static int read_some(struct builder *builder, struct oh_list_reader *reader, struct oh_error *error)
{
	for (unsigned i = 0; i < STRIDE; i++) {
		struct oh_prefix prefix;
		int rc = oh_list_reader_next(reader, &prefix, error);

		if (rc <= 0)
			return rc == -EAGAIN ? 1 : rc;
		rc = add(builder, &prefix, error);
		if (rc < 0) {
			oh_list_reader_locate(reader, error);
			return rc;
		}
	}
	return 1;
}

int builder_read(struct builder *builder, struct oh_list_reader *reader, uint64_t deadline,
		 struct oh_error *error)
{
	int rc;

	do
		rc = read_some(builder, reader, error);
	while (rc > 0 && oh_now() < deadline);
	return end_slice(builder, rc);
}

const struct oh_prefix *builder_sample(const struct builder *builder, size_t index)
{
	return index < OH_MIN(builder->given, READING_SAMPLE) ? &builder->sample[index] : NULL;
}

/* Fetches the next ranges, and says whether there were any. */
static bool next_ranges(const struct edition *edition, struct range_walk *walk)
{
	struct oh_route last = walk->routes[walk->count ? walk->count - 1 : 0];

	if (!edition->ranges)
		return false;
	walk->count =
		oh_lpm_list(edition->ranges, walk->count ? &last : NULL, walk->routes, STRIDE);
	return walk->count > 0;
}

static int copy_if_added(void *context, const void *key, uint32_t change)
{
	const struct delta_visit *visit = context;
	struct oh_prefix prefix = hosts_prefix_of(visit->family, key);

	return change == DELTA_ADDED ? add(visit->builder, &prefix, visit->error) : 0;
}

static int copy_some_hosts(struct builder *builder, const struct hosts *old, struct oh_error *error)
{
	struct delta_visit visit = {builder, .family = builder->family, .error = error};
	int rc = 0;

	for (unsigned i = 0; i < STRIDE && rc == 0; i++) {
		const void *key = addrset_next(&old->built, &builder->cursor);
		struct oh_prefix prefix;

		if (!key) {
			builder->family++;
			builder->cursor = 0;
			return old->delta ? oh_table_walk(old->delta, copy_if_added, &visit) : 0;
		}
		prefix = hosts_prefix_of(visit.family, key);
		if (hosts_has(old, &prefix.addr))
			rc = add(builder, &prefix, error);
	}
	return rc;
}

static int copy_some(struct builder *builder, const struct edition *old, struct oh_error *error)
{
	int rc = 0;

	if (builder->family < OH_FAMILIES)
		rc = copy_some_hosts(builder, &old->hosts[builder->family], error);
	else if (!next_ranges(old, &builder->ranges))
		return 0;
	for (unsigned i = 0; i < builder->ranges.count && rc == 0; i++)
		rc = add(builder, &builder->ranges.routes[i].prefix, error);
	return rc < 0 ? rc : 1;
}

int builder_copy(struct builder *builder, const struct edition *old, uint64_t deadline,
		 struct oh_error *error)
{
	int rc;

	do
		rc = copy_some(builder, old, error);
	while (rc > 0 && oh_now() < deadline);
	return end_slice(builder, rc);
}

static int begin_mirror(struct mirroring *mirroring, const struct edition *edition,
			struct xdp_shared *xdp, struct oh_error *error)
{
	struct xdp_source source = {.destination = edition->spec.destination};
	int rc;

	for (unsigned family = 0; family < OH_FAMILIES; family++) {
		source.filters[family] = hosts_filter(&edition->hosts[family]);
		if (!edition->spec.filter_only)
			source.sets[family] = &edition->hosts[family].built;
	}
	rc = xdp_mirror_create(xdp, &source, &mirroring->mirror, error);
	return rc < 0 ? rc : 1;
}

static int mark_change(void *context, const void *key, uint32_t change)
{
	const struct delta_visit *visit = context;
	struct oh_prefix prefix = hosts_prefix_of(visit->family, key);

	return xdp_mirror_mark(visit->mirror,
			       change == DELTA_ADDED ? XDP_MARK_LISTED : XDP_MARK_REMOVED, &prefix,
			       visit->error);
}

static int end_mirror(struct mirroring *mirroring, struct edition *edition, struct oh_error *error)
{
	for (unsigned family = 0; family < OH_FAMILIES; family++) {
		struct delta_visit visit = {NULL, mirroring->mirror, family, error};
		const struct oh_table *delta = edition->hosts[family].delta;
		int rc = delta ? oh_table_walk(delta, mark_change, &visit) : 0;

		if (rc < 0)
			return rc;
	}
	edition->mirror = mirroring->mirror;
	mirroring->mirror = NULL;
	return 0;
}

static int mirror_some(struct mirroring *mirroring, struct edition *edition, struct xdp_shared *xdp,
		       struct oh_error *error)
{
	int rc = 0;

	if (!mirroring->mirror)
		return begin_mirror(mirroring, edition, xdp, error);
	if (xdp_mirror_fill(mirroring->mirror))
		return 1;
	if (!next_ranges(edition, &mirroring->ranges))
		return end_mirror(mirroring, edition, error);
	for (unsigned i = 0; i < mirroring->ranges.count && rc == 0; i++)
		rc = xdp_mirror_mark(mirroring->mirror, XDP_MARK_LISTED,
				     &mirroring->ranges.routes[i].prefix, error);
	return rc < 0 ? rc : 1;
}

int builder_mirror(struct edition *edition, struct xdp_shared *xdp, struct oh_error *error)
{
	struct mirroring mirroring = {0};
	int rc;

	do
		rc = mirror_some(&mirroring, edition, xdp, error);
	while (rc > 0);
	xdp_mirror_destroy(mirroring.mirror);
	return rc;
}

static int finish_some(struct builder *builder, struct xdp_shared *xdp, struct oh_error *error)
{
	for (unsigned family = 0; family < OH_FAMILIES; family++) {
		int rc = hosts_builder_step(&builder->hosts[family],
					    &builder->edition->hosts[family], error);

		if (rc != 0)
			return rc;
	}
	return xdp ? mirror_some(&builder->mirroring, builder->edition, xdp, error) : 0;
}

int builder_finish(struct builder *builder, struct xdp_shared *xdp, uint64_t deadline,
		   struct edition **edition, struct oh_error *error)
{
	int rc;

	do
		rc = finish_some(builder, xdp, error);
	while (rc > 0 && oh_now() < deadline);
	if (end_slice(builder, rc) == 0) {
		*edition = builder->edition;
		builder->edition = NULL;
	}
	return rc;
}
