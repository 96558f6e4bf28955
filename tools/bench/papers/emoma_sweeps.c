/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * The EMOMA paper's sweeps of P, k and t (Figures 6, 7, 10 and 11), on one table of 32K cells. It
 * prints no numbers for these plots, so the rows test what its text says of them.
 */
#include <stdio.h>

#include "tools/bench/papers/emoma.h"

#define CELLS (1 << 15)
#define POINTS_MAX 8
#define USUAL_STASH 9	    /* the paper's largest at this size */
#define USUAL_ITERATIONS 44 /* its mean for a replacement, once t is large enough */

static const struct sweep {
	const char *option, *plot, *others;
	double points[POINTS_MAX];
	unsigned count;
	double best, poor; /* says the paper; -1 if no point is called poor */
} sweeps[] = {
	{"p", "emoma-p", ",k=4", {0, 0.5, 0.9, 0.95, 0.99, 1}, 6, 0.99, -1},
	{"k", "emoma-k", "", {1, 2, 3, 4, 5, 6, 7, 8}, 8, 3, 1},
};

static void report_point(const struct sweep *sweep, double x, const struct emoma_fill *fill)
{
	bool poor = x == sweep->poor;

	paper_report(&(struct paper_row){"keys", fill->most_stashed.mean, fill->most_stashed.runs,
					 poor ? USUAL_STASH : EMOMA_PAPER_STASH,
					 .claim = poor ? PAPER_AT_LEAST : PAPER_AT_MOST,
					 .note = poor ? "the paper calls this poor: beyond its "
							"largest stash with k = 3"
						      : "the mean largest stash, against the one "
							"that the paper provides",
					 .lower_is_better = true, .wrong = fill->wrong,
					 .plot = sweep->plot, .series = "one-table", .x = x},
		     "sweep/%s=%g", sweep->option, x);
}

static int sweep_fills(const struct sweep *sweep, unsigned runs, struct oh_error *error)
{
	struct paper_sample chosen = {0};
	double least = INFINITY;

	for (unsigned i = 0; i < sweep->count; i++) {
		double x = sweep->points[i];
		struct emoma_fill fill;
		char engine[96];
		int status;

		snprintf(engine, sizeof(engine), EMOMA_ENGINE "%s,%s=%g", sweep->others,
			 sweep->option, x);
		/* A stash that never empties makes every insert slow. */
		status =
			emoma_fill(engine, CELLS, x == sweep->poor ? runs / 4 : runs, &fill, error);
		if (status)
			return status;
		report_point(sweep, x, &fill);
		least = fmin(least, fill.most_stashed.mean);
		if (x == sweep->best)
			chosen = fill.most_stashed;
	}
	paper_report(
		&(struct paper_row){"keys", chosen.mean - least, runs, 0, .claim = PAPER_AT_MOST,
				    .tolerance = M_SQRT2 * paper_sample_tolerance(&chosen),
				    .note = "by how much the paper's choice trails the best point",
				    .lower_is_better = true},
		"best/%s=%g", sweep->option, sweep->best);
	return 0;
}

static int sweep_iterations(unsigned t, struct oh_error *error)
{
	bool too_few = t < 50;
	struct emoma_churn churn;
	char engine[96];
	int status;

	snprintf(engine, sizeof(engine), EMOMA_ENGINE ",t=%u", t);
	status = emoma_churn(engine, CELLS, &churn, error);
	if (status)
		return status;
	paper_report(
		&(struct paper_row){"iterations", churn.iterations.mean, 1,
				    too_few ? t : USUAL_ITERATIONS,
				    .claim = too_few ? PAPER_ABOUT : PAPER_AT_MOST,
				    .tolerance = paper_sample_tolerance(&churn.iterations) + 0.5,
				    .lower_is_better = true, .wrong = churn.wrong,
				    .plot = "emoma-t", .series = "one-table", .x = t},
		"sweep/t=%u/iterations", t);
	paper_report(
		&(struct paper_row){
			"keys", churn.worst, 1, EMOMA_PAPER_STASH,
			.claim = too_few ? PAPER_AT_LEAST : PAPER_AT_MOST,
			.note = too_few ? "the paper says that the stash grows without bound"
					: NULL,
			.lower_is_better = true},
		"sweep/t=%u/stash", t);
	return 0;
}

int emoma_sweeps(const struct bench_args *args, struct oh_error *error)
{
	static const unsigned limits[] = {10, 50, 100, 500};
	int status = 0;

	for (unsigned i = 0; !status && i < OH_COUNT(sweeps); i++)
		status = sweep_fills(&sweeps[i], args->quick ? 8 : 60, error);
	for (unsigned i = 0; !status && i < OH_COUNT(limits); i++)
		status = sweep_iterations(limits[i], error);
	return status;
}
