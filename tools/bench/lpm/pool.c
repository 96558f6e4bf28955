/* SPDX-License-Identifier: BSD-3-Clause */
/* Many tables in a pool, mixed within each burst, beside the whole table alone. */
#include "tools/bench/lpm/pool.h"

#include <stdio.h>
#include <stdlib.h>

#include "lib/base/clock.h"
#include "lib/base/cpu.h"
#include "lib/base/mem.h"
#include "lib/base/random.h"
#include "lpm/pool.h"
#include "tools/bench/lpm/only.h"
#include "tools/bench/lpm/ours.h"
#include "tools/bench/lpm/trace.h"

#define BURST 128
#define TRACE (1 << 21)
#define JUDGED (1 << 16)
#define CHANGES 200000

static const struct shape {
	const char *name;
	unsigned tables;
	size_t routes; /* in each, or as many as there are */
	bool memory;   /* and not speed */
} shapes[] = {
	{"vrfs", 256, 1000},
	{"vrfs/10k", 64, 10000},
	{"4-tables", 4, SIZE_MAX},
	{"vrfs/memory", 1000, 100, .memory = true},
	{"vrfs/empty", 4096, 0, .memory = true},
};

struct member {
	struct workload workload;
	struct oh_lpm *lpm;
};

struct scene {
	const struct shape *shape;
	enum oh_family family;
	struct oh_store *store;
	struct oh_lpm_pool *pool;
	struct member *members; /* by number, less 1 */
	uint32_t *numbers;
	char *trace;

	struct ours alone;
	void *alone_trace;
};

/* Routes from all over the table, with next hops that few other members have. */
static int draw_routes(struct scene *scene, const struct workload *whole, unsigned index)
{
	struct workload *own = &scene->members[index].workload;
	enum oh_family family = scene->family;
	size_t count = OH_MIN(scene->shape->routes, whole->count[family]);
	struct workload_route *routes = oh_alloc_array(count, sizeof(*routes));
	struct oh_rng rng = {oh_mix64(index + 1)};

	if (!routes)
		return -ENOMEM;
	for (size_t i = 0; i < count; i++) {
		size_t stride = whole->count[family] / count;
		int32_t parent = (int32_t)i - 1;

		routes[i] = whole->routes[family][i * stride + oh_rng_below(&rng, stride)];
		routes[i].hop = 1 + (routes[i].hop + index * whole->hops) % WORKLOAD_HOP_MAX;
		while (parent >= 0 &&
		       !oh_prefix_contains(&routes[parent].prefix, &routes[i].prefix.addr))
			parent = routes[parent].parent;
		routes[i].parent = parent;
	}
	own->routes[family] = routes;
	own->count[family] = count;
	return 0;
}

static int fill_pool(struct scene *scene, struct oh_error *error)
{
	int rc = 0;

	scene->pool = oh_lpm_pool_create(scene->store, 0);
	for (unsigned i = 0; i < scene->shape->tables && !rc; i++) {
		struct member *member = &scene->members[i];

		member->lpm = scene->pool ? oh_lpm_create_in(scene->pool) : NULL;
		if (!member->lpm)
			return oh_fail_memory(error);
		rc = ours_load(&(struct ours){scene->store, member->lpm},
			       member->workload.routes[scene->family],
			       member->workload.count[scene->family], error);
	}
	return rc;
}

/* Each address is in a prefix of a member that is picked at random. */
static int draw_trace(struct scene *scene)
{
	size_t size = oh_family_bits(scene->family) / 8, share = TRACE / scene->shape->tables;
	struct oh_rng rng = {1};

	scene->numbers = oh_alloc_array(TRACE, sizeof(*scene->numbers));
	scene->trace = oh_alloc_array(TRACE, size);
	if (!scene->numbers || !scene->trace)
		return -ENOMEM;
	for (size_t index = 0, done = 0; index < scene->shape->tables; index++) {
		char *own = workload_trace(&scene->members[index].workload, scene->family,
					   WORKLOAD_IN_PREFIX, share);

		if (!own)
			return -ENOMEM;
		for (size_t i = 0; i < share; i++, done++) {
			size_t place = oh_rng_below(&rng, done + 1);

			scene->numbers[done] = scene->numbers[place];
			memmove(scene->trace + done * size, scene->trace + place * size, size);
			scene->numbers[place] = index + 1;
			memcpy(scene->trace + place * size, own + i * size, size);
		}
		free(own);
	}
	return 0;
}

static void look_up(const struct scene *scene, size_t at, oh_hop *hops)
{
	const struct oh_image *image = oh_store_published(scene->store);
	const void *numbers = trace_burst(scene->numbers, sizeof(*scene->numbers), at, BURST);
	const void *addrs = trace_burst(scene->trace, oh_family_bits(scene->family) / 8, at, BURST);

	if (scene->family == OH_IPV4)
		oh_lpm_pool_lookup4(image, oh_lpm_pool_id(scene->pool), numbers, addrs, BURST,
				    hops);
	else
		oh_lpm_pool_lookup6(image, oh_lpm_pool_id(scene->pool), numbers, addrs, BURST,
				    hops);
}

