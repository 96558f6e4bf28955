/* SPDX-License-Identifier: BSD-3-Clause */
/* onehop-bench lpm: lookups and their memory, beside rte_fib and rte_fib6. */
#include <stdio.h>
#include <stdlib.h>

#include "lib/base/clock.h"
#include "lib/base/cpu.h"
#include "lib/base/mem.h"
#include "tools/bench/bench.h"
#include "tools/bench/lpm/exhaustive.h"
#include "tools/bench/lpm/fib.h"
#include "tools/bench/lpm/only.h"
#include "tools/bench/lpm/ours.h"
#include "tools/bench/lpm/pool.h"
#include "tools/bench/lpm/trace.h"

#define MEGABYTE 1e6
#define TURN (30 * OH_MILLISECOND) /* at least, in slices that go round the trace */
#define SLICES 16
#define SLICE (WORKLOAD_TRACE / SLICES)
/* The reference is slow. It judges this share of a trace, and all where the two sides differ. */
#define REFERENCE_EVERY 61

static const char *only, *exhaustive, *hop_count;

/* One family's table, on both sides. */
struct field {
	const struct bench_args *args;
	const struct workload *workload;
	enum oh_family family;
	enum oh_isa best_isa;
	bool with_hosts; /* added to the table, for the rows `long` */
	struct ours hashed, direct;
	struct fib peer;
	size_t resident; /* what loading `hashed` added */
	void *trace;
};

struct variant {
	const char *suffix;
	unsigned burst;
	/* OH_ISA_COUNT for the one in use; any other meets the peer's scalar path. */
	enum oh_isa isa;
	bool direct;
	bool all_patterns; /* and not just in-prefix */
};

static const struct variant variants[] = {
	{"", OH_BURST, OH_ISA_COUNT, .all_patterns = true},
	{"/direct", OH_BURST, OH_ISA_COUNT, .direct = true, .all_patterns = true},
	{"/avx2", OH_BURST, OH_ISA_AVX2, .all_patterns = true},
	{"/portable", OH_BURST, OH_ISA_PORTABLE},
	{"/burst-256", TRACE_BURST_MAX, OH_ISA_COUNT},
	{"/burst-32", 32, OH_ISA_COUNT},
	{"/burst-7", 7, OH_ISA_COUNT},
	{"/burst-1", 1, OH_ISA_COUNT},
};

struct runner {
	struct field *field;
	const struct ours *ours; /* NULL for the peer */
	unsigned peer_path;
	unsigned burst;
	unsigned slice;
};

static uint64_t run_turn(void *context)
{
	struct runner *runner = context;
	struct field *field = runner->field;
	size_t bytes = SLICE * (oh_family_bits(field->family) / 8);
	uint64_t start = oh_now(), lookups = 0;

	if (!runner->ours)
		fib_select(&field->peer, runner->peer_path);
	do {
		const char *slice = (const char *)field->trace + runner->slice++ % SLICES * bytes;

		if (runner->ours)
			ours_run(runner->ours, field->family, slice, SLICE, runner->burst);
		else
			fib_run(&field->peer, slice, SLICE, runner->burst);
		lookups += SLICE - SLICE % runner->burst;
	} while (oh_now() - start < TURN);
	return lookups;
}

struct faults {
	uint64_t ours, peer;
};

/* `addrs` are as in a trace; `serial` numbers the first of them. */
static void judge_burst(const struct field *field, const struct ours *ours, const void *addrs,
			unsigned count, uint64_t serial, struct faults *faults)
{
	uint64_t theirs[TRACE_BURST_MAX];
	oh_hop hops[TRACE_BURST_MAX];

	ours_lookup(oh_store_published(ours->store), oh_lpm_id(ours->lpm), field->family, addrs,
		    count, hops);
	fib_lookup(&field->peer, addrs, count, theirs);
	for (unsigned i = 0; i < count; i++) {
		const struct workload_route *route;
		struct oh_addr addr;

		if (hops[i] == theirs[i] && (serial + i) % REFERENCE_EVERY)
			continue;
		addr = workload_trace_at(addrs, field->family, i);
		route = workload_match(field->workload, &addr);
		faults->ours += hops[i] != (route ? route->hop : OH_HOP_NONE);
		faults->peer += theirs[i] != (route ? route->hop : OH_HOP_NONE);
	}
}

static struct faults judge(const struct field *field, const struct ours *ours, size_t count,
			   unsigned burst)
{
	size_t size = oh_family_bits(field->family) / 8;
	struct faults faults = {0};

	for (size_t i = 0; i + burst <= count; i += burst)
		judge_burst(field, ours, (const char *)field->trace + i * size, burst, i, &faults);
	return faults;
}

