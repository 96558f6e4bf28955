/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * Kurka's Table 6.1: false-positive rate and bits for an element, for each configuration. The
 * thesis gives neither its number of keys ("<30000") nor of queries, and most of its rates are
 * below what theory allows those configurations, so rates are judged against theory.
 */
#include "lib/filter/filter.h"
#include "tools/bench/papers/papers.h"

#define KEYS 25000
#define QUERIES (1 << 21)

struct configuration {
	const char *name;
	enum oh_filter_kind kind;
	unsigned parameter;   /* hashes, or a fingerprint's bits */
	double percent, bits; /* as published */
	double bits_digit;    /* the unit of the last digit printed */
	const char *note;
};

static const struct configuration table[] = {
	{"bloom7-6.5", OH_FILTER_BLOOM, 7, 4.2, 6.5, 0.1},
	{"cuckoo4-7", OH_FILTER_CUCKOO, 7, 4.7, 8.8, 0.1},
	{"xor4", OH_FILTER_XOR, 4, 5.2, 5, 1},
	{"bloom7-12", OH_FILTER_BLOOM, 7, 0.29, 12, 1},
	{"cuckoo4-12", OH_FILTER_CUCKOO, 12, 0.21, 14, 1},
	{"xor8", OH_FILTER_XOR, 8, 0.33, 10, 1},
	{"bloom7-17", OH_FILTER_BLOOM, 7, 0.027, 17, 1,
	 "this row has Bloom15's logic count, and is probably Bloom15: see bloom15-17"},
	{"bloom15-17", OH_FILTER_BLOOM, 15, 0.027, 17, 1, "printed as Bloom7"},
	{"cuckoo4-15", OH_FILTER_CUCKOO, 15, 0.02, 17, 1},
	{"xor12", OH_FILTER_XOR, 12, 0.022, 15, 1},
	{"bloom15-19.2", OH_FILTER_BLOOM, 15, 0.008, 19.2, 0.1},
	{"bloom7-23.1", OH_FILTER_BLOOM, 7, 0.005, 23.1, 0.1},
	{"cuckoo4-17", OH_FILTER_CUCKOO, 17, 0.0051, 18.1, 0.1},
	{"xor14", OH_FILTER_XOR, 14, 0.005, 17.4, 0.1},
};

/* A Bloom filter's size, and a cuckoo filter's load, follow from the published bits. */
static struct oh_filter_params params_of(const struct configuration *row, unsigned run)
{
	struct oh_filter_params params = {row->kind, sizeof(uint32_t), .seed = run + 1};

	if (row->kind == OH_FILTER_BLOOM) {
		params.hashes = row->parameter;
		params.bits_per_key = row->bits;
	} else {
		params.fingerprint_bits = row->parameter;
	}
	if (row->kind == OH_FILTER_CUCKOO)
		params.load = row->parameter / row->bits;
	return params;
}

/* From the published parameters alone, and not from the library's own estimate. */
static double theory_percent(const struct configuration *row)
{
	double n = row->parameter;

	if (row->kind == OH_FILTER_BLOOM)
		return 100 * pow(1 - exp(-n / row->bits), n);
	if (row->kind == OH_FILTER_CUCKOO)
		return 100 * (1 - exp(-2 * 4 * (n / row->bits) / (exp2(n) - 1)));
	return 100 * exp2(-n);
}

static uint64_t count_hits(const struct oh_filter *filter, uint32_t first, uint32_t count)
{
	uint64_t hits = 0;

	for (uint32_t done = 0; done < count; done += OH_BURST) {
		uint32_t keys[OH_BURST];

		for (unsigned i = 0; i < OH_BURST; i++)
			keys[i] = first + done + i;
		hits += __builtin_popcountll(
			oh_filter_query(filter, keys, OH_MIN(count - done, OH_BURST)));
	}
	return hits;
}

static void report_rate(const struct configuration *row, const struct paper_sample *rate,
			uint64_t lost)
{
	paper_report(
		&(struct paper_row){
			.unit = "%",
			.ours = rate->mean,
			.runs = rate->runs,
			.published = row->percent,
			.theory = theory_percent(row),
			.against_theory = true,
			.tolerance = paper_sample_tolerance(rate),
			.note = row->note ? row->note : "the thesis gives no sample size",
			.lower_is_better = true,
			.wrong = lost,
			.plot = "kurka",
			.series = oh_filter_kind_name(row->kind),
			.x = row->bits,
		},
		"%s/false-positives", row->name);
}

static void report_bits(const struct configuration *row, const struct paper_sample *bits)
{
	/* Our header and padding add up to two lines. */
	double tolerance = row->bits_digit / 2 + 2.0 * 8 * OH_CACHE_LINE / KEYS;
	bool is_xor = row->kind == OH_FILTER_XOR;

	paper_report(
		&(struct paper_row){
			.unit = "bits/key",
			.ours = bits->mean,
			.runs = bits->runs,
			.published = row->bits,
			.theory = is_xor ? row->parameter * (1.23 + 32.0 / KEYS) : 0,
			.claim = is_xor ? PAPER_AT_MOST : PAPER_ABOUT,
			.tolerance = tolerance,
			.note = is_xor ? "the thesis's tables have sizes that are powers of two"
				       : "an input: the row shows that the keys fit",
			.lower_is_better = true,
		},
		"%s/bits", row->name);
}

static int measure(const struct configuration *row, unsigned runs, struct oh_error *error)
{
	struct paper_sample rate = {0}, bits = {0};
	static uint32_t keys[KEYS];
	uint64_t lost = 0;

	for (unsigned i = 0; i < KEYS; i++)
		keys[i] = i;
	for (unsigned run = 0; run < runs; run++) {
		struct oh_filter_params params = params_of(row, run);
		struct oh_filter *filter;
		int rc = oh_filter_build(&params, keys, KEYS, &filter, error);

		if (rc < 0)
			return rc;
		lost += KEYS - count_hits(filter, 0, KEYS);
		paper_sample_add(&rate, 100.0 * count_hits(filter, KEYS, QUERIES) / QUERIES);
		paper_sample_add(&bits, oh_filter_bits_per_key(filter));
		oh_filter_free(filter);
	}
	report_rate(row, &rate, lost);
	report_bits(row, &bits);
	return 0;
}

static int run(const struct bench_args *args, struct oh_error *error)
{
	int rc = 0;

	for (unsigned i = 0; i < OH_COUNT(table) && rc == 0; i++)
		rc = measure(&table[i], args->quick ? 8 : 50, error);
	return rc;
}

PAPER(.name = "kurka", .title = "Kurka, Probabilistic Packet Classification Acceleration on FPGA",
      .run = run);