static uint64_t run_mixed(void *context)
{
	oh_hop hops[BURST] OH_ALIGNED;

	for (size_t at = 0; at < TRACE; at += BURST) {
		look_up(context, at, hops);
		bench_keep(hops);
	}
	return TRACE;
}

static uint64_t run_alone(void *context)
{
	const struct scene *scene = context;

	ours_run(&scene->alone, scene->family, scene->alone_trace, TRACE, BURST);
	return TRACE;
}

static uint64_t count_wrong(const struct scene *scene)
{
	uint64_t wrong = 0;
	oh_hop hops[BURST];

	for (size_t i = 0; i < JUDGED; i++) {
		struct oh_addr addr = workload_trace_at(scene->trace, scene->family, i);
		const struct workload_route *route =
			workload_match(&scene->members[scene->numbers[i] - 1].workload, &addr);

		if (i % BURST == 0)
			look_up(scene, i, hops);
		wrong += hops[i % BURST] != (route ? route->hop : OH_HOP_NONE);
	}
	return wrong;
}

/* Routes of any member go and return, each change published alone. Returns microseconds for one. */
static double time_changes(struct scene *scene, unsigned changes)
{
	struct oh_rng rng = {2};
	uint64_t start = oh_now();

	for (unsigned i = 0; i < changes / 2; i++) {
		struct member *member = &scene->members[oh_rng_below(&rng, scene->shape->tables)];
		const struct workload_route *route =
			member->workload.routes[scene->family] +
			oh_rng_below(&rng, member->workload.count[scene->family]);
		struct ours ours = {scene->store, member->lpm};

		ours_change(&ours, &route->prefix, OH_HOP_NONE);
		ours_publish(&ours);
		ours_change(&ours, &route->prefix, route->hop);
		ours_publish(&ours);
	}
	return (double)(oh_now() - start) / changes / OH_MICROSECOND;
}

static int race(struct scene *scene, const struct bench_args *args, const struct workload *whole,
		const char *name, struct oh_error *error)
{
	struct bench_contender racers[] = {{run_mixed, NULL, scene}, {run_alone, NULL, scene}};
	double change_us;
	int rc = ours_create(&scene->alone, error);

	rc = rc ? rc
		: ours_load(&scene->alone, whole->routes[scene->family],
			    whole->count[scene->family], error);
	if (rc)
		return rc;
	scene->alone_trace = workload_trace(whole, scene->family, WORKLOAD_IN_PREFIX, TRACE);
	if (!scene->alone_trace || draw_trace(scene))
		return oh_fail_memory(error);
	bench_race(racers, OH_COUNT(racers), args->quick ? 11 : 33);
	change_us = time_changes(scene, args->quick ? CHANGES / 10 : CHANGES);
	bench_report(&(struct bench_row){"Mlookups/s", racers[0].rate, racers[1].rate, "one table",
					 .wrong = count_wrong(scene),
					 .extra = json_pack("{ss sf}", "isa", oh_isa_name(oh_isa()),
							    "change_us", change_us)},
		     "%s", name);
	return 0;
}

static int run_scene(struct scene *scene, const struct bench_args *args,
		     const struct workload *whole, const char *name, struct oh_error *error)
{
	size_t before, bytes;
	int rc;

	for (unsigned i = 0; i < scene->shape->tables; i++)
		if (draw_routes(scene, whole, i))
			return oh_fail_memory(error);
	before = ours_resident();
	rc = fill_pool(scene, error);
	if (rc || !scene->shape->memory)
		return rc ? rc : race(scene, args, whole, name, error);
	bytes = oh_mem_resident() - before;
	bench_report(
		&(struct bench_row){"MB", bytes / 1e6, .lower_is_better = true,
				    .extra = json_pack("{sI}", "bytes_a_table",
						       (json_int_t)(bytes / scene->shape->tables))},
		"%s", name);
	return 0;
}

static void clear_scene(struct scene *scene)
{
	for (unsigned i = 0; scene->members && i < scene->shape->tables; i++) {
		oh_lpm_destroy(scene->members[i].lpm);
		workload_free(&scene->members[i].workload);
	}
	oh_lpm_pool_destroy(scene->pool);
	oh_store_destroy(scene->store);
	ours_destroy(&scene->alone);
	free(scene->members);
	free(scene->numbers);
	free(scene->trace);
	free(scene->alone_trace);
}

int run_pool_rows(const struct bench_args *args, const struct workload *workload,
		  enum oh_family family, const char *only, struct oh_error *error)
{
	int rc = 0;

	for (const struct shape *shape = shapes; shape < shapes + OH_COUNT(shapes) && !rc;
	     shape++) {
		struct scene scene = {shape, family};
		char name[64];

		snprintf(name, sizeof(name), "%s/%s", oh_family_name(family), shape->name);
		if (!only_matches(only, name))
			continue;
		scene.store = oh_store_create();
		scene.members = oh_alloc_array(shape->tables, sizeof(*scene.members));
		rc = scene.store && scene.members ? run_scene(&scene, args, workload, name, error)
						  : oh_fail_memory(error);
		clear_scene(&scene);
	}
	return rc;
}
