/* SPDX-License-Identifier: BSD-3-Clause */
/* Yu's dissertation: prefix collapse against expansion, and the HCAM's goodput. */
#include <stdlib.h>

#include "lib/base/random.h"
#include "lib/papers/hcam/expansion.h"
#include "lib/papers/hcam/hcam.h"
#include "lib/papers/hcam/strides.h"
#include "tools/bench/papers/yu.h"
#include "tools/bench/workload.h"

/* Collapse and expansion (Figures 39 and 45, and chapter III.C) */

#define ADDRESSES_CHECKED 100000

struct entries {
	double collapsed, expanded;
};

struct contest {
	const struct workload *workload;
	enum oh_family family;
	unsigned stride;
	struct oh_store *store;
	struct oh_hcam *hcam;
	struct oh_expansion *expansion;
};

/* The right counts, without a hash table: the routes are in order, so one pass sees each repeat. */
static struct entries count_in_order(const struct contest *contest)
{
	struct {
		bool seen;
		struct oh_prefix collapsed, widest;
	} last[OH_STRIDE_LEVELS_MAX] = {0};
	struct entries entries = {0};
	struct oh_strides strides;

	if (oh_strides_init(&strides, contest->family, contest->stride, NULL) < 0)
		return entries;
	for (size_t i = 0; i < contest->workload->count[contest->family]; i++) {
		const struct oh_prefix *prefix =
			&contest->workload->routes[contest->family][i].prefix;
		unsigned level = oh_stride_level(strides, prefix->length);

		if (!last[level].seen ||
		    !oh_prefix_contains(&last[level].collapsed, &prefix->addr)) {
			last[level].collapsed = (struct oh_prefix){
				prefix->addr, oh_stride_shortest(strides, level)};
			oh_prefix_mask(&last[level].collapsed);
			entries.collapsed++;
		}
		if (!last[level].seen || !oh_prefix_contains(&last[level].widest, &prefix->addr)) {
			last[level].widest = *prefix;
			entries.expanded += 1U
					    << (oh_stride_longest(strides, level) - prefix->length);
		}
		last[level].seen = true;
	}
	return entries;
}

static int load_both(struct contest *contest, struct oh_error *error)
{
	struct oh_hcam_params params = {contest->family, contest->stride, .seed = 1};
	/* Room to spare, since growing and filling up would take most of the time. */
	struct oh_expansion_params baseline = {contest->family, contest->stride,
					       1.25 * count_in_order(contest).expanded, 1};
	const struct workload_route *routes = contest->workload->routes[contest->family];
	int status = oh_hcam_create(contest->store, &params, &contest->hcam, error);

	if (status == 0)
		status = oh_expansion_create(contest->store, &baseline, &contest->expansion, error);
	for (size_t i = 0; status == 0 && i < contest->workload->count[contest->family]; i++) {
		status = oh_hcam_set(contest->hcam, &routes[i].prefix, routes[i].hop);
		if (status == 0)
			status = oh_expansion_add(contest->expansion, &routes[i].prefix,
						  routes[i].hop);
		if (status < 0)
			oh_error_set(error, "cannot add %s: %s",
				     oh_prefix_text(&routes[i].prefix).s, strerror(-status));
	}
	return status;
}

static int report_entries(const struct contest *contest, struct oh_error *error)
{
	double routes = contest->workload->count[contest->family];
	bool as_published = contest->family == OH_IPV4 && contest->stride == 5;
	void *trace = workload_trace(contest->workload, contest->family, WORKLOAD_IN_PREFIX,
				     ADDRESSES_CHECKED);
	struct entries right = count_in_order(contest);
	struct paper_row collapse = {
		.unit = "entries/route",
		.runs = 1,
		.against_theory = true,
		.note = "the paper has a table of 250,000 routes; theory is a plain count of this "
			"one",
		.lower_is_better = true,
		.plot = contest->family == OH_IPV4 ? "yu-entries" : NULL,
		.x = contest->stride,
	};
	struct paper_row expansion = collapse;

	if (!trace)
		return oh_fail_memory(error);
	for (size_t i = 0; i < ADDRESSES_CHECKED; i++) {
		struct oh_addr addr = workload_trace_at(trace, contest->family, i);
		const struct workload_route *route = workload_match(contest->workload, &addr);

		collapse.wrong +=
			oh_hcam_lookup(oh_store_staging(contest->store), oh_hcam_id(contest->hcam),
				       &addr, NULL) != route->hop;
		expansion.wrong += oh_expansion_lookup(contest->expansion, &addr) != route->hop;
	}
	free(trace);

	collapse.series = "collapse";
	collapse.ours = oh_hcam_stats(contest->hcam).collapsed / routes;
	collapse.published = as_published ? 1 / 4.5 : PAPER_SILENT;
	collapse.theory = right.collapsed / routes;
	paper_report(&collapse, "collapse/%s/stride-%u", oh_family_name(contest->family),
		     contest->stride);
	expansion.series = "expansion";
	expansion.ours = oh_expansion_entries(contest->expansion) / routes;
	expansion.published = as_published ? 5 : PAPER_SILENT;
	expansion.theory = right.expanded / routes;
	paper_report(&expansion, "expansion/%s/stride-%u", oh_family_name(contest->family),
		     contest->stride);
	return 0;
}