/* Races us against the peer's AVX-512 path, or against each scalar one; the fastest counts. */
static void race_variant(struct field *field, const struct variant *variant, const char *name)
{
	const struct ours *ours = variant->direct ? &field->direct : &field->hashed;
	struct runner runners[1 + FIB_PATHS] = {{field, ours, 0, variant->burst}};
	struct bench_contender racers[1 + FIB_PATHS] = {{run_turn, NULL, &runners[0]}};
	bool vector = oh_isa() == OH_ISA_AVX512 && fib_select(&field->peer, FIB_AVX512);
	unsigned count = 1, best = 1, rounds = variant->all_patterns ? 11 : 5;
	struct faults faults;
	char peer[32];

	for (unsigned path = !vector; path < (vector ? FIB_SCALAR : FIB_PATHS); path++) {
		if (!fib_select(&field->peer, path))
			continue;
		runners[count] = (struct runner){field, NULL, path, variant->burst};
		racers[count] = (struct bench_contender){run_turn, NULL, &runners[count]};
		count++;
	}
	bench_race(racers, count, field->args->quick ? rounds : 3 * rounds);
	for (unsigned i = 2; i < count; i++)
		best = racers[i].rate > racers[best].rate ? i : best;
	faults = judge(field, ours, variant == variants ? WORKLOAD_TRACE : SLICE, variant->burst);
	snprintf(peer, sizeof(peer), "%s %s", fib_name(&field->peer), vector ? "avx512" : "scalar");
	bench_report(&(struct bench_row){"Mlookups/s", racers[0].rate, racers[best].rate, peer,
					 .wrong = faults.ours,
					 .extra = json_pack("{ss sI}", "isa", oh_isa_name(oh_isa()),
							    "peer_wrong", (json_int_t)faults.peer)},
		     "%s", name);
}

static void report_reads(const struct field *field, const char *name)
{
	const struct oh_image *image = oh_store_published(field->hashed.store);
	struct oh_table_reads reads = {0};

	for (size_t i = 0; i < WORKLOAD_TRACE; i++) {
		struct oh_addr addr = workload_trace_at(field->trace, field->family, i);

		oh_lpm_lookup_counted(image, oh_lpm_id(field->hashed.lpm), &addr, &reads);
	}
	bench_report(&(struct bench_row){"reads/lookup", (double)reads.buckets / reads.lookups,
					 .extra = json_pack("{si sf}", "worst", reads.most_buckets,
							    "summary_words",
							    (double)reads.summary / reads.lookups)},
		     "%s", name);
}

/* A flood: the whole trace goes to its first address. */
static void race_one_host(struct field *field)
{
	size_t size = oh_family_bits(field->family) / 8;
	char name[64];

	snprintf(name, sizeof(name), "%s/long/one-host", oh_family_name(field->family));
	if (!only_matches(only, name))
		return;
	for (size_t i = 1; i < WORKLOAD_TRACE; i++)
		memcpy((char *)field->trace + i * size, field->trace, size);
	race_variant(field, &variants[0], name);
}

static int run_pattern(struct field *field, enum workload_pattern pattern, struct oh_error *error)
{
	const char *family = oh_family_name(field->family);
	char name[64];

	snprintf(name, sizeof(name), "%s/%s", family, workload_pattern_name(pattern));
	if (pattern != WORKLOAD_IN_PREFIX && !only_may_match(only, name))
		return 0;
	field->trace = workload_trace(field->workload, field->family, pattern, WORKLOAD_TRACE);
	if (!field->trace)
		return oh_fail_memory(error);
	for (const struct variant *v = variants; v < variants + OH_COUNT(variants); v++) {
		snprintf(name, sizeof(name), "%s/%s%s", family, workload_pattern_name(pattern),
			 v->suffix);
		if (!only_matches(only, name) || (v->direct && field->family != OH_IPV4) ||
		    (!v->all_patterns && pattern != WORKLOAD_IN_PREFIX))
			continue;
		if (oh_isa_select(v->isa == OH_ISA_COUNT ? field->best_isa : v->isa))
			race_variant(field, v, name);
		else
			bench_note("no row %s: this CPU lacks those instructions", name);
	}
	oh_isa_select(field->best_isa);
	snprintf(name, sizeof(name), "%s/bucket-reads", family);
	if (pattern == WORKLOAD_IN_PREFIX && only_matches(only, name))
		report_reads(field, name);
	if (pattern == WORKLOAD_LONG)
		race_one_host(field);
	free(field->trace);
	return 0;
}

