/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * onehop-bench table: each engine beside rte_hash and the plain cuckoo table. All hold the same
 * keys, as many as 90% of the cells, and look up the same uniform trace in bursts of 64.
 */
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

#include "lib/base/clock.h"
#include "lib/base/mem.h"
#include "lib/base/number.h"
#include "lib/table/engine.h"
#include "tools/bench/bench.h"
#include "tools/bench/table/peer.h"

#define LOAD 0.9
#define FULL_LOAD 0.95 /* the capacity that gives a cuckoo table exactly the cells asked for */
#define TRACE_KEYS ((size_t)1 << 22)
#define SAMPLE_KEYS ((size_t)1 << 18) /* of the trace, for answers and reads */
#define TURN_SECONDS 0.04
#define MAIN_CELLS_LOG 20
#define SMALL_CELLS_LOG 16
#define MAIN_KEY_SIZE 8
#define PEER_NAME "rte_hash bulk"

static const char *cells_option, *key_option;

static const unsigned cells_logs[] = {MAIN_CELLS_LOG, SMALL_CELLS_LOG, 23};
static const struct key_kind {
	const char *name;
	unsigned size;
} key_kinds[] = {{"8", MAIN_KEY_SIZE}, {"ipv4", 13}, {"ipv6", 37}};

/*
 * These get every size and key. Unless named, the other engines get the main key and one size: the
 * main one or, since they are slow to fill, the smallest with --quick.
 */
static const char *const main_engines[] = {"emoma", "eht", "cuckoo"};

struct trace {
	uint8_t *keys;
	uint32_t answers[SAMPLE_KEYS];
};

/* One of our tables, in a store of its own. */
struct subject {
	const char *engine;
	struct oh_store *store;
	struct oh_table *table;
	double insert_rate;
};

struct setting {
	unsigned key_size;
	size_t cells, keys;
	unsigned rounds;
	bool all_engines;
	char suffix[24];
	struct trace hits, misses;
	struct peer *peer;
	double peer_insert_rate, peer_bytes;
	struct subject cuckoo;
};

/* A contender's place in a trace. `subject` is NULL for the peer. */
struct runner {
	const struct setting *setting;
	const struct subject *subject;
	const struct trace *trace;
	size_t at, turn;
};

/* The mixer is a bijection, so keys differ in their first word. */
static void make_key(uint64_t number, unsigned size, uint8_t *key)
{
	uint64_t words[OH_KEY_MAX / 8];

	for (unsigned i = 0; i * 8 < size; i++)
		words[i] = oh_hash_nth(number, i);
	memcpy(key, words, size);
}

static bool make_trace(const struct setting *setting, bool hits, struct trace *trace)
{
	struct oh_rng rng = {hits};

	trace->keys = oh_pages_alloc(TRACE_KEYS * setting->key_size, OH_PAGES_HOT);
	for (size_t i = 0; trace->keys && i < TRACE_KEYS; i++) {
		uint32_t number = hits ? oh_rng_below(&rng, setting->keys) : setting->keys + i;

		make_key(number, setting->key_size, trace->keys + i * setting->key_size);
		if (i < SAMPLE_KEYS)
			trace->answers[i] = hits ? number : OH_TABLE_MISS;
	}
	return trace->keys;
}

static int fill_peer(struct setting *setting, int socket, struct oh_error *error)
{
	size_t before = bench_eal_heap_used(socket);
	uint8_t key[OH_KEY_MAX];
	uint64_t start;

	setting->peer = peer_create(socket, setting->key_size, setting->cells, error);
	if (!setting->peer)
		return -ENOMEM;
	setting->peer_bytes = bench_eal_heap_used(socket) - before;
	start = oh_now();
	for (uint32_t number = 0; number < setting->keys; number++) {
		make_key(number, setting->key_size, key);
		if (peer_insert(setting->peer, key, number))
			return oh_fail(error, ENOSPC, "rte_hash refused key %u", number);
	}
	setting->peer_insert_rate = setting->keys / oh_seconds_since(start) / 1e6;
	return 0;
}

