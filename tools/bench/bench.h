/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * The harness of onehop-bench. A suite is a folder whose meson.build adds to `bench_sources` (and
 * `bench_deps`), and one of whose files says
 *
 *	BENCH_SUITE(.name = "lpm", .summary = "route lookups beside rte_fib", .run = run);
 *
 * Rows go to standard output; everything else goes to standard error.
 */
#pragma once

#include <jansson.h>

#include "lib/base/error.h"

/* The command line, as far as all suites share it. */
struct bench_args {
	const char *routes; /* NULL without --routes */
	bool quick;
	bool json;
	/* What is not an option, and all that follows "--". */
	char **operands;
	unsigned operand_count;
};

/* A suite's own option: --NAME, or --NAME ARGUMENT. */
struct bench_option {
	const char *name;
	const char *argument; /* its name in the help; NULL if it takes none */
	const char *help;
	const char **value; /* receives the argument, or "" if it takes none */
};

/* What a suite's `run` fails with when its command line is wrong: the exit status is then 2. */
#define BENCH_EUSAGE EDOM

struct bench_suite {
	const char *name;
	const char *summary;
	const char *operands;		    /* for the help, such as "[PAPER]"; NULL refuses any */
	const struct bench_option *options; /* NULL, or ends with a NULL name */
	/* Returns 0, or a negative errno with `error` set. */
	int (*run)(const struct bench_args *args, struct oh_error *error);
};

void bench_register(const struct bench_suite *suite);

#define BENCH_SUITE(...)                                              \
	static const struct bench_suite this_suite;                   \
	__attribute__((constructor)) static void register_suite(void) \
	{                                                             \
		bench_register(&this_suite);                          \
	}                                                             \
	static const struct bench_suite this_suite = {__VA_ARGS__}

/* Rows (report.c) */

struct bench_row {
	const char *unit;
	double ours;
	double peer;
	const char *peer_name; /* NULL if there is no peer: `peer` and `ratio` are then 0 */
	bool lower_is_better;  /* the ratio is then peer / ours, so above 1 always favours us */
	uint64_t wrong;	       /* any makes the program exit with 1 */
	json_t *extra;	       /* NULL, or an object of further keys; bench_report() frees it */
};

void bench_report_begin(bool json);
/* Prints a row at once, under the name that `format` gives. */
void bench_report(const struct bench_row *row, const char *format, ...) OH_PRINTF(2, 3);
/* The sum of `wrong` over the rows so far. */
uint64_t bench_wrong_answers(void);
/* A line on standard error: what is being measured, or why a row is missing. */
void bench_note(const char *format, ...) OH_PRINTF(1, 2);

/* Timing (race.c) */

#define BENCH_MAX_ROUNDS 101

struct bench_contender {
	/* Does one turn's work, and returns how many operations that was. */
	uint64_t (*run)(void *context);
	/* Optional: called before each turn, outside the timing. */
	void (*prepare)(void *context);
	void *context;
	/* Results. */
	double rate; /* millions of operations a second: the median over the turns */
};

/*
 * Gives each contender one untimed turn, then `rounds` timed ones, in rotation, so that a change
 * in the machine's load falls on all alike. A turn should last 10 ms or more, which makes
 * refilling the caches after the previous contender a small part of it.
 */
void bench_race(struct bench_contender *contenders, unsigned count, unsigned rounds);

/* Sorts `values`, of which there is at least one. */
double bench_median(double *values, size_t count);

/*
 * The first contender's median, times the median ratio to it within a round. On a shared machine
 * the speed of a core jumps between two levels, and separate medians could land on one each.
 */
double bench_paired_rate(const double *rates, const double *first, unsigned rounds);

/* Keeps the compiler from dropping the work that filled `results`. */
static inline void bench_keep(const void *results)
{
	__asm__ volatile("" : : "r"(results) : "memory");
}

/* DPDK (eal.c) */

/*
 * Starts the EAL, unless it runs already: one lcore, no huge pages, no PCI, no shared files, and
 * vectors of up to 512 bits. `extra` is NULL, or further options that end with NULL. The calling
 * thread keeps its CPU affinity. The harness stops the EAL when the suite returns.
 */
int bench_eal_start(const char *const *extra, struct oh_error *error);

/*
 * Starts the EAL if need be, and makes a DPDK heap of `bytes` on transparent huge pages, as our
 * own tables get. Returns the `socket_id` to give a peer, or a negative errno. Pages are resident
 * only once touched, so be generous.
 */
int bench_eal_heap(size_t bytes, struct oh_error *error);

/* The bytes now allocated from such a heap. */
size_t bench_eal_heap_used(int socket_id);

void bench_eal_stop(void);
