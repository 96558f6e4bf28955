/* SPDX-License-Identifier: BSD-3-Clause */
/* Timing contenders in turns. */
#include <assert.h>
#include <stdlib.h>

#include "lib/base/clock.h"
#include "tools/bench/bench.h"

#define MAX_CONTENDERS 32

static int compare_doubles(const void *a, const void *b)
{
	double x = *(const double *)a, y = *(const double *)b;

	return (x > y) - (x < y);
}

double bench_median(double *values, size_t count)
{
	qsort(values, count, sizeof(*values), compare_doubles);
	return (values[(count - 1) / 2] + values[count / 2]) / 2;
}

double bench_paired_rate(const double *rates, const double *first, unsigned rounds)
{
	double ratios[BENCH_MAX_ROUNDS], sorted[BENCH_MAX_ROUNDS];

	for (unsigned round = 0; round < rounds; round++) {
		ratios[round] = first[round] > 0 ? rates[round] / first[round] : 0;
		sorted[round] = first[round];
	}
	return bench_median(sorted, rounds) * bench_median(ratios, rounds);
}

/* In millions of operations a second. */
static double take_turn(const struct bench_contender *contender)
{
	uint64_t start, operations;

	if (contender->prepare)
		contender->prepare(contender->context);
	start = oh_now();
	operations = contender->run(contender->context);
	return (double)operations / oh_seconds_since(start) / 1e6;
}

void bench_race(struct bench_contender *contenders, unsigned count, unsigned rounds)
{
	double rates[MAX_CONTENDERS][BENCH_MAX_ROUNDS];

	assert(count <= MAX_CONTENDERS && rounds >= 1 && rounds <= BENCH_MAX_ROUNDS);
	for (unsigned i = 0; i < count; i++)
		take_turn(&contenders[i]);
	for (unsigned round = 0; round < rounds; round++)
		for (unsigned i = 0; i < count; i++)
			rates[i][round] = take_turn(&contenders[i]);

	for (unsigned i = 0; i < count; i++)
		contenders[i].rate = bench_paired_rate(rates[i], rates[0], rounds);
}