static bool fits_memory(const struct oh_table *table)
{
	struct oh_table_stats stats = oh_table_stats(table);

	return 3 * stats.online_bytes + stats.offline_bytes <
	       (size_t)sysconf(_SC_PHYS_PAGES) * getpagesize() / 2;
}

/* -E2BIG if the table would take more than half of the machine's memory. */
static int fill_subject(const struct setting *setting, struct subject *subject,
			struct oh_error *error)
{
	struct oh_table_params params = {setting->key_size, subject->engine,
					 FULL_LOAD * setting->cells, 1};
	uint8_t key[OH_KEY_MAX];
	uint64_t start;
	int result;

	subject->store = oh_store_create();
	if (!subject->store)
		return oh_fail_memory(error);
	result = oh_table_create(subject->store, &params, &subject->table, error);
	if (result)
		return result;
	if (!fits_memory(subject->table))
		return oh_fail(error, E2BIG, "it needs more than half of this machine's memory");
	start = oh_now();
	for (uint32_t number = 0; number < setting->keys; number++) {
		make_key(number, setting->key_size, key);
		result = oh_table_set(subject->table, key, number);
		if (result)
			return oh_fail(error, -result, "%s refused key %u: %s", subject->engine,
				       number, strerror(-result));
	}
	subject->insert_rate = setting->keys / oh_seconds_since(start) / 1e6;
	oh_store_sync(subject->store);
	return 0;
}

static void free_subject(struct subject *subject)
{
	oh_table_destroy(subject->table);
	oh_store_destroy(subject->store);
}

/*
 * A router's keys are in its cache, since it has just parsed them. So are every contender's here.
 */
OH_INLINE void prefetch_burst(const struct runner *runner)
{
	size_t size = runner->setting->key_size;

	for (size_t line = 0; line < size * OH_BURST / OH_CACHE_LINE; line++)
		oh_prefetch_far(runner->trace->keys + runner->at * size + line * OH_CACHE_LINE);
}

static uint64_t take_turn(void *context)
{
	struct runner *runner = context;
	const struct subject *subject = runner->subject;
	const struct oh_image *image = subject ? oh_store_published(subject->store) : NULL;
	oh_segment_id id = subject ? oh_table_id(subject->table) : OH_NO_SEGMENT;
	uint32_t values[OH_BURST];
	void *data[OH_BURST];

	for (size_t done = 0; done < runner->turn; done += OH_BURST) {
		const uint8_t *keys = runner->trace->keys + runner->at * runner->setting->key_size;

		runner->at = (runner->at + OH_BURST) % TRACE_KEYS;
		prefetch_burst(runner);
		if (subject)
			oh_table_lookup(image, id, keys, OH_BURST, values);
		else
			peer_lookup(runner->setting->peer, keys, data);
	}
	return runner->turn;
}

/* A slow engine's turn covers only a part of the trace, and its next turn goes on from there. */
static struct runner make_runner(const struct setting *setting, const struct subject *subject,
				 const struct trace *trace)
{
	struct runner runner = {setting, subject, trace, .turn = SAMPLE_KEYS};
	uint64_t start = oh_now();
	double rate = take_turn(&runner) / oh_seconds_since(start);

	runner.turn = oh_round_up(OH_MAX(rate * TURN_SECONDS, SAMPLE_KEYS), OH_BURST);
	return runner;
}

