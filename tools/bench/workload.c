/* SPDX-License-Identifier: BSD-3-Clause */
#include "tools/bench/workload.h"

#include <stdlib.h>

#include "lib/base/mem.h"
#include "lib/base/number.h"
#include "lib/base/random.h"
#include "tools/bench/routes/source.h"

#define WITHDRAWN UINT16_MAX

int route_sink_add(struct route_sink *sink, const struct oh_prefix *prefix, uint16_t hop)
{
	enum oh_family family = prefix->addr.family;
	struct workload_route **routes = &sink->workload->routes[family];
	size_t count = sink->workload->count[family];

	if (count == sink->room[family]) {
		size_t room = OH_MAX(2 * count, 1024);
		void *grown = oh_realloc_array(*routes, room, sizeof(**routes));

		if (!grown)
			return -ENOMEM;
		*routes = grown;
		sink->room[family] = room;
	}
	/* Until the table is sorted, `parent` holds the order of arrival. */
	(*routes)[count] = (struct workload_route){*prefix, hop, (int32_t)count};
	sink->workload->count[family]++;
	return 0;
}

int route_sink_withdraw(struct route_sink *sink, const struct oh_prefix *prefix)
{
	return route_sink_add(sink, prefix, WITHDRAWN);
}

static int compare_routes(const void *left, const void *right)
{
	const struct workload_route *a = left, *b = right;
	int order = oh_prefix_compare(&a->prefix, &b->prefix);

	return order ? order : a->parent - b->parent;
}

/* The nearest of routes[at] and the prefixes around it that holds `addr`, or -1. */
static int32_t climb(const struct workload_route *routes, int32_t at, const struct oh_addr *addr)
{
	while (at >= 0 && !oh_prefix_contains(&routes[at].prefix, addr))
		at = routes[at].parent;
	return at;
}

/* Sorts, keeps the last word on each prefix, fills in next hops and parents; returns the count. */
static size_t settle(struct workload_route *routes, size_t count)
{
	struct oh_rng rng = {1};
	int32_t kept = 0;

	if (count)
		qsort(routes, count, sizeof(*routes), compare_routes);
	for (size_t i = 0; i < count; i++) {
		struct workload_route route = routes[i];

		if (route.hop == WITHDRAWN ||
		    (i + 1 < count && oh_prefix_equal(&route.prefix, &routes[i + 1].prefix)))
			continue;
		if (route.hop == ROUTE_ANY_HOP)
			route.hop = 1 + oh_rng_below(&rng, WORKLOAD_HOPS);
		route.parent = climb(routes, kept - 1, &route.prefix.addr);
		routes[kept++] = route;
	}
	return kept;
}

static int read_default(struct route_sink *sink, struct oh_error *error)
{
	int rc = routes_from_location(sink);

	if (rc == -ENOENT)
		rc = routes_from_model(sink);
	return rc < 0 ? oh_fail(error, -rc, "cannot make the table: %s", strerror(-rc)) : 0;
}

int workload_load(struct workload *workload, const char *path, struct oh_error *error)
{
	struct route_sink sink = {.workload = workload};
	int rc;

	*workload = (struct workload){.hops = WORKLOAD_HOPS};
	rc = path ? routes_from_file(&sink, path, error) : read_default(&sink, error);
	for (enum oh_family family = 0; rc == 0 && family < OH_FAMILIES; family++)
		workload->count[family] = settle(workload->routes[family], workload->count[family]);
	if (rc == 0 && workload->count[OH_IPV4] + workload->count[OH_IPV6] == 0)
		rc = oh_fail(error, EINVAL, "%s holds no route", workload->origin);
	if (rc < 0)
		workload_free(workload);
	return rc;
}

void workload_free(struct workload *workload)
{
	for (enum oh_family family = 0; family < OH_FAMILIES; family++)
		free(workload->routes[family]);
	*workload = (struct workload){0};
}

int workload_set_hops(struct workload *workload, const char *hops, struct oh_error *error)
{
	struct oh_rng rng = {2};
	uint64_t count;

	if (!hops)
		return 0;
	if (!oh_parse_uint(hops, WORKLOAD_HOP_MAX, &count) || !count)
		return oh_fail(error, EINVAL, "--hops %s: expected a number from 1 to %d", hops,
			       WORKLOAD_HOP_MAX);
	workload->hops = count;
	for (enum oh_family family = 0; family < OH_FAMILIES; family++)
		for (size_t i = 0; i < workload->count[family]; i++)
			workload->routes[family][i].hop = 1 + oh_rng_below(&rng, count);
	return 0;
}

/* Any prefix that holds `addr` is the last one that starts at or before it, or lies around that. */
const struct workload_route *workload_match(const struct workload *workload,
					    const struct oh_addr *addr)
{
	const struct workload_route *routes = workload->routes[addr->family];
	size_t low = 0, high = workload->count[addr->family];
	int32_t found;

	while (low < high) {
		size_t middle = (low + high) / 2;

		if (memcmp(routes[middle].prefix.addr.bytes, addr->bytes, sizeof(addr->bytes)) <= 0)
			low = middle + 1;
		else
			high = middle;
	}
	found = climb(routes, (int32_t)low - 1, addr);
	return found < 0 ? NULL : &routes[found];
}

const char *workload_pattern_name(enum workload_pattern pattern)
{
	static const char *const names[] = {"in-prefix", "uniform", "skewed", "long"};

	return names[pattern];
}

