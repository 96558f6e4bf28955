/* SPDX-License-Identifier: BSD-3-Clause */
/* Runs the papers' experiments, and judges each figure against the published one. */
#include "tools/bench/papers/papers.h"

#include <stdarg.h>
#include <stdio.h>
#include <string.h>

static const char *const names[] = {"emoma", "fht", "eht", "kurka", "yu"};
static const struct paper *papers[OH_COUNT(names)];
static const struct paper *running;
static unsigned rows, disagreements;

static int find_paper(const char *name)
{
	for (unsigned i = 0; i < OH_COUNT(names); i++) {
		if (strcmp(names[i], name) == 0)
			return i;
	}
	return -1;
}

void paper_register(const struct paper *paper)
{
	int i = find_paper(paper->name);

	if (i >= 0)
		papers[i] = paper;
}

void paper_sample_add(struct paper_sample *sample, double value)
{
	double distance = value - sample->mean;

	sample->max = sample->runs ? fmax(sample->max, value) : value;
	sample->mean += distance / ++sample->runs;
	sample->squares += distance * (value - sample->mean);
}

double paper_sample_tolerance(const struct paper_sample *sample)
{
	double freedom = sample->runs - 1.0;
	/* The first term of the Cornish-Fisher expansion of Student's t. */
	double widening = 1 + (PAPER_SIGMAS * PAPER_SIGMAS + 1) / (4 * freedom);

	if (sample->runs < 2)
		return 0;
	return PAPER_SIGMAS * widening * sqrt(sample->squares / freedom / sample->runs);
}

bool paper_agrees(const struct paper_row *row)
{
	double excess = row->ours - (row->against_theory ? row->theory : row->published);

	if (row->claim == PAPER_AT_MOST)
		return excess <= row->tolerance;
	if (row->claim == PAPER_AT_LEAST)
		return -excess <= row->tolerance;
	return fabs(excess) <= row->tolerance;
}

static json_t *describe(const struct paper_row *row)
{
	static const char *const claims[] = {"about", "at most", "at least"};
	json_t *keys =
		json_pack("{sb ss ss sf si}", "agrees", paper_agrees(row), "claim",
			  claims[row->claim], "reference", row->against_theory ? "theory" : "paper",
			  "tolerance", row->tolerance, "runs", row->runs);

	if (row->theory != 0 || row->against_theory)
		json_object_set_new(keys, "theory", json_real(row->theory));
	if (row->note)
		json_object_set_new(keys, "note", json_string(row->note));
	if (row->plot)
		json_object_set_new(keys, "plot",
				    json_pack("{ss ss? sf}", "name", row->plot, "series",
					      row->series, "x", row->x));
	return keys;
}

void paper_report(const struct paper_row *row, const char *format, ...)
{
	bool silent = isnan(row->published);
	va_list arguments;
	char name[96];

	va_start(arguments, format);
	vsnprintf(name, sizeof(name), format, arguments);
	va_end(arguments);

	rows++;
	disagreements += !paper_agrees(row);
	bench_report(&(struct bench_row){.unit = row->unit,
					 .ours = row->ours,
					 .peer = silent ? 0 : row->published,
					 .peer_name = silent ? NULL : "published",
					 .lower_is_better = row->lower_is_better,
					 .wrong = row->wrong,
					 .extra = describe(row)},
		     "%s/%s", running->name, name);
}

static int run(const struct bench_args *args, struct oh_error *error)
{
	bool chosen[OH_COUNT(names)] = {false};

	for (unsigned i = 0; i < args->operand_count; i++) {
		int paper = find_paper(args->operands[i]);

		if (paper < 0 || !papers[paper])
			return oh_fail(error, BENCH_EUSAGE,
				       "unknown paper '%s'; choose emoma, fht, eht, kurka or yu",
				       args->operands[i]);
		chosen[paper] = true;
	}
	for (unsigned i = 0; i < OH_COUNT(names); i++) {
		int status;

		running = papers[i];
		if (!running || (args->operand_count && !chosen[i]))
			continue;
		bench_note("%s: %s", running->name, running->title);
		status = running->run(args, error);
		if (status < 0)
			return status;
	}
	bench_note("%u of %u rows agree", rows - disagreements, rows);
	return 0;
}

BENCH_SUITE(.name = "papers", .summary = "the papers' experiments beside their published figures",
	    .operands = "[emoma|fht|eht|kurka|yu]...", .run = run);
