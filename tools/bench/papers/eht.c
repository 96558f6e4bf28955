/* SPDX-License-Identifier: BSD-3-Clause */
/* The Efficient Hash Tables paper's Table 1 (bucket loads) and Table 2 (overflow). */
#include "lib/table/eht/eht.h"

#include <stdio.h>

#include "tools/bench/papers/eht.h"

#define LOADS 4

/* With the published figures: the largest count of each load, and the mean overflow. */
static const struct setting {
	const char *name;
	uint32_t keys;
	double c;
	unsigned runs, quick_runs;
	double loads[LOADS], overflow[2];
} settings[] = {
	{"1e6/c=1.6", 1000000, 1.6, 2, 1, {1184464, 837562, 80950, 684}, {5194.05, 258.2}},
	{"1e6/c=3.2", 1000000, 3.2, 1, 0, {3204894, 980039, 10438, 1}, {47, 0}},
	{"1e5/c=1.6", 100000, 1.6, 10, 2, {167662, 89728, 5327, 24}, {177.95, 6.05}},
	{"1e5/c=3.2", 100000, 3.2, 3, 0, {424659, 99411, 369, 0}, {0.15, 0}},
	{"1e5/c=6.4", 100000, 6.4, 1, 0, {948583, 100000, 5, 0}, {0, 0}},
};

/* Each published mean is of ten trials at each of two word sizes. */
#define PUBLISHED_RUNS 20

struct results {
	struct paper_sample loads[LOADS], overflow;
	uint64_t wrong;
};

const struct oh_eht *eht_fill(struct trial *trial, const char *engine, uint32_t keys, unsigned run,
			      struct oh_error *error)
{
	if (trial_open(trial, engine, keys, run, error) || trial_fill(trial, keys, error))
		return NULL;
	return (const struct oh_eht *)oh_table_engine_state(trial->table);
}

static void count_loads(const struct oh_eht *table, struct results *results)
{
	size_t loads[LOADS + 1] = {0};

	for (uint32_t bucket = 0; bucket < oh_eht_buckets(table->header); bucket++)
		loads[oh_eht_bucket_load(table, bucket)]++;
	for (unsigned load = 0; load < LOADS; load++)
		paper_sample_add(&results->loads[load], loads[load]);
}

/* With four slots no bucket overflows, so the CAM holds just the keys that Table 2 counts. */
static int measure(const struct setting *setting, unsigned chi, unsigned runs,
		   struct results *results, struct oh_error *error)
{
	char engine[64];

	snprintf(engine, sizeof(engine), "eht:members=0,c=%g,chi=%u,slots=%u", setting->c, chi,
		 LOADS);
	results->overflow = (struct paper_sample){0};
	for (unsigned run = 0; run < runs; run++) {
		struct trial trial;
		const struct oh_eht *table = eht_fill(&trial, engine, setting->keys, run, error);

		if (table) {
			count_loads(table, results);
			paper_sample_add(&results->overflow, table->cam->count);
			results->wrong += trial_look_up(&trial, &(struct oh_table_reads){0});
		}
		trial_close(&trial);
		if (!table)
			return -ENOMEM;
	}
	return 0;
}

static void report_overflow(const struct setting *setting, unsigned chi,
			    const struct results *results)
{
	double published = setting->overflow[chi - 4], runs = results->overflow.runs;

	paper_report(&(struct paper_row){"keys", results->overflow.mean, runs, published,
					 .tolerance = paper_count_tolerance(
						 published, 1 / (1 / runs + 1.0 / PUBLISHED_RUNS)),
					 .lower_is_better = true, .wrong = results->wrong},
		     "overflow/%s/chi=%u", setting->name, chi);
}

static void report_loads(const struct setting *setting, const struct results *results)
{
	for (unsigned load = 0; load < LOADS; load++) {
		const struct paper_sample *sample = &results->loads[load];

		paper_report(
			&(struct paper_row){
				"buckets", sample->max, sample->runs, setting->loads[load],
				.tolerance = paper_count_tolerance(setting->loads[load], 1),
				.note = "the most in any run, with chi of 4 or 5, as in the paper"},
			"load-%u/%s", load, setting->name);
	}
}

static int run(const struct bench_args *args, struct oh_error *error)
{
	for (unsigned i = 0; i < OH_COUNT(settings); i++) {
		unsigned runs = args->quick ? settings[i].quick_runs : settings[i].runs;
		struct results results = {0};

		for (unsigned chi = 4; runs && chi <= 5; chi++) {
			int status = measure(&settings[i], chi, runs, &results, error);

			if (status)
				return status;
			report_overflow(&settings[i], chi, &results);
			if (chi == 5)
				report_loads(&settings[i], &results);
		}
	}
	return eht_summaries(args, error);
}

PAPER(.name = "eht", .title = "Zink and Waldvogel, Packet Forwarding using Efficient Hash Tables",
      .run = run);
