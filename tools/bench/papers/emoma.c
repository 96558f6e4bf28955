/* SPDX-License-Identifier: BSD-3-Clause */
/* The EMOMA paper's sections 4.1 to 4.3: the stash, the share of first buckets, and iterations. */
#include "tools/bench/papers/emoma.h"

#include <stdlib.h>

#include "lib/table/emoma/emoma.h"
#include "tools/bench/papers/trial.h"

#define LOAD 0.95
#define SIZES 3

static const struct size {
	const char *name;
	size_t cells;
	unsigned runs, quick_runs;
} sizes[SIZES] = {{"32K", 1 << 15, 200, 20}, {"1M", 1 << 20, 6, 1}, {"8M", 1 << 23, 1, 0}};

/* With the published figures. */
static const struct form {
	const char *name, *engine;
	double most_stashed[SIZES], at_first, iterations, steady_stash;
} forms[] = {
	{"one-table", EMOMA_ENGINE, {9, 14, 16}, 59, 44, 10},
	{"two-tables", EMOMA_ENGINE ",tables=2", {9, 18, 33}, 52, 100, 29},
	{"cuckoo", "cuckoo", .iterations = 27, .steady_stash = 4},
};

static struct oh_emoma *core_of(const struct trial *trial)
{
	return ((const struct oh_emoma_table *)oh_table_engine_state(trial->table))->core;
}

static int open_full(struct trial *trial, const char *engine, size_t cells, unsigned run,
		     struct oh_error *error)
{
	int status = trial_open(trial, engine, LOAD * cells, run, error);

	if (!status)
		status = trial_fill(trial, LOAD * cells, error);
	if (!status && oh_table_stats(trial->table).cells != cells)
		return oh_fail(error, ENOSPC, "%s did not fill %zu cells to 95%%", engine, cells);
	return status;
}

int emoma_fill(const char *engine, size_t cells, unsigned runs, struct emoma_fill *fill,
	       struct oh_error *error)
{
	int status = 0;

	*fill = (struct emoma_fill){0};
	for (unsigned run = 0; !status && run < runs; run++) {
		struct trial trial;

		status = open_full(&trial, engine, cells, run, error);
		if (!status) {
			struct oh_emoma_stats stats = oh_emoma_stats(core_of(&trial));

			paper_sample_add(&fill->most_stashed, stats.most_stashed);
			paper_sample_add(&fill->at_first,
					 100 - 100.0 * stats.at_second / stats.keys);
			fill->wrong += trial_look_up(&trial, &(struct oh_table_reads){0});
		}
		trial_close(&trial);
	}
	return status;
}

/* `numbers` says which key now has each value. */
static int replace_keys(struct trial *trial, uint32_t *numbers, size_t each_stage,
			struct emoma_churn *churn, struct oh_error *error)
{
	struct oh_rng rng = {1};
	uint32_t fresh = trial->keys;

	for (unsigned stage = 0; stage < EMOMA_STAGES && churn->worst <= EMOMA_PAPER_STASH;
	     stage++) {
		struct oh_emoma_stats stats = {0};
		size_t done;

		oh_emoma_reset_stats(core_of(trial));
		for (done = 0; done < each_stage && stats.most_stashed <= EMOMA_PAPER_STASH;
		     done++) {
			uint32_t value = oh_rng_below(&rng, trial->keys);
			uint64_t old = trial_key(trial, numbers[value]),
				 key = trial_key(trial, fresh);

			churn->wrong += oh_table_get(trial->table, &old) != value;
			numbers[value] = fresh++;
			if (oh_table_delete(trial->table, &old) ||
			    oh_table_set(trial->table, &key, value))
				return oh_fail(error, ENOSPC, "a replacement failed");
			stats = oh_emoma_stats(core_of(trial));
		}
		paper_sample_add(&churn->iterations, (double)stats.iterations / done);
		churn->most_stashed[stage] = stats.most_stashed;
		churn->worst = OH_MAX(churn->worst, stats.most_stashed);
	}
	return 0;
}

int emoma_churn(const char *engine, size_t cells, struct emoma_churn *churn, struct oh_error *error)
{
	uint32_t *numbers = malloc(cells * sizeof(*numbers));
	struct trial trial;
	int status;

	if (!numbers)
		return oh_fail_memory(error);
	*churn = (struct emoma_churn){0};
	for (uint32_t i = 0; i < cells; i++)
		numbers[i] = i;
	status = open_full(&trial, engine, cells, 0, error);
	if (!status)
		status = replace_keys(&trial, numbers, 2 * cells / EMOMA_STAGES, churn, error);
	trial_close(&trial);
	free(numbers);
	return status;
}

static int report_fills(const struct form *form, bool quick, struct oh_error *error)
{
	for (unsigned i = 0; i < SIZES; i++) {
		unsigned runs = quick ? sizes[i].quick_runs : sizes[i].runs;
		struct emoma_fill fill;
		int status = emoma_fill(form->engine, sizes[i].cells, runs, &fill, error);

		if (status || !runs)
			return status;
		paper_report(&(struct paper_row){"keys", fill.most_stashed.max, runs,
						 form->most_stashed[i], .claim = PAPER_AT_MOST,
						 .note = "the paper's is the largest of 1,000 runs",
						 .lower_is_better = true, .wrong = fill.wrong},
			     "stash/%s/%s", form->name, sizes[i].name);
		if (i == 0)
			paper_report(
				&(struct paper_row){
					"%", fill.at_first.mean, runs, form->at_first,
					.claim = PAPER_AT_LEAST,
					.tolerance = paper_sample_tolerance(&fill.at_first) + 0.5,
					.note = "more is better; one table gives nearly a point "
						"more than the paper, for no reason that we found"},
				"at-first/%s", form->name);
	}
	return 0;
}

static int report_churn(const struct form *form, bool quick, struct oh_error *error)
{
	struct emoma_churn churn;
	int status = emoma_churn(form->engine, quick ? 1 << 15 : 1 << 18, &churn, error);

	if (status)
		return status;
	paper_report(
		&(struct paper_row){"iterations", churn.iterations.mean, 1, form->iterations,
				    .claim = PAPER_AT_MOST,
				    .tolerance = paper_sample_tolerance(&churn.iterations) + 0.5,
				    .lower_is_better = true, .wrong = churn.wrong},
		"replacement/%s", form->name);
	for (unsigned stage = 0; stage < churn.iterations.runs; stage++)
		paper_report(&(struct paper_row){"keys", churn.most_stashed[stage], 1,
						 form->steady_stash, .claim = PAPER_AT_MOST,
						 .lower_is_better = true, .plot = "emoma-churn",
						 .series = form->name,
						 .x = 2.0 * (stage + 1) / EMOMA_STAGES},
			     "steady-stash/%s/%u", form->name, stage + 1);
	return 0;
}

static int run(const struct bench_args *args, struct oh_error *error)
{
	int status = 0;

	for (unsigned i = 0; !status && i < OH_COUNT(forms); i++)
		if (forms[i].at_first)
			status = report_fills(&forms[i], args->quick, error);
	for (unsigned i = 0; !status && i < OH_COUNT(forms); i++)
		status = report_churn(&forms[i], args->quick, error);
	return status ? status : emoma_sweeps(args, error);
}

PAPER(.name = "emoma", .title = "Pontarelli et al., EMOMA: Exact Match in One Memory Access",
      .run = run);