static int compare_entries(const struct workload *workload, enum oh_family family, unsigned stride,
			   struct oh_error *error)
{
	struct contest contest = {workload, family, stride};
	int status;

	if (!workload->count[family])
		return 0;
	contest.store = oh_store_create();
	status = contest.store ? load_both(&contest, error) : oh_fail_memory(error);
	if (status == 0)
		status = report_entries(&contest, error);
	oh_expansion_destroy(contest.expansion);
	oh_hcam_destroy(contest.hcam);
	oh_store_destroy(contest.store);
	return status;
}

int yu_collapse(const struct bench_args *args, struct oh_error *error)
{
	struct workload workload;
	int status = workload_load(&workload, args->routes, error);

	if (status < 0)
		return status;
	bench_note("%s", workload.origin);
	for (unsigned stride = args->quick ? 5 : 1; stride <= 5 && status == 0; stride++)
		status = compare_entries(&workload, OH_IPV4, stride, error);
	if (status == 0 && (!args->quick || !workload.count[OH_IPV4]))
		status = compare_entries(&workload, OH_IPV6, 5, error);
	workload_free(&workload);
	return status;
}

/*
 * Goodput (chapter IX.D): the lookups that the blocks complete in one block's service time. As in
 * the paper, each destination is a prefix of its own.
 */

#define BLOCKS 4
#define QUEUE 5 /* lookups at a block, the one in service included */
#define LOAD 0.95
#define HOSTS 32768
#define ARRIVALS 100000

struct traffic {
	struct oh_store *store;
	struct oh_hcam *hcam;
	struct oh_rng rng;
	uint64_t wrong;
};

/* Far enough apart that no two collapse together. */
static struct oh_addr host(uint32_t number)
{
	return oh_addr_from_ipv4(number << 8);
}

static int open_traffic(struct traffic *traffic, unsigned precision, struct oh_error *error)
{
	struct oh_hcam_params params = {OH_IPV4,	   .blocks = BLOCKS,
					.tiers = 2,	   .precision = precision,
					.capacity = HOSTS, .seed = oh_rng_next(&traffic->rng)};
	int status = oh_hcam_create(traffic->store, &params, &traffic->hcam, error);

	for (uint32_t i = 0; status == 0 && i < HOSTS; i++) {
		if (oh_hcam_set(traffic->hcam, &(struct oh_prefix){host(i), 32}, i + 1) < 0)
			status = oh_fail_memory(error);
	}
	return status;
}

/* Which blocks the distributor sends the next packet to, and which of them has its answer. */
static struct oh_hcam_reads next_packet(struct traffic *traffic)
{
	uint32_t number = oh_rng_below(&traffic->rng, HOSTS);
	struct oh_addr addr = host(number);
	struct oh_hcam_reads reads = {0};

	traffic->wrong += oh_hcam_lookup(oh_store_staging(traffic->store),
					 oh_hcam_id(traffic->hcam), &addr, &reads) != number + 1;
	return reads;
}

/* The paper's model: Poisson arrivals, and a full queue loses the lookup. */
static double goodput_with_loss(struct traffic *traffic)
{
	double now = 0, idle_at[BLOCKS] = {0};
	unsigned served = 0;

	for (unsigned i = 0; i < ARRIVALS; i++) {
		struct oh_hcam_reads packet = next_packet(traffic);

		now -= log1p(-oh_rng_unit(&traffic->rng)) / (BLOCKS * LOAD);
		for (unsigned block = 0; block < BLOCKS; block++) {
			if (!(packet.named >> block & 1) || idle_at[block] - now > QUEUE - 1)
				continue;
			idle_at[block] = fmax(idle_at[block], now) + 1;
			served += block == packet.winner;
		}
	}
	return served / now;
}

