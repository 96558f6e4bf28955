/* SPDX-License-Identifier: BSD-3-Clause */
/* onehop-bench generate: test traffic for a router, on any DPDK port or in a capture file. */
#include <stdlib.h>
#include <unistd.h>

#include "lib/base/clock.h"
#include "tools/bench/generate/options.h"

#define SEARCH_TRIALS_MAX 20
#define SEARCH_RESOLUTION 0.01 /* of the result */
#define WIRE_OVERHEAD 20       /* the preamble and the gap between frames */

/* A short run needs no long trace. */
static uint32_t trace_length(const struct trial *trial)
{
	return 1u << oh_log2_ceil(OH_MIN(trial->count, WORKLOAD_TRACE));
}

static int draw_traces(struct generate_options *options, const struct workload *workload,
		       struct oh_error *error)
{
	uint32_t length = trace_length(&options->trial);

	if (!options->families[OH_IPV4] && !options->families[OH_IPV6])
		options->families[workload->count[OH_IPV4] ? OH_IPV4 : OH_IPV6] = true;
	options->plan.trace_mask = length - 1;
	for (enum oh_family family = 0; family < OH_FAMILIES; family++) {
		if (!options->families[family])
			continue;
		if (workload->count[family] == 0)
			return oh_fail(error, ENOENT, "no %s destination in %s",
				       oh_family_name(family), workload->origin);
		options->plan.trace[family] =
			workload_trace(workload, family, options->pattern, length);
		if (!options->plan.trace[family])
			return oh_fail_memory(error);
	}
	return 0;
}

static int draw_destinations(struct generate_options *options, const char *routes,
			     struct oh_error *error)
{
	struct workload_route target = {.prefix = options->target, .parent = -1};
	struct workload workload = {.origin = "the prefix of --to"};
	int rc;

	if (options->aimed) {
		workload.routes[target.prefix.addr.family] = &target;
		workload.count[target.prefix.addr.family] = 1;
		return draw_traces(options, &workload, error);
	}
	rc = workload_load(&workload, routes, error);
	if (rc < 0)
		return rc;
	bench_note("destinations: %s", workload.origin);
	rc = draw_traces(options, &workload, error);
	workload_free(&workload);
	return rc;
}

static uint64_t lost(const struct trial *trial)
{
	return trial->check ? trial->sent - trial->received : 0;
}

static double achieved(const struct trial *trial)
{
	return trial->elapsed > 0 ? (double)trial->sent / trial->elapsed : 0;
}

static void report(const char *name, const struct trial *trial, unsigned port_count)
{
	double bits = 8.0 * (double)(trial->bytes + trial->sent * WIRE_OVERHEAD);
	json_t *by_port = json_array();

	for (unsigned i = 0; i < port_count; i++)
		json_array_append_new(by_port, json_integer((json_int_t)trial->received_on[i]));
	bench_report(
		&(struct bench_row){
			.unit = "Mpps",
			.ours = achieved(trial) / 1e6,
			.wrong = trial->damaged + trial->duplicates,
			.extra = json_pack("{sf sI sI sI sI sI so}", "gbps",
					   trial->sent ? bits / trial->elapsed / 1e9 : 0, "sent",
					   (json_int_t)trial->sent, "received",
					   (json_int_t)trial->received, "lost",
					   (json_int_t)lost(trial), "reordered",
					   (json_int_t)trial->reordered, "foreign",
					   (json_int_t)trial->foreign, "by_port", by_port),
		},
		"%s", name);
}

static int send_once(struct generate_options *options, const struct ports *ports,
		     struct oh_error *error)
{
	struct trial *trial = &options->trial;
	int rc = trial_run(trial, ports, &options->plan, error);

	if (rc < 0)
		return rc;
	report("generate", trial, ports->count);
	if (lost(trial))
		return oh_fail(error, EIO, "%ju of %ju frames did not come back intact",
			       (uintmax_t)lost(trial), (uintmax_t)trial->sent);
	return 0;
}

/*
 * Throughput as RFC 2544 (26.1) defines it: the highest rate at which no frame is lost. The first
 * trial runs at the ceiling, and the others bisect. A trial counts for the rate that it achieved,
 * so a generator that falls behind cannot flatter the router.
 */
static int search(struct generate_options *options, const struct ports *ports,
		  struct oh_error *error)
{
	double rate = options->trial.rate, passing = 0, failing = 0;
	struct trial best = {0};

	for (unsigned i = 0; i < SEARCH_TRIALS_MAX; i++) {
		struct trial trial = options->trial;
		int rc;

		trial.rate = rate;
		rc = trial_run(&trial, ports, &options->plan, error);
		if (rc < 0)
			return rc;
		if (trial_interrupted())
			return oh_fail(error, EINTR, "the search was interrupted");
		report("trial", &trial, ports->count);
		if (trial.received == 0)
			return oh_fail(error, EIO, "no frame came back: check the routes and MACs");
		if (lost(&trial) > 0) {
			failing = rate > 0 ? OH_MIN(rate, achieved(&trial)) : achieved(&trial);
		} else {
			passing = rate;
			if (achieved(&trial) > achieved(&best))
				best = trial;
		}
		if (failing == 0)
			bench_note("no loss at the highest rate offered: the limit may be higher");
		if (failing <= passing * (1 + SEARCH_RESOLUTION))
			break;
		rate = (passing + failing) / 2;
	}
	if (best.sent == 0)
		return oh_fail(error, EIO, "frames were lost at every rate");
	report("zero-loss", &best, ports->count);
	return 0;
}

static void pause_for(double seconds)
{
	uint64_t start = oh_now();

	while (oh_seconds_since(start) < seconds && !trial_interrupted())
		usleep(10000);
}

static int use_ports(struct generate_options *options, struct oh_error *error)
{
	unsigned largest = 0;
	struct ports ports;
	int rc;

	for (unsigned i = 0; i < options->plan.size_count; i++)
		largest = OH_MAX(largest, options->plan.sizes[i]);
	trial_catch_signals();
	rc = ports_open(&ports, options->devargs, options->port_count, options->eal, largest,
			error);
	if (rc == 0) {
		pause_for(options->delay);
		rc = (options->search ? search : send_once)(options, &ports, error);
	}
	ports_close(&ports);
	return rc;
}

static int run(const struct bench_args *args, struct oh_error *error)
{
	struct generate_options options;
	int rc = generate_options_parse(&options, args, error);

	if (rc < 0)
		return rc;
	rc = draw_destinations(&options, args->routes, error);
	if (rc == 0 && options.pcap)
		rc = pcap_write_frames(options.pcap, &options.plan, options.trial.count,
				       options.trial.rate, error);
	else if (rc == 0)
		rc = use_ports(&options, error);
	for (enum oh_family family = 0; family < OH_FAMILIES; family++)
		free((void *)options.plan.trace[family]);
	return rc;
}

BENCH_SUITE(.name = "generate",
	    .summary = "send test traffic on the first port, and count it back on all",
	    .operands = "[DEVARGS]... [-- EAL OPTION...]", .options = generate_option_list,
	    .run = run);
