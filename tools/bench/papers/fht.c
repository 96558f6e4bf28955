/* SPDX-License-Identifier: BSD-3-Clause */
/* The Fast Hash Table paper's Table 1, Figure 10 and counters: n = 10,000, m = 128K, k = 10. */
#include "lib/papers/fht/offline.h"
#include "tools/bench/papers/papers.h"
#include "tools/bench/papers/trial.h"

#define KEYS 10000
#define BUCKETS 131072.0
#define HASHES 10
#define LENGTHS 3    /* Table 1's rows from j = 1; the later ones need millions of runs */
#define FILL_STEPS 5 /* the points of Figure 10 */

struct results {
	struct paper_sample longer[LENGTHS]; /* keys whose list is longer than j */
	struct paper_sample nodes[FILL_STEPS];
	struct paper_sample overflows;
	size_t summary_bytes;
	uint64_t wrong;
};

static int measure_once(struct trial *trial, bool naive, struct results *results,
			struct oh_error *error)
{
	const struct oh_fht *fht = (const struct oh_fht *)oh_table_engine_state(trial->table);
	unsigned longer[LENGTHS] = {0};

	for (unsigned step = 0; step < FILL_STEPS; step++) {
		int status = trial_fill(trial, KEYS * (step + 1) / FILL_STEPS, error);

		if (status < 0)
			return status;
		if (!naive)
			paper_sample_add(&results->nodes[step],
					 (double)fht->pool.live / trial->keys);
	}
	for (uint32_t i = 0; i < KEYS; i++) {
		uint64_t key = trial_key(trial, i);
		uint32_t length = (naive ? oh_nht_list_length : oh_fht_list_length)(
			oh_store_staging(trial->store), oh_table_id(trial->table), &key);

		for (unsigned j = 1; j <= LENGTHS; j++)
			longer[j - 1] += length > j;
	}
	for (unsigned j = 0; j < LENGTHS; j++)
		paper_sample_add(&results->longer[j], longer[j]);
	if (!naive)
		paper_sample_add(&results->overflows, oh_fht_summary(fht)->overflows);
	results->summary_bytes = oh_table_stats(trial->table).summary_bytes;
	results->wrong += trial_look_up(trial, &(struct oh_table_reads){0});
	return 0;
}

static int measure(const char *engine, unsigned runs, struct results *results,
		   struct oh_error *error)
{
	int status = 0;

	*results = (struct results){0};
	for (unsigned run = 0; run < runs && status == 0; run++) {
		struct trial trial;

		status = trial_open(&trial, engine, KEYS, run, error);
		if (status == 0)
			status = measure_once(&trial, strcmp(engine, "nht") == 0, results, error);
		trial_close(&trial);
	}
	return status;
}

/* The chance that a Poisson count is `least` or more. */
static double poisson_tail(double mean, unsigned least)
{
	double below = 0, term = exp(-mean);

	for (unsigned i = 0; i < least; term *= mean / ++i)
		below += term;
	return 1 - below;
}

/*
 * Two keys stay together after pruning if they share a bucket, and each of their other 2(k - 1)
 * counters is larger, or equal and later. The integral over the bucket's place is closed.
 */
static double pruned_theory(void)
{
	double load = KEYS * HASHES / BUCKETS, pairs = KEYS * (KEYS - 1.0) / 2;
	double power = 2 * (HASHES - 1) + 1, chance = 0;

	for (unsigned others = 0; others < 4; others++) {
		double equal_or_larger = poisson_tail(load, others + 1);
		double larger = poisson_tail(load, others + 2);

		chance += (poisson_tail(load, others) - equal_or_larger) *
			  (pow(equal_or_larger, power) - pow(larger, power)) /
			  (power * (equal_or_larger - larger));
	}
	return 2 * pairs * HASHES * HASHES / BUCKETS * chance;
}

static struct paper_row table1_row(const struct results *results, const char *series, unsigned j)
{
	const struct paper_sample *sample = &results->longer[j - 1];

	return (struct paper_row){
		.unit = "keys",
		.ours = sample->mean,
		.runs = sample->runs,
		.tolerance = paper_sample_tolerance(sample),
		.lower_is_better = true,
		.wrong = j == 1 ? results->wrong : 0,
		.plot = j == 1 ? "fht-lists" : NULL,
		.series = series,
	};
}

