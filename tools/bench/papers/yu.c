/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * Yu's dissertation: the filters and hash tables of chapters III to VII. Its power and area figures
 * come from hardware models; these are the counts that they rest on.
 */
#include "tools/bench/papers/yu.h"

#include <stdio.h>

#include "lib/filter/filter.h"
#include "lib/papers/mpc/classifier.h"
#include "tools/bench/papers/trial.h"

/* The segmented Bloom filter errs as often as a plain one (Eq. 3.4). */

#define SEGMENTED_KEYS 65536
#define SEGMENTED_PRECISION 10
#define SEGMENTED_QUERIES (1U << 19)

static int segmented_rate(unsigned run, double *rate, struct oh_error *error)
{
	struct oh_filter_params params = {.key_size = sizeof(uint32_t),
					  .capacity = SEGMENTED_KEYS,
					  .seed = run + 1,
					  .bits_per_key = SEGMENTED_PRECISION / M_LN2,
					  .hashes = SEGMENTED_PRECISION};
	struct oh_filter *filter;
	uint32_t key = 0, passed = 0;
	int status = oh_filter_kind_parse("segmented", &params.kind, error);

	if (status == 0)
		status = oh_filter_build(&params, &key, 1, &filter, error);
	if (status < 0)
		return status;
	while (++key < SEGMENTED_KEYS)
		oh_filter_insert(filter, &key);
	for (; key < SEGMENTED_KEYS + SEGMENTED_QUERIES; key++)
		passed += oh_filter_contains(filter, &key);
	oh_filter_free(filter);
	*rate = (double)passed / SEGMENTED_QUERIES;
	return 0;
}

static int segmented(const struct bench_args *args, struct oh_error *error)
{
	struct paper_sample percent = {0};

	for (unsigned run = 0; run < (args->quick ? 10 : 50); run++) {
		double rate;
		int status = segmented_rate(run, &rate, error);

		if (status < 0)
			return status;
		paper_sample_add(&percent, 100 * rate);
	}
	paper_report(&(struct paper_row){.unit = "% false",
					 .ours = percent.mean,
					 .runs = percent.runs,
					 .published = 100 * exp2(-SEGMENTED_PRECISION),
					 .tolerance = paper_sample_tolerance(&percent),
					 .lower_is_better = true},
		     "segmented/rate");
	return 0;
}

/* MPC against PPC (Figure 11), with about as many flows as the paper's traces have. */

#define CLASSIFIER_KEYS 32768
#define CLASSIFIER_PRECISION 15

struct classifier_results {
	struct paper_sample reads[2]; /* of a miss, and of a hit */
	double bits;
	uint64_t wrong;
};

static int measure_classifier(const struct oh_mpc_params *params, uint64_t run,
			      struct classifier_results *results, struct oh_error *error)
{
	struct oh_store *store = oh_store_create();
	struct oh_tree_filters filters = {0};
	int status = store ? oh_mpc_create(store, params, &filters, error) : oh_fail_memory(error);

	for (uint32_t i = 0; status == 0 && i < CLASSIFIER_KEYS; i++)
		oh_tree_insert(&filters, i % params->sets, oh_mix64(run << 32 | i));
	for (unsigned hit = 0; status == 0 && hit < 2; hit++) {
		struct oh_tree_reads reads = {0};
		uint32_t first = hit ? 0 : CLASSIFIER_KEYS, count = CLASSIFIER_KEYS / 8;

		for (uint32_t i = first; i < first + count; i++) {
			uint64_t sets = oh_mpc_classify(filters.segment->data,
							oh_mix64(run << 32 | i), &reads);

			results->wrong += hit && !(sets >> i % params->sets & 1);
		}
		paper_sample_add(&results->reads[hit], (double)reads.ports / count);
		results->bits = filters.tree->bits;
	}
	oh_mpc_destroy(&filters);
	oh_store_destroy(store);
	return status;
}

/* Each one-hash filter passes its own key and half of the others, to two filters below. */
static double classifier_theory(unsigned sets, unsigned tiers, unsigned hit)
{
	double asked = sets >> (tiers - 1), reads = 0;

	for (unsigned tier = 1; tier < tiers; tier++) {
		reads += asked;
		asked = 2 * (hit + (asked - hit) / 2);
	}
	return reads + asked * (CLASSIFIER_PRECISION - (tiers - 1));
}