/* The paper's experiment: packets always wait, and a full queue holds the distributor up. */
static double goodput_when_saturated(struct traffic *traffic)
{
	unsigned now = 0, idle_at[BLOCKS] = {0};

	for (unsigned i = 0; i < ARRIVALS; i++) {
		struct oh_hcam_reads packet = next_packet(traffic);

		for (unsigned block = 0; block < BLOCKS; block++) {
			if (!(packet.named >> block & 1))
				continue;
			now += idle_at[block] == now + QUEUE;
			idle_at[block] = OH_MAX(idle_at[block], now) + 1;
		}
	}
	return (double)ARRIVALS / now;
}

/*
 * Eqs. 9.2 to 9.4. Eq. 9.1 adds one filter's false positives to the load, but three other blocks
 * can be named: two with chance f each, and the sibling, which shares the upper filter, with 2f.
 */
static double goodput_theory(unsigned precision)
{
	double load = LOAD * (1 + BLOCKS * exp2(-(double)precision)), alpha = 0;

	for (unsigned m = 0; m <= QUEUE - 2; m++) {
		double work = load * (QUEUE - 1 - m);

		alpha += exp(work) * pow(-work, m) / tgamma(m + 1);
	}
	return BLOCKS * LOAD * (1 - (1 + (load - 1) * alpha) / (1 + load * alpha));
}

/* The same for full queues, from the Markov chain of their lengths: a digit for each block. */
static double saturated_theory(unsigned precision)
{
	enum {
		BASE = QUEUE + 1,
		STATES = BASE * BASE * BASE * BASE,
		STEPS = 500
	};
	double chance[STATES] = {1}, clocks = 0;

	for (unsigned step = 0; step < STEPS; step++) {
		double next[STATES] = {0};

		clocks = 0;
		for (unsigned state = 0; state < STATES; state++) {
			unsigned drained = state;

			for (unsigned digit = 1; digit < STATES; digit *= BASE)
				drained -= state / digit % BASE ? digit : 0;
			for (unsigned digit = 1; digit < STATES; digit *= BASE) {
				bool full = state / digit % BASE == QUEUE;

				next[(full ? drained : state) + digit] += chance[state] / BLOCKS;
				clocks += full ? chance[state] / BLOCKS : 0;
			}
		}
		memcpy(chance, next, sizeof(chance));
	}
	return 1 / clocks / (1 + BLOCKS * exp2(-(double)precision));
}

static int measure_goodput(double (*simulate)(struct traffic *traffic), unsigned precision,
			   struct paper_row *row, struct oh_error *error)
{
	struct traffic traffic = {.store = oh_store_create(), .rng = {precision}};
	struct paper_sample goodput = {0};
	int status = traffic.store ? 0 : oh_fail_memory(error);

	while (status == 0 && goodput.runs < row->runs) {
		status = open_traffic(&traffic, precision, error);
		if (status == 0)
			paper_sample_add(&goodput, simulate(&traffic));
		oh_hcam_destroy(traffic.hcam);
		traffic.hcam = NULL;
	}
	oh_store_destroy(traffic.store);
	row->unit = "lookups/clock";
	row->ours = goodput.mean;
	row->tolerance = paper_sample_tolerance(&goodput);
	row->wrong = traffic.wrong;
	return status;
}

int yu_goodput(const struct bench_args *args, struct oh_error *error)
{
	struct paper_row saturated = {
		.runs = args->quick ? 10 : 40,
		.published = 3.7,
		.theory = saturated_theory(10),
		.against_theory = true,
		.note = "keeping the queues full, as the paper says it did, does not give 3.7 "
			"either",
	};
	int status;

	for (unsigned precision = args->quick ? 10 : 2; precision <= 10; precision += 2) {
		struct paper_row row = {
			.runs = saturated.runs,
			.published = precision == 10 ? 3.7 : PAPER_SILENT,
			.theory = goodput_theory(precision),
			.against_theory = true,
			.note = "theory is Eqs. 9.2-9.4, which do not allow 3.7 at a load of 0.95",
			.plot = "yu-goodput",
			.series = "load 0.95",
			.x = precision,
		};

		status = measure_goodput(goodput_with_loss, precision, &row, error);
		if (status < 0)
			return status;
		paper_report(&row, "hcam/goodput/precision-%u", precision);
	}
	status = measure_goodput(goodput_when_saturated, 10, &saturated, error);
	if (status == 0)
		paper_report(&saturated, "hcam/goodput/saturated");
	return status;
}