static void report_memory(const struct field *field)
{
	struct oh_lpm_stats stats = oh_lpm_stats(field->hashed.lpm, field->family);
	char name[64];

	snprintf(name, sizeof(name), "%s/memory", oh_family_name(field->family));
	if (!only_matches(only, name))
		return;
	bench_report(&(struct bench_row){"MB", stats.lookup_bytes / MEGABYTE,
					 field->peer.lookup_bytes / MEGABYTE,
					 fib_name(&field->peer), .lower_is_better = true,
					 .extra = json_pack("{sI sI sf}", "routes",
							    (json_int_t)stats.routes, "nodes",
							    (json_int_t)stats.nodes, "resident_mb",
							    field->resident / MEGABYTE)},
		     "%s", name);
}

static int run_field(struct field *field, struct oh_error *error)
{
	const struct workload_route *routes = field->workload->routes[field->family];
	size_t count = field->workload->count[field->family];
	int rc = 0;

	if (field->family == OH_IPV4) {
		rc = ours_create(&field->direct, error);
		rc = rc ? rc : oh_lpm_set_ipv4_direct(field->direct.lpm, true, error);
		rc = rc ? rc : ours_load(&field->direct, routes, count, error);
	}
	rc = rc ? rc : fib_create(&field->peer, field->workload, field->family, 0, error);
	rc = rc ? rc : fib_load(&field->peer, routes, count, error);
	for (enum workload_pattern pattern = 0; pattern <= WORKLOAD_LONG && !rc; pattern++)
		if ((pattern == WORKLOAD_LONG) == field->with_hosts)
			rc = run_pattern(field, pattern, error);
	if (!rc && !field->with_hosts)
		report_memory(field);
	fib_destroy(&field->peer);
	ours_destroy(&field->direct);
	return rc;
}

static int run_family(const struct bench_args *args, const struct workload *workload,
		      enum oh_family family, bool with_hosts, struct oh_error *error)
{
	struct field field = {args, workload, family, oh_isa(), with_hosts};
	size_t before = ours_resident();
	int rc = ours_create(&field.hashed, error);

	rc = rc ? rc
		: ours_load(&field.hashed, workload->routes[family], workload->count[family],
			    error);
	field.resident = oh_mem_resident() - before;
	rc = rc ? rc : run_field(&field, error);
	ours_destroy(&field.hashed);
	return rc;
}

static int run_families(const struct bench_args *args, struct workload *workload,
			struct oh_error *error)
{
	int rc = 0;

	for (enum oh_family family = 0; family < OH_FAMILIES && !rc; family++) {
		if (!workload->count[family])
			bench_note("no %s rows: the table has no such route",
				   oh_family_name(family));
		else if (only_may_match(only, oh_family_name(family)))
			rc = run_family(args, workload, family, false, error);
	}
	for (enum oh_family family = 0; family < OH_FAMILIES && !rc; family++)
		if (workload->count[family])
			rc = run_pool_rows(args, workload, family, only, error);
	if (!rc)
		rc = workload_add_hosts(workload, WORKLOAD_HOSTS, error);
	for (enum oh_family family = 0; family < OH_FAMILIES && !rc; family++) {
		char name[64];

		snprintf(name, sizeof(name), "%s/long", oh_family_name(family));
		if (workload->count[family] && only_may_match(only, name))
			rc = run_family(args, workload, family, true, error);
	}
	return rc;
}

static int run(const struct bench_args *args, struct oh_error *error)
{
	struct workload workload;
	int rc = workload_load(&workload, args->routes, error);

	if (rc)
		return rc;
	bench_note("routes: %s", workload.origin);
	rc = workload_set_hops(&workload, hop_count, error);
	if (!rc)
		rc = exhaustive ? compare_all_ipv4(&workload, error)
				: run_families(args, &workload, error);
	workload_free(&workload);
	return rc;
}

static const struct bench_option options[] = {
	{"only", "PATTERN", "only the rows whose names match, such as 'ipv6/*'", &only},
	{"all-ipv4", NULL, "instead, check all 2^32 IPv4 addresses with every kernel", &exhaustive},
	{"hops", "N", "give each route one of N next hops, at random", &hop_count},
	{0},
};

BENCH_SUITE(.name = "lpm", .summary = "route lookups and their memory, beside rte_fib and rte_fib6",
	    .options = options, .run = run);