static size_t address_size(enum oh_family family)
{
	return oh_family_bits(family) / 8;
}

/* Writes a random address in `prefix`, in a trace's form. */
static void draw_address(struct oh_rng *rng, const struct oh_prefix *prefix, uint8_t *out)
{
	uint64_t words[2];

	memcpy(words, prefix->addr.bytes, sizeof(words));
	if (prefix->length < 64)
		words[0] |= htobe64(oh_rng_next(rng) >> prefix->length);
	if (prefix->addr.family == OH_IPV4) {
		uint32_t number = be64toh(words[0]) >> 32;

		memcpy(out, &number, sizeof(number));
		return;
	}
	if (prefix->length < 128)
		words[1] |= htobe64(oh_rng_next(rng) >> (OH_MAX(prefix->length, 64) - 64));
	memcpy(out, words, sizeof(words));
}

/* Addresses in prefixes that are picked at random from `routes`. */
static void *draw_trace(struct oh_rng *rng, const struct workload_route *routes, size_t choices,
			size_t count)
{
	size_t size = address_size(routes->prefix.addr.family);
	uint8_t *trace = oh_alloc_array(count, size);

	for (size_t i = 0; trace && i < count; i++)
		draw_address(rng, &routes[oh_rng_below(rng, choices)].prefix, trace + i * size);
	return trace;
}

static int add_hosts(struct workload *workload, enum oh_family family, size_t count)
{
	struct route_sink sink = {.workload = workload};
	struct oh_rng rng = {3 + family};
	void *addrs = draw_trace(&rng, workload->routes[family], workload->count[family], count);
	int rc = addrs ? 0 : -ENOMEM;

	sink.room[family] = workload->count[family];
	for (size_t i = 0; i < count && !rc; i++) {
		struct oh_prefix host = {workload_trace_at(addrs, family, i),
					 oh_family_bits(family)};

		rc = route_sink_add(&sink, &host, 1 + oh_rng_below(&rng, workload->hops));
	}
	free(addrs);
	workload->count[family] = settle(workload->routes[family], workload->count[family]);
	return rc;
}

int workload_add_hosts(struct workload *workload, size_t count, struct oh_error *error)
{
	for (enum oh_family family = 0; family < OH_FAMILIES; family++)
		if (workload->count[family] && add_hosts(workload, family, count))
			return oh_fail_memory(error);
	return 0;
}

static void *draw_long(struct oh_rng *rng, const struct workload_route *routes, size_t choices,
		       size_t count)
{
	unsigned usual = routes->prefix.addr.family == OH_IPV4 ? 24 : 48;
	struct workload_route *longer = oh_alloc_array(choices, sizeof(*longer));
	size_t found = 0;
	void *trace;

	for (size_t i = 0; longer && i < choices; i++)
		if (routes[i].prefix.length > usual)
			longer[found++] = routes[i];
	trace = found ? draw_trace(rng, longer, found, count) : NULL;
	free(longer);
	return trace;
}

/* `harmonic[k]` is the weight of ranks 0 to k. */
static size_t draw_rank(struct oh_rng *rng, const double *harmonic)
{
	double target = oh_rng_unit(rng) * harmonic[WORKLOAD_POPULAR - 1];
	size_t rank = 0;

	_Static_assert((WORKLOAD_POPULAR & (WORKLOAD_POPULAR - 1)) == 0, "the search halves it");
	for (size_t step = WORKLOAD_POPULAR / 2; step; step /= 2)
		rank += step * (harmonic[rank + step - 1] <= target);
	return rank;
}

static void *draw_skewed(struct oh_rng *rng, const struct workload_route *routes, size_t choices,
			 size_t count)
{
	size_t size = address_size(routes->prefix.addr.family);
	uint8_t *popular = draw_trace(rng, routes, choices, WORKLOAD_POPULAR);
	double *harmonic = oh_alloc_array(WORKLOAD_POPULAR, sizeof(*harmonic));
	uint8_t *trace = popular && harmonic ? oh_alloc_array(count, size) : NULL;
	double sum = 0;

	for (size_t rank = 0; trace && rank < WORKLOAD_POPULAR; rank++)
		harmonic[rank] = sum += 1.0 / (double)(rank + 1);
	for (size_t i = 0; trace && i < count; i++)
		memcpy(trace + i * size, popular + draw_rank(rng, harmonic) * size, size);
	free(harmonic);
	free(popular);
	return trace;
}

void *workload_trace(const struct workload *workload, enum oh_family family,
		     enum workload_pattern pattern, size_t count)
{
	static const struct workload_route everything[OH_FAMILIES] = {
		{.prefix = {{{0}, OH_IPV4}, 0}},
		{.prefix = {{{0x20}, OH_IPV6}, 3}},
	};
	struct oh_rng rng = {oh_mix64(2 + family * WORKLOAD_PATTERNS + pattern)};

	if (workload->count[family] == 0)
		return NULL;
	if (pattern == WORKLOAD_UNIFORM)
		return draw_trace(&rng, &everything[family], 1, count);
	if (pattern == WORKLOAD_LONG)
		return draw_long(&rng, workload->routes[family], workload->count[family], count);
	if (pattern == WORKLOAD_SKEWED)
		return draw_skewed(&rng, workload->routes[family], workload->count[family], count);
	return draw_trace(&rng, workload->routes[family], workload->count[family], count);
}
