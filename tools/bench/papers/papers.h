/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * The frame of `onehop-bench papers`. Each paper has a file here that says
 *
 *	PAPER(.name = "fht", .title = "Song et al., Fast Hash Table Lookup", .run = run);
 *
 * Experiments count and never time, and take fixed seeds, so their output is repeatable.
 */
#pragma once

#include <math.h>

#include "tools/bench/bench.h"

struct paper {
	const char *name; /* the PAPER operand, and the start of its rows' names */
	const char *title;
	int (*run)(const struct bench_args *args, struct oh_error *error);
};

void paper_register(const struct paper *paper);

#define PAPER(...)                                                    \
	static const struct paper this_paper;                         \
	__attribute__((constructor)) static void register_paper(void) \
	{                                                             \
		paper_register(&this_paper);                          \
	}                                                             \
	static const struct paper this_paper = {__VA_ARGS__}

/* The published figure, where the paper prints none. */
#define PAPER_SILENT NAN

enum paper_claim {
	PAPER_ABOUT, /* ours is within the tolerance of the reference */
	PAPER_AT_MOST,
	PAPER_AT_LEAST,
};

struct paper_row {
	const char *unit;
	double ours;
	unsigned runs; /* the independent runs behind `ours` */
	double published;
	double theory;	     /* 0 if there is none */
	bool against_theory; /* the paper is wrong or silent, as `note` explains */
	enum paper_claim claim;
	double tolerance; /* in the row's unit */
	const char *note;
	bool lower_is_better;
	uint64_t wrong; /* lookups that gave a wrong answer */
	/* Optional: the row is the point at `x` of a series in one of the plots of plot.py. */
	const char *plot, *series;
	double x;
};

bool paper_agrees(const struct paper_row *row);

/* Prints the row under the running paper's name, a slash, and what `format` gives. */
void paper_report(const struct paper_row *row, const char *format, ...) OH_PRINTF(2, 3);

/*
 * Tolerances are this many standard errors: a correct row then disagrees for one seed in 16,000.
 * Against a published figure, add half a unit of its last digit.
 */
#define PAPER_SIGMAS 4

/* One figure from each of several runs. Starts zeroed. */
struct paper_sample {
	unsigned runs;
	double mean, max;
	double squares; /* of the distances from the mean, summed */
};

void paper_sample_add(struct paper_sample *sample, double value);
/* For the mean. The spread is itself an estimate, so few runs widen it, as Student's t does. */
double paper_sample_tolerance(const struct paper_sample *sample);

/* For the mean over `runs` of a Poisson count. The added term covers the skew of rare events. */
static inline double paper_count_tolerance(double mean, double runs)
{
	return PAPER_SIGMAS * sqrt(mean / runs) + (PAPER_SIGMAS * PAPER_SIGMAS - 1) / (6 * runs);
}
