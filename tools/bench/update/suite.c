/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * onehop-bench update: loads and churn, beside rte_fib and rte_fib6. Our times include publishing.
 */
#include <stdio.h>
#include <stdlib.h>

#include "lib/base/clock.h"
#include "lib/base/mem.h"
#include "lib/base/random.h"
#include "tools/bench/lpm/only.h"
#include "tools/bench/update/failover.h"
#include "tools/bench/update/rows.h"
#include "tools/bench/update/socket.h"

#define LOAD_ROUNDS 3
#define STREAM_MIN 600 /* updates; fewer cannot be timed */
/* Room in the peer for prefixes that the stream has and the table lacks. */
#define NEW_PREFIXES_MAX 50000

static const char *updates, *only, *hop_count;

bool update_row_wanted(const char *name)
{
	return only_matches(only, name);
}

static uint64_t count_wrong(const struct sides *sides)
{
	uint64_t wrong = 0;

	for (size_t i = 0; i < sides->workload->count[sides->family]; i += 7) {
		struct oh_addr addr =
			oh_prefix_last(&sides->workload->routes[sides->family][i].prefix);

		wrong += ours_lookup_one(&sides->ours, &addr) !=
			 workload_match(sides->workload, &addr)->hop;
	}
	return wrong;
}

/* Loads both sides afresh. Creating and freeing tables is not timed: the peer's are the larger. */
static int load_both(struct sides *sides, const struct workload_route *routes, double *ours,
		     double *peer, struct oh_error *error)
{
	size_t count = sides->workload->count[sides->family];
	uint64_t start;
	int rc;

	ours_destroy(&sides->ours);
	fib_destroy(&sides->peer);
	rc = ours_create(&sides->ours, error);
	rc = rc ? rc
		: fib_create(&sides->peer, sides->workload, sides->family, NEW_PREFIXES_MAX, error);
	start = oh_now();
	rc = rc ? rc : ours_load(&sides->ours, routes, count, error);
	*ours = count / oh_seconds_since(start) / 1e6;
	start = oh_now();
	rc = rc ? rc : fib_load(&sides->peer, routes, count, error);
	*peer = count / oh_seconds_since(start) / 1e6;
	return rc;
}

static int load_row(struct sides *sides, const struct workload_route *routes, const char *name,
		    struct oh_error *error)
{
	unsigned rounds = sides->args->quick || !update_row_wanted(name) ? 1 : LOAD_ROUNDS;
	double ours[LOAD_ROUNDS], peer[LOAD_ROUNDS];
	int rc = 0;

	for (unsigned round = 0; round < rounds && !rc; round++)
		rc = load_both(sides, routes, &ours[round], &peer[round], error);
	if (!rc && update_row_wanted(name))
		bench_report(&(struct bench_row){"Mroutes/s", bench_median(ours, rounds),
						 bench_median(peer, rounds), fib_name(&sides->peer),
						 .wrong = count_wrong(sides)},
			     "%s", name);
	return rc;
}

static int shuffled_load_row(struct sides *sides, const char *name, struct oh_error *error)
{
	size_t count = sides->workload->count[sides->family];
	struct workload_route *routes = oh_alloc_array(count, sizeof(*routes));
	struct oh_rng rng = {1};
	int rc;

	if (!routes)
		return oh_fail_memory(error);
	for (size_t i = 0; i < count; i++) {
		size_t other = oh_rng_below(&rng, i + 1);

		routes[i] = routes[other];
		routes[other] = sides->workload->routes[sides->family][i];
	}
	rc = load_row(sides, routes, name, error);
	free(routes);
	return rc;
}

static int run_family(struct sides *sides, struct stream *stream, struct oh_error *error)
{
	const char *family = oh_family_name(sides->family);
	char name[64];
	int rc = 0;

	snprintf(name, sizeof(name), "%s/load/shuffled", family);
	if (update_row_wanted(name))
		rc = shuffled_load_row(sides, name, error);
	snprintf(name, sizeof(name), "%s/load", family);
	rc = rc ? rc : load_row(sides, sides->workload->routes[sides->family], name, error);
	rc = rc ? rc : update_worst_rows(sides, error);
	snprintf(name, sizeof(name), "%s/churn", family);
	if (!rc && stream->count < STREAM_MIN)
		bench_note("no row %s: there are only %zu such updates", name, stream->count);
	else if (!rc && update_row_wanted(name))
		rc = update_churn_row(sides, stream, error);
	ours_destroy(&sides->ours);
	fib_destroy(&sides->peer);
	return rc;
}

static int get_streams(const struct bench_args *args, const struct workload *workload,
		       struct stream streams[OH_FAMILIES], struct oh_error *error)
{
	size_t count = args->quick ? 300000 : 3000000;
	int rc;

	if (updates) {
		bench_note("updates: %s", updates);
		return stream_read(updates, count, workload->hops, streams, error);
	}
	bench_note("updates: generated, to routes drawn at random; --updates takes real ones");
	rc = stream_generate(workload, OH_IPV4, count, &streams[OH_IPV4], error);
	return rc ? rc : stream_generate(workload, OH_IPV6, count / 10, &streams[OH_IPV6], error);
}

static int run_rows(const struct bench_args *args, const struct workload *workload,
		    struct stream streams[OH_FAMILIES], struct oh_error *error)
{
	struct sides sides = {args, workload};
	int rc = 0;

	for (sides.family = 0; sides.family < OH_FAMILIES && !rc; sides.family++) {
		if (!workload->count[sides.family])
			bench_note("no %s rows: the table has no such route",
				   oh_family_name(sides.family));
		else if (only_may_match(only, oh_family_name(sides.family)))
			rc = run_family(&sides, &streams[sides.family], error);
	}
	if (!rc && workload->count[OH_IPV4] && streams[OH_IPV4].count >= STREAM_MIN &&
	    update_row_wanted("lookups-under-churn"))
		rc = update_lookups_row(&sides, &streams[OH_IPV4], error);
	if (!rc && update_row_wanted("ipv6/worst/above-hosts"))
		rc = update_flap_row(args, error);
	if (!rc && !args->quick)
		rc = update_scale_rows(workload, error);
	if (!rc && only_may_match(only, "socket/"))
		rc = update_socket_rows(args, workload, error);
	rc = rc ? rc : update_stall_rows(args, error);
	if (!rc && update_row_wanted("converge"))
		rc = update_converge_row(args, workload, error);
	return rc ? rc : update_restart_rows(args, workload, error);
}

static int run(const struct bench_args *args, struct oh_error *error)
{
	struct stream streams[OH_FAMILIES] = {0};
	struct workload workload;
	int rc = workload_load(&workload, args->routes, error);

	if (rc)
		return rc;
	bench_note("routes: %s", workload.origin);
	rc = workload_set_hops(&workload, hop_count, error);
	rc = rc ? rc : get_streams(args, &workload, streams, error);
	rc = rc ? rc : run_rows(args, &workload, streams, error);
	free(streams[OH_IPV4].updates);
	free(streams[OH_IPV6].updates);
	workload_free(&workload);
	return rc;
}

static const struct bench_option options[] = {
	{"updates", "FILES",
	 "MRT update streams: a file, or a quoted pattern such as 'updates.*.gz'", &updates},
	{"only", "PATTERN", "only the rows whose names match, such as '*/churn'", &only},
	{"hops", "N", "give each route one of N next hops, at random", &hop_count},
	{0},
};

BENCH_SUITE(.name = "update", .summary = "route loads and churn, beside rte_fib and rte_fib6",
	    .options = options, .run = run);