/* Counts the wrong answers, of the peer too, and what our lookups read. */
static uint64_t verify(const struct setting *setting, const struct subject *subject,
		       const struct trace *trace, struct oh_table_reads *reads)
{
	const struct oh_image *image = oh_store_published(subject->store);
	uint32_t quick[OH_BURST], counted[OH_BURST];
	void *data[OH_BURST];
	uint64_t wrong = 0;

	for (size_t at = 0; at < SAMPLE_KEYS; at += OH_BURST) {
		const uint8_t *keys = trace->keys + at * setting->key_size;
		uint64_t hits = peer_lookup(setting->peer, keys, data);

		oh_table_lookup(image, oh_table_id(subject->table), keys, OH_BURST, quick);
		oh_table_lookup_counted(image, oh_table_id(subject->table), keys, OH_BURST, counted,
					reads);
		for (unsigned i = 0; i < OH_BURST; i++) {
			uint32_t theirs = hits >> i & 1 ? (uintptr_t)data[i] : OH_TABLE_MISS;
			uint32_t answer = trace->answers[at + i];

			wrong += quick[i] != answer || counted[i] != answer || theirs != answer;
		}
	}
	return wrong;
}

static void race(const struct setting *setting, const struct subject *subject, bool hits)
{
	const struct trace *trace = hits ? &setting->hits : &setting->misses;
	struct runner runners[] = {make_runner(setting, subject, trace),
				   make_runner(setting, NULL, trace),
				   make_runner(setting, &setting->cuckoo, trace)};
	struct bench_contender contenders[OH_COUNT(runners)];
	struct oh_table_reads reads = {0};
	struct bench_row row = {"Mlookups/s", .peer_name = PEER_NAME};

	for (unsigned i = 0; i < OH_COUNT(runners); i++)
		contenders[i] = (struct bench_contender){.run = take_turn, .context = &runners[i]};
	bench_race(contenders, OH_COUNT(contenders), setting->rounds);
	row.ours = contenders[0].rate;
	row.peer = contenders[1].rate;
	row.wrong = verify(setting, subject, trace, &reads);
	row.extra = json_pack("{sf sf si sf}", "ratio_to_cuckoo", row.ours / contenders[2].rate,
			      "bucket_reads", (double)reads.buckets / reads.lookups,
			      "most_bucket_reads", reads.most_buckets, "summary_reads",
			      (double)reads.summary / reads.lookups);
	bench_report(&row, "%s/%s%s", subject->engine, hits ? "hit" : "miss", setting->suffix);
}

static void measure(const struct setting *setting, const struct subject *subject)
{
	struct oh_table_stats stats = oh_table_stats(subject->table);
	double keys = setting->keys;

	race(setting, subject, true);
	race(setting, subject, false);
	bench_report(&(struct bench_row){"Minserts/s", subject->insert_rate,
					 setting->peer_insert_rate, "rte_hash"},
		     "%s/insert%s", subject->engine, setting->suffix);
	bench_report(
		&(struct bench_row){
			"bytes/key", stats.online_bytes / keys, setting->peer_bytes / keys,
			"rte_hash", .lower_is_better = true,
			.extra = json_pack("{sf sf}", "summary_bits",
					   8 * stats.summary_bytes / keys, "total_bytes",
					   (3 * stats.online_bytes + stats.offline_bytes) / keys)},
		"%s/memory%s", subject->engine, setting->suffix);
}

static int run_engine(const struct setting *setting, const char *engine, struct oh_error *error)
{
	struct subject subject = {engine};
	int result = fill_subject(setting, &subject, error);

	if (!result)
		measure(setting, &subject);
	free_subject(&subject);
	if (result != -E2BIG)
		return result;
	bench_note("%s%s is left out: %s", engine, setting->suffix, error->message);
	return 0;
}

/* The `i`th engine to measure in a setting, or NULL past the last. */
static const char *engine_at(const struct bench_args *args, const struct setting *setting,
			     unsigned i)
{
	if (args->operand_count)
		return i < args->operand_count ? args->operands[i] : NULL;
	if (!setting->all_engines)
		return i < OH_COUNT(main_engines) ? main_engines[i] : NULL;
	return oh_engines[i] ? oh_engines[i]->name : NULL;
}