static void report_saving(const struct classifier_results *parallel,
			  const struct classifier_results *tiered, unsigned tiers)
{
	for (unsigned hit = 0; hit < 2; hit++) {
		const struct paper_sample *reads = &tiered->reads[hit];
		double saving = parallel->reads[hit].mean / reads->mean;

		paper_report(
			&(struct paper_row){
				.unit = "times fewer",
				.ours = saving,
				.runs = reads->runs,
				.published = tiers == 2 ? 1.9 : 3.8,
				.theory = classifier_theory(64, 1, hit) /
					  classifier_theory(64, tiers, hit),
				.against_theory = true,
				.tolerance = saving * paper_sample_tolerance(reads) / reads->mean,
				.note = "the paper does not say what share of its lookups hit"},
			"mpc/%u-tiers/%s", tiers, hit ? "hits" : "misses");
	}
	paper_report(&(struct paper_row){.unit = "of ppc's",
					 .ours = tiered->bits / parallel->bits,
					 .runs = 1,
					 .published = 1,
					 /* Each filter is rounded up to a whole bit. */
					 .tolerance = 2 * 64 / parallel->bits,
					 .lower_is_better = true},
		     "mpc/%u-tiers/memory", tiers);
}

static void report_reads(const struct classifier_results *results, unsigned sets, unsigned tiers)
{
	static const char *const names[] = {"ppc", "mpc, 2 tiers", "mpc, 3 tiers"};

	paper_report(&(struct paper_row){.unit = "reads/hit",
					 .ours = results->reads[1].mean,
					 .runs = results->reads[1].runs,
					 .published = PAPER_SILENT,
					 .theory = classifier_theory(sets, tiers, 1),
					 .against_theory = true,
					 .tolerance = paper_sample_tolerance(&results->reads[1]),
					 .note = "Figure 11 is a plot",
					 .wrong = results->wrong,
					 .plot = "yu-classifier",
					 .series = names[tiers - 1],
					 .x = sets},
		     "mpc/reads/%u-sets/%u-tiers", sets, tiers);
}

static int classifiers(const struct bench_args *args, struct oh_error *error)
{
	for (unsigned sets = args->quick ? 64 : 8; sets <= 64; sets *= 2) {
		struct classifier_results results[3] = {0};

		for (unsigned tiers = 1; tiers <= 3; tiers++) {
			struct oh_mpc_params params = {sets, tiers, CLASSIFIER_PRECISION,
						       CLASSIFIER_KEYS};

			for (unsigned run = 0; run < (args->quick ? 20 : 100); run++) {
				int status = measure_classifier(&params, run, &results[tiers - 1],
								error);

				if (status < 0)
					return status;
			}
			report_reads(&results[tiers - 1], sets, tiers);
			if (sets == 64 && tiers > 1)
				report_saving(&results[0], &results[tiers - 1], tiers);
		}
	}
	return 0;
}

/* MBHT's accesses (Table VI). The trace has 504,967 keys; this fills all 2^19 addresses. */

#define MBHT_BITS 19
#define MBHT_PRECISION 10

static int mbht_accesses(unsigned base, double published, unsigned runs, struct oh_error *error)
{
	struct paper_row row = {
		.unit = "reads/hit",
		.runs = runs,
		.published = published,
		.theory = 1,
		.against_theory = true,
		.note = "Table VI does not follow from f = 2^-10; theory is Eq. 5.4",
		.lower_is_better = true};
	struct oh_table_reads reads = {0};
	double mean_square = 1;
	char engine[64];
	int status = 0;

	snprintf(engine, sizeof(engine), "mbht:base=%u,precision=%u,spare=0", base, MBHT_PRECISION);
	for (unsigned run = 0; run < runs && status == 0; run++) {
		struct trial trial;

		status = trial_open(&trial, engine, 1U << MBHT_BITS, run, error);
		if (status == 0)
			status = trial_fill(&trial, 1U << MBHT_BITS, error);
		if (status == 0)
			row.wrong += trial_look_up(&trial, &reads);
		trial_close(&trial);
	}
	if (status < 0)
		return status;
	/* Each column multiplies the candidates by one more than its false digits. */
	for (unsigned left = 1U << MBHT_BITS; left > 1; left /= base) {
		double false_digits = (OH_MIN(left, base) - 1) * exp2(-MBHT_PRECISION);

		row.theory *= 1 + false_digits;
		mean_square *= (1 + false_digits) * (1 + false_digits) + false_digits;
	}
	row.ours = (double)reads.buckets / reads.lookups;
	row.tolerance =
		PAPER_SIGMAS * sqrt((mean_square - row.theory * row.theory) / reads.lookups);
	paper_report(&row, "mbht/accesses/base-%u", base);
	return 0;
}

