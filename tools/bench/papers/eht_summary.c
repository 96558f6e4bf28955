/* SPDX-License-Identifier: BSD-3-Clause */
/* The Efficient Hash Tables paper's Table 3 (counters to a word) and Figure 6, at c = 1.6. */
#include <stdio.h>

#include "lib/table/eht/eht.h"
#include "tools/bench/papers/eht.h"

#define MILLION 1000000
#define PUBLISHED_RUNS 10
/* The standard deviations between the least and the most of ten draws. */
#define RANGE_OF_TEN 3.08

static const struct setting {
	uint32_t keys;
	unsigned chi, word;
	unsigned runs, quick_runs;
	double least, most, mean, packed; /* published */
} settings[] = {
	{100000, 4, 64, 5, 1, 25, 27, 26.0, 27},  {100000, 5, 64, 5, 1, 24, 26, 25.4, 24},
	{100000, 4, 128, 5, 1, 57, 60, 58.8, 55}, {100000, 5, 128, 5, 1, 55, 60, 57.8, 49},
	{MILLION, 5, 64, 1, 0, 21, 22, 21.5, 24}, {MILLION, 5, 128, 1, 0, 47, 51, 49.5, 49},
};

static int measure(const struct setting *setting, const char *summary, uint32_t keys, unsigned runs,
		   struct paper_row *row, struct oh_error *error)
{
	struct paper_sample rate = {0};
	char engine[64];

	snprintf(engine, sizeof(engine), "eht:members=0,summary=%s,chi=%u,word=%u", summary,
		 setting->chi, setting->word);
	*row = (struct paper_row){"counters/word", .runs = runs};
	for (unsigned run = 0; run < runs; run++) {
		struct trial trial;
		const struct oh_eht *table = eht_fill(&trial, engine, keys, run, error);

		if (table) {
			paper_sample_add(&rate, table->header->rate);
			row->wrong += trial_look_up(&trial, &(struct oh_table_reads){0});
		}
		trial_close(&trial);
		if (!table)
			return -ENOMEM;
	}
	row->ours = rate.mean;
	return 0;
}

static int report_rates(const struct setting *setting, unsigned runs, struct oh_error *error)
{
	double deviation = (setting->most - setting->least) / RANGE_OF_TEN;
	struct paper_row row;
	int status = measure(setting, "adaptive", setting->keys, runs, &row, error);

	if (status)
		return status;
	row.published = setting->mean;
	row.tolerance = PAPER_SIGMAS * deviation * sqrt(1.0 / runs + 1.0 / PUBLISHED_RUNS) + 0.05;
	paper_report(&row, "huffman/%s/chi=%u/%u", setting->keys == MILLION ? "1e6" : "1e5",
		     setting->chi, setting->word);
	/* The packed rate does not depend on the keys. */
	if (setting->keys == MILLION)
		return 0;
	status = measure(setting, "packed", 1000, 1, &row, error);
	row.published = setting->packed;
	if (!status)
		paper_report(&row, "packed/chi=%u/%u", setting->chi, setting->word);
	return status;
}

static int summary_bytes(const char *engine, double *bytes, struct oh_error *error)
{
	struct trial trial;
	int status = trial_open(&trial, engine, MILLION, 0, error);

	if (!status)
		*bytes = oh_table_stats(trial.table).summary_bytes;
	trial_close(&trial);
	return status;
}

/* The paper gives the Fast Hash Table 2^24 counters of 3 bits for a million keys. */
static int report_size(struct oh_error *error)
{
	double fast = 0, efficient = 0;
	int status = summary_bytes("eht:members=0,word=128", &efficient, error);

	if (!status)
		status = summary_bytes("pfht", &fast, error);
	if (status)
		return status;
	paper_report(
		&(struct paper_row){
			"times smaller", fast / efficient, 1, 10,
			3 * 0x1p24 / (128 * ceil(0x1p21 / 49)), true, .tolerance = 0.05,
			.note = "the paper's factor of ten is 9.2 by its own Equations 1 and 5"},
		"summary-against-fht");
	return 0;
}

int eht_summaries(const struct bench_args *args, struct oh_error *error)
{
	int status = 0;

	for (unsigned i = 0; !status && i < OH_COUNT(settings); i++) {
		unsigned runs = args->quick ? settings[i].quick_runs : settings[i].runs;

		if (runs)
			status = report_rates(&settings[i], runs, error);
	}
	return status ? status : report_size(error);
}