static void report_naive(const struct results *results)
{
	static const double published[LENGTHS] = {734.45, 27.66, 0.70};

	for (unsigned j = 1; j <= LENGTHS; j++) {
		struct paper_row row = table1_row(results, "naive", j);

		row.published = published[j - 1];
		row.theory = KEYS * poisson_tail((KEYS - 1) / BUCKETS, j);
		row.tolerance += 0.005;
		paper_report(&row, "naive/lists-over-%u", j);
	}
}

static void report_basic(const struct results *results)
{
	const struct paper_sample *nodes = &results->nodes[FILL_STEPS - 1];
	struct paper_row row = table1_row(results, "basic", 1);

	row.published = 18.8;
	row.theory = KEYS * pow(poisson_tail((KEYS - 1) * HASHES / BUCKETS, 1), HASHES);
	row.tolerance += 0.05;
	paper_report(&row, "basic/lists-over-1");
	paper_report(&(struct paper_row){.unit = "nodes/key",
					 .ours = nodes->mean,
					 .runs = nodes->runs,
					 .published = HASHES,
					 .claim = PAPER_AT_MOST,
					 .lower_is_better = true},
		     "basic/nodes");
}

static void report_pruned(const struct results *results)
{
	struct paper_row row = table1_row(results, "pruned", 1);
	double overflow = poisson_tail(KEYS * HASHES / BUCKETS, OH_FHT_COUNTER_MAX + 1);

	row.published = 0.056;
	row.theory = pruned_theory();
	row.against_theory = true;
	row.tolerance =
		2 * paper_count_tolerance(row.theory / 2, row.runs); /* they come in pairs */
	row.note = "independent hashes and the paper's own tie rule give less than its figure";
	paper_report(&row, "pruned/lists-over-1");

	paper_report(
		&(struct paper_row){.unit = "per million",
				    .ours = results->overflows.mean / BUCKETS * 1e6,
				    .runs = row.runs,
				    .published = 1.4,
				    .theory = overflow * 1e6,
				    .tolerance = 0.05 + 1e6 * paper_count_tolerance(
								      overflow, row.runs * BUCKETS),
				    .note = "counters above 7; the paper writes \"> 8\"",
				    .lower_is_better = true},
		"counters/overflowing");
	paper_report(&(struct paper_row){.unit = "bits",
					 .ours = 8.0 * results->summary_bytes,
					 .runs = 1,
					 .published = 400000,
					 .claim = PAPER_AT_MOST,
					 .lower_is_better = true},
		     "counters/size");
}

static void report_balanced(const struct results *results)
{
	struct paper_row row = table1_row(results, "balanced", 1);

	row.tolerance = 0;
	paper_report(&row, "balanced/lists-over-1");
}

static void report_shared(const struct results *results)
{
	for (unsigned step = 0; step < FILL_STEPS; step++) {
		const struct paper_sample *sample = &results->nodes[step];
		unsigned keys = KEYS * (step + 1) / FILL_STEPS;
		struct paper_row row = {
			.unit = "nodes/key",
			.ours = sample->mean,
			.runs = sample->runs,
			.published = 3,
			.claim = keys == KEYS ? PAPER_ABOUT : PAPER_AT_MOST,
			.tolerance = paper_sample_tolerance(sample) + 0.5,
			.note = "the paper says only \"1 to 3 times\" the naive table's nodes",
			.lower_is_better = true,
			.wrong = step ? 0 : results->wrong,
			.plot = "fht-nodes",
			.series = "shared-node",
			.x = keys,
		};

		paper_report(&row, "shared/nodes/%u", keys);
	}
}

static int run(const struct bench_args *args, struct oh_error *error)
{
	static const struct {
		const char *engine;
		unsigned runs, quick_runs;
		void (*report)(const struct results *results);
	} experiments[] = {
		{"nht", 4000, 400, report_naive},
		{"bfht", 1000, 100, report_basic},
		{"pfht:balance=off", 6000, 300, report_pruned},
		{"pfht", 2000, 200, report_balanced},
		{"sfht", 100, 20, report_shared},
	};

	for (unsigned i = 0; i < OH_COUNT(experiments); i++) {
		struct results results;
		int status = measure(experiments[i].engine,
				     args->quick ? experiments[i].quick_runs : experiments[i].runs,
				     &results, error);

		if (status < 0)
			return status;
		experiments[i].report(&results);
	}
	return 0;
}

PAPER(.name = "fht",
      .title = "Song, Dharmapurikar, Turner and Lockwood, Fast Hash Table Lookup Using Extended "
	       "Bloom Filter (2005)",
      .run = run);