static int mbht(const struct bench_args *args, struct oh_error *error)
{
	unsigned runs = args->quick ? 1 : 5;
	int status = mbht_accesses(8, 1.002411, runs, error);

	return status < 0 ? status : mbht_accesses(16, 1.000092, runs, error);
}

/* Memory (chapter VII.F): w = 30, base 16, and 3 for the precision of the HIHT's inner layers. */

#define MEMORY_PRECISION 30
/* Nothing is random. The HIHT's many small filters are each rounded up to whole bits. */
#define MEMORY_TOLERANCE 0.02

enum {
	MBHT,
	HIHT,
	FPHT,
	DESIGNS
};

static const struct {
	const char *name, *engine;
	double published; /* bits, for 1,024 keys */
} designs[DESIGNS] = {
	{"mbht", "mbht:base=16,precision=34,spare=0", 262964},
	{"hiht", "hiht:precision=3,leaf=30,spare=0", PAPER_SILENT},
	{"fpht", "fpht:base=16,precision=7,fingerprint=30", 87409},
};

/* The paper's formulas for the bits of a key, but with a whole number of stages. */
static double memory_theory(unsigned design, unsigned address_bits)
{
	double stages = ceil(address_bits / 4.0), w = MEMORY_PRECISION;

	if (design == MBHT)
		return 2 * (w + 4) * stages / M_LN2 + 2 + address_bits;
	if (design == HIHT)
		return 2 * (3 * (address_bits - 1) + w) / M_LN2 + 2 + address_bits;
	return 3 * 7 * (stages - 1) / M_LN2 + w + address_bits;
}

/*
 * The summary without its header, charged as the paper does: 3 bits for each counter, of which
 * lookups here read only whether it is zero, and log2 n bits for each key.
 */
static int measure_memory(unsigned design, unsigned address_bits, double *per_key,
			  struct oh_error *error)
{
	struct trial trial;
	int status = trial_open(&trial, designs[design].engine, 1U << address_bits, 0, error);

	if (status == 0) {
		struct oh_table_stats stats = oh_table_stats(trial.table);
		size_t header = oh_round_up(sizeof(struct oh_tree), OH_CACHE_LINE);
		double bits = 8.0 * (stats.summary_bytes - header) / stats.cells;

		if (design == FPHT)
			bits = 3 * (bits - MEMORY_PRECISION) + MEMORY_PRECISION;
		*per_key = bits + address_bits;
	}
	trial_close(&trial);
	return status;
}

static struct paper_row memory_row(double ours, double published, double theory)
{
	return (struct paper_row){
		.unit = "bits/key",
		.ours = ours,
		.runs = 1,
		.published = published,
		.theory = theory,
		.against_theory = true,
		.tolerance = MEMORY_TOLERANCE * theory,
		.note = "theory is the paper's formula with whole stages; at 1,024 keys it counts "
			"2.5",
	};
}

static int memory(const struct bench_args *args OH_UNUSED, struct oh_error *error)
{
	static const unsigned sizes[] = {10, 12, 16, 20};

	for (unsigned i = 0; i < OH_COUNT(sizes); i++) {
		double bits[DESIGNS];

		for (unsigned design = 0; design < DESIGNS; design++) {
			int status = measure_memory(design, sizes[i], &bits[design], error);
			struct paper_row row;

			if (status < 0)
				return status;
			row = memory_row(bits[design],
					 i ? PAPER_SILENT : designs[design].published / 1024,
					 memory_theory(design, sizes[i]));
			row.lower_is_better = true;
			row.plot = "yu-memory";
			row.series = designs[design].name;
			row.x = 1U << sizes[i];
			paper_report(&row, "memory/%s/%u", designs[design].name, 1U << sizes[i]);
		}
		for (unsigned design = 0; i == 0 && design < FPHT; design++) {
			struct paper_row row = memory_row(
				bits[design] / bits[FPHT], design == MBHT ? 3.0 : 2.1,
				memory_theory(design, sizes[i]) / memory_theory(FPHT, sizes[i]));

			row.unit = "times fpht's";
			paper_report(&row, "memory/%s-over-fpht", designs[design].name);
		}
	}
	return 0;
}

static int run(const struct bench_args *args, struct oh_error *error)
{
	static int (*const experiments[])(const struct bench_args *, struct oh_error *) = {
		yu_collapse, segmented, classifiers, mbht, memory, yu_goodput,
	};
	int status = 0;

	for (unsigned i = 0; i < OH_COUNT(experiments) && status == 0; i++)
		status = experiments[i](args, error);
	return status;
}

PAPER(.name = "yu",
      .title =
	      "Yu, Power and Memory Efficient Hashing Schemes for Some Network Applications (2009)",
      .run = run);
