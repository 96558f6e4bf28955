/* SPDX-License-Identifier: BSD-3-Clause */
#include "tools/bench/update/stream.h"

#include <glob.h>
#include <stdlib.h>

#include "lib/base/mem.h"
#include "lib/base/random.h"
#include "lib/formats/routes.h"

#define SAMPLE 10000

static uint16_t hop_of(const struct oh_route_record *record, unsigned hops)
{
	const struct oh_addr *gateway =
		record->hop_count ? &record->hops[0].gateway : &record->peer;
	uint64_t halves[2];

	if (record->type == OH_RECORD_WITHDRAW)
		return 0;
	memcpy(halves, gateway->bytes, sizeof(halves));
	return 1 + oh_mix64(oh_mix64(halves[0]) ^ halves[1]) % hops;
}

static int take_record(void *context, const struct oh_route_record *record)
{
	struct stream *stream = (struct stream *)context + record->prefix.addr.family;

	if (stream->count < stream->room)
		stream->updates[stream->count++] =
			(struct update){record->prefix, hop_of(record, stream->hops)};
	return 0;
}

static int reserve(struct stream *stream, size_t room, unsigned hops, struct oh_error *error)
{
	*stream = (struct stream){oh_alloc_array(room, sizeof(*stream->updates)), 0, room, hops};
	return stream->updates ? 0 : oh_fail_memory(error);
}

int stream_read(const char *pattern, size_t room, unsigned hops, struct stream streams[OH_FAMILIES],
		struct oh_error *error)
{
	glob_t files;
	int rc;

	if (glob(pattern, 0, NULL, &files) != 0)
		return oh_fail(error, ENOENT, "no file matches %s", pattern);
	rc = reserve(&streams[OH_IPV4], room, hops, error);
	rc = rc ? rc : reserve(&streams[OH_IPV6], room, hops, error);
	for (size_t i = 0; i < files.gl_pathc && !rc; i++)
		if (streams[OH_IPV4].count < room || streams[OH_IPV6].count < room)
			rc = oh_route_file_read(files.gl_pathv[i], take_record, streams, error);
	globfree(&files);
	return rc;
}

int stream_generate(const struct workload *workload, enum oh_family family, size_t count,
		    struct stream *stream, struct oh_error *error)
{
	struct oh_rng rng = {family};
	int rc = reserve(stream, count, workload->hops, error);

	while (!rc && workload->count[family] && stream->count < count) {
		struct update *update = &stream->updates[stream->count++];

		update->prefix =
			workload->routes[family][oh_rng_below(&rng, workload->count[family])]
				.prefix;
		update->hop = oh_rng_below(&rng, 8) ? 1 + oh_rng_below(&rng, stream->hops) : 0;
	}
	return rc;
}

/* The reference: the last update to each prefix, sorted, over the table. */
struct reference {
	const struct workload_route *table;
	size_t table_count;
	const struct update **last;
	size_t last_count;
};

/* By prefix, and the latest first. */
static int compare_updates(const void *a, const void *b)
{
	const struct update *x = *(const struct update *const *)a,
			    *y = *(const struct update *const *)b;
	int order = oh_prefix_compare(&x->prefix, &y->prefix);

	return order ? order : (x < y) - (x > y);
}

static int compare_with_update(const void *prefix, const void *update)
{
	return oh_prefix_compare(prefix, &(*(const struct update *const *)update)->prefix);
}

static int compare_with_route(const void *prefix, const void *route)
{
	return oh_prefix_compare(prefix, &((const struct workload_route *)route)->prefix);
}

static uint16_t exact_hop(const struct reference *reference, const struct oh_prefix *prefix)
{
	const struct update **update = bsearch(prefix, reference->last, reference->last_count,
					       sizeof(*update), compare_with_update);
	const struct workload_route *route;

	if (update)
		return (*update)->hop;
	route = bsearch(prefix, reference->table, reference->table_count, sizeof(*route),
			compare_with_route);
	return route ? route->hop : 0;
}

static bool is_wrong(const struct reference *reference, const struct ours *ours,
		     struct oh_addr addr)
{
	uint16_t expected = 0;

	for (int length = oh_family_bits(addr.family); length >= 0 && !expected; length--) {
		struct oh_prefix prefix = {addr, length};

		oh_prefix_mask(&prefix);
		expected = exact_hop(reference, &prefix);
	}
	return ours_lookup_one(ours, &addr) != expected;
}

int stream_judge(const struct workload *workload, enum oh_family family,
		 const struct stream *stream, size_t applied, const struct ours *ours,
		 uint64_t *wrong, struct oh_error *error)
{
	const struct update **last = oh_alloc_array(applied, sizeof(*last));
	struct reference reference = {workload->routes[family], workload->count[family], last};

	if (!last)
		return oh_fail_memory(error);
	for (size_t i = 0; i < applied; i++)
		last[i] = &stream->updates[i];
	qsort(last, applied, sizeof(*last), compare_updates);
	for (size_t i = 0; i < applied; i++)
		if (!i ||
		    !oh_prefix_equal(&last[i]->prefix, &last[reference.last_count - 1]->prefix))
			last[reference.last_count++] = last[i];
	*wrong = 0;
	for (size_t i = 0; i < reference.last_count; i += 1 + reference.last_count / SAMPLE)
		*wrong += is_wrong(&reference, ours, last[i]->prefix.addr) +
			  is_wrong(&reference, ours, oh_prefix_last(&last[i]->prefix));
	free(last);
	return 0;
}