static int run_setting(const struct bench_args *args, int socket, unsigned cells_log,
		       const struct key_kind *kind, struct oh_error *error)
{
	struct setting *setting = oh_alloc(sizeof(*setting));
	int result, used = 0;

	if (!setting)
		return oh_fail_memory(error);
	setting->key_size = kind->size;
	setting->cells = (size_t)1 << cells_log;
	setting->keys = LOAD * setting->cells;
	setting->rounds = args->quick ? 3 : 7;
	setting->all_engines = kind->size == MAIN_KEY_SIZE &&
			       cells_log == (args->quick ? SMALL_CELLS_LOG : MAIN_CELLS_LOG);
	setting->cuckoo.engine = "cuckoo";
	if (cells_log != MAIN_CELLS_LOG)
		used = snprintf(setting->suffix, sizeof(setting->suffix), "/2^%u", cells_log);
	if (kind->size != MAIN_KEY_SIZE)
		snprintf(setting->suffix + used, sizeof(setting->suffix) - used, "/%s", kind->name);
	if (make_trace(setting, true, &setting->hits) &&
	    make_trace(setting, false, &setting->misses))
		result = fill_peer(setting, socket, error);
	else
		result = oh_fail_memory(error);
	if (!result)
		result = fill_subject(setting, &setting->cuckoo, error);
	for (unsigned i = 0; !result && engine_at(args, setting, i); i++)
		result = run_engine(setting, engine_at(args, setting, i), error);
	free_subject(&setting->cuckoo);
	peer_destroy(setting->peer);
	oh_pages_free(setting->hits.keys, TRACE_KEYS * kind->size, OH_PAGES_HOT);
	oh_pages_free(setting->misses.keys, TRACE_KEYS * kind->size, OH_PAGES_HOT);
	free(setting);
	return result;
}

/* `cells_log` stays 0 without --cells. */
static int check_usage(const struct bench_args *args, uint64_t *cells_log, struct oh_error *error)
{
	bool known_key = !key_option;

	for (unsigned i = 0; i < args->operand_count; i++)
		if (oh_table_engine_check(args->operands[i], error))
			return -BENCH_EUSAGE;
	if (cells_option && (!oh_parse_uint(cells_option, 23, cells_log) || *cells_log < 10))
		return oh_fail(error, BENCH_EUSAGE,
			       "--cells takes an exponent from 10 to 23, not '%s'", cells_option);
	for (unsigned i = 0; !known_key && i < OH_COUNT(key_kinds); i++)
		known_key = strcmp(key_option, key_kinds[i].name) == 0;
	return known_key ? 0
			 : oh_fail(error, BENCH_EUSAGE, "--key takes 8, ipv4 or ipv6, not '%s'",
				   key_option);
}

static int run(const struct bench_args *args, struct oh_error *error)
{
	uint64_t cells_log = 0;
	int result = check_usage(args, &cells_log, error);
	int socket = result ? result : bench_eal_heap((size_t)1 << 30, error);
	unsigned sizes = cells_log ? 1 : OH_COUNT(cells_logs) - args->quick;

	if (socket < 0)
		return socket;
	for (unsigned s = 0; s < sizes; s++)
		for (unsigned k = 0; !result && k < OH_COUNT(key_kinds); k++)
			if (key_option ? strcmp(key_option, key_kinds[k].name) == 0
				       : k == 0 || !args->quick)
				result = run_setting(args, socket,
						     cells_log ? cells_log : cells_logs[s],
						     &key_kinds[k], error);
	return result;
}

static const struct bench_option options[] = {
	{"cells", "N", "only tables of 2^N cells (else 2^20, 2^16 and, unless quick, 2^23)",
	 &cells_option},
	{"key", "KIND", "only 8-byte keys (8), or one family's 5-tuples (ipv4, ipv6)", &key_option},
	{NULL},
};

BENCH_SUITE(.name = "table", .summary = "exact-match engines beside rte_hash",
	    .operands = "[ENGINE[:OPTION=VALUE,...]]...", .options = options, .run = run);
