/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * Whether time and memory grow in proportion: each shape's cost for a route, beside a tenth of it.
 */
#include <stdio.h>
#include <stdlib.h>

#include "lib/base/clock.h"
#include "lib/base/mem.h"
#include "lib/base/random.h"
#include "tools/bench/update/rows.h"

#define FACTOR 10
#define TABLE_COPIES 12 /* which, less their overlap, hold ten times its routes */
#define ROUNDS 100
#define RANDOM_ROUTES 1000000

struct shape {
	const char *name;
	enum oh_family family;
	unsigned length; /* of random prefixes; 0 for copies of the table */
};

struct cost {
	size_t routes;
	double nanoseconds, bytes; /* for a route */
	uint64_t wrong;
};

/*
 * A route of copy number `copy`. IPv6 copies lie in other /12s. IPv4 has no room for that, so its
 * copies move by a number of /16s, and overlap. Lengths stay, so that only the size differs.
 */
static struct workload_route copy_of(struct workload_route route, unsigned copy)
{
	uint8_t *bytes = route.prefix.addr.bytes;

	if (route.prefix.addr.family == OH_IPV6) {
		bytes[0] += 16 * copy;
	} else {
		bytes[0] += 25 * copy;
		bytes[1] += 101 * copy;
	}
	oh_prefix_mask(&route.prefix);
	return route;
}

static size_t fill(const struct workload *workload, const struct shape *shape, unsigned copies,
		   struct workload_route *routes)
{
	struct oh_rng rng = {1};
	size_t count = 0;

	for (unsigned copy = 0; !shape->length && copy < copies; copy++)
		for (enum oh_family family = 0; family < OH_FAMILIES; family++)
			for (size_t i = 0; i < workload->count[family]; i++)
				routes[count++] = copy_of(workload->routes[family][i], copy);
	for (; shape->length && count < RANDOM_ROUTES / FACTOR * copies; count++) {
		uint8_t bytes[16];

		oh_rng_fill(&rng, bytes, sizeof(bytes));
		routes[count] = (struct workload_route){
			{oh_addr_from_bytes(shape->family, bytes), shape->length},
			1 + count % workload->hops};
		oh_prefix_mask(&routes[count].prefix);
	}
	return count;
}

/* Lookups that disagree with the RIB, in a sample. */
static uint64_t count_wrong(const struct ours *ours, const struct workload_route *routes,
			    size_t count)
{
	uint64_t wrong = 0;

	for (size_t i = 0; i < count; i += 97)
		wrong += oh_lpm_verify(ours->lpm, oh_store_published(ours->store),
				       &(struct oh_route){routes[i].prefix}, 1, NULL) != 0;
	return wrong;
}

static int measure(const struct workload_route *routes, size_t count, struct cost *cost,
		   struct oh_error *error)
{
	size_t before = ours_resident();
	uint64_t start = oh_now();
	struct ours ours;
	int rc = ours_create(&ours, error);

	rc = rc ? rc : ours_load(&ours, routes, count, error);
	if (!rc) {
		cost->nanoseconds = (double)(oh_now() - start) / count;
		cost->routes = oh_lpm_stats(ours.lpm, OH_IPV4).routes +
			       oh_lpm_stats(ours.lpm, OH_IPV6).routes;
		cost->bytes = (double)(oh_mem_resident() - before) / cost->routes;
		cost->wrong = count_wrong(&ours, routes, count);
	}
	ours_destroy(&ours);
	return rc;
}

static int run_shape(const struct workload *workload, const struct shape *shape,
		     struct oh_error *error)
{
	size_t room = shape->length ? RANDOM_ROUTES
				    : TABLE_COPIES *
					      (workload->count[OH_IPV4] + workload->count[OH_IPV6]);
	struct workload_route *routes = oh_alloc_array(room, sizeof(*routes));
	unsigned copies = shape->length ? FACTOR : TABLE_COPIES;
	struct cost tenth, whole;
	int rc = routes ? 0 : oh_fail_memory(error);

	rc = rc ? rc : measure(routes, fill(workload, shape, 1, routes), &tenth, error);
	rc = rc ? rc : measure(routes, fill(workload, shape, copies, routes), &whole, error);
	free(routes);
	if (rc)
		return rc;
	bench_report(&(struct bench_row){"ns/route", whole.nanoseconds, tenth.nanoseconds,
					 "onehop at a tenth", true, whole.wrong + tenth.wrong,
					 json_pack("{sI}", "routes", (json_int_t)whole.routes)},
		     "%s/time", shape->name);
	bench_report(&(struct bench_row){"bytes/route", whole.bytes, tenth.bytes,
					 "onehop at a tenth", true},
		     "%s/memory", shape->name);
	return 0;
}

static int withdraw(struct ours *ours, const struct workload_route *routes, size_t count,
		    struct oh_error *error)
{
	for (size_t i = 0; i < count; i++)
		if (ours_change(ours, &routes[i].prefix, 0))
			return oh_fail_memory(error);
	ours_publish(ours);
	return 0;
}

/* Loads a tenth of the table and withdraws it route by route, again and again. */
static int run_rounds(const struct workload *workload, const char *name, struct oh_error *error)
{
	size_t before = ours_resident(), early = 0, last = 0;
	struct ours ours;
	int rc = ours_create(&ours, error);

	for (unsigned round = 1; round <= ROUNDS && !rc; round++) {
		for (enum oh_family family = 0; family < OH_FAMILIES && !rc; family++)
			rc = ours_load(&ours, workload->routes[family],
				       workload->count[family] / FACTOR, error);
		last = oh_mem_resident() - before;
		early = round == ROUNDS / FACTOR ? last : early;
		for (enum oh_family family = 0; family < OH_FAMILIES && !rc; family++)
			rc = withdraw(&ours, workload->routes[family],
				      workload->count[family] / FACTOR, error);
	}
	ours_destroy(&ours);
	if (!rc)
		bench_report(&(struct bench_row){"MB", last / 1e6, early / 1e6,
						 "onehop at round 10", true},
			     "%s", name);
	return rc;
}

int update_scale_rows(const struct workload *workload, struct oh_error *error)
{
	static const struct shape shapes[] = {
		{"scale/table"},
		{"scale/ipv4-32", OH_IPV4, 32},
		{"scale/ipv6-64", OH_IPV6, 64},
		{"scale/ipv6-128", OH_IPV6, 128},
	};
	int rc = 0;

	for (unsigned i = 0; i < OH_COUNT(shapes) && !rc; i++) {
		char time[64], memory[64];

		snprintf(time, sizeof(time), "%s/time", shapes[i].name);
		snprintf(memory, sizeof(memory), "%s/memory", shapes[i].name);
		if (update_row_wanted(time) || update_row_wanted(memory))
			rc = run_shape(workload, &shapes[i], error);
	}
	if (!rc && update_row_wanted("scale/100-rounds/memory"))
		rc = run_rounds(workload, "scale/100-rounds/memory", error);
	return rc;
}
