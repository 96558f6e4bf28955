/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * onehop-bench filter: our filters beside both of rte_member's, on IPv4 addresses in bursts of 64.
 * The peer of a row is the faster of the two. Its Bloom filter is asked for the false-positive rate
 * of the row; its hash table has one rate only.
 */
#include <rte_errno.h>
#include <rte_member.h>

#include "lib/base/clock.h"
#include "lib/base/cpu.h"
#include "lib/filter/filter.h"
#include "tools/bench/filter/keys.h"

#define MAIN_SIZE 1000000
#define PEER_HEAP ((size_t)1 << 30)
#define THESIS_RATE 0.004

/* A row: the default filter as it is shipped, then each kind at one rate. */
static const struct {
	const char *name;
	enum oh_filter_kind kind;
	double rate;
} rows[] = {
	{"default", OH_FILTER_BLOCKED, OH_FILTER_DEFAULT_RATE},
	{"blocked", OH_FILTER_BLOCKED, THESIS_RATE},
	{"bloom", OH_FILTER_BLOOM, THESIS_RATE},
	{"cuckoo", OH_FILTER_CUCKOO, THESIS_RATE},
	{"xor", OH_FILTER_XOR, THESIS_RATE},
	{"fuse", OH_FILTER_FUSE, THESIS_RATE},
};

enum {
	PEER_TABLE = OH_COUNT(rows),
	PEER_BLOOM_DEFAULT,
	PEER_BLOOM_THESIS,
	ENTRANTS,
};

struct entrant {
	const struct keys *keys;
	struct oh_filter *ours;
	struct rte_member_setsum *peer;
	double build_seconds, bits_per_key, false_positives;
	uint64_t false_negatives;
};

static void ask_peer(const struct entrant *entrant, const uint32_t *keys, member_set_t *sets)
{
	const void *pointers[OH_BURST];

	for (unsigned i = 0; i < OH_BURST; i++)
		pointers[i] = &keys[i];
	rte_member_lookup_bulk(entrant->peer, pointers, OH_BURST, sets);
}

static uint64_t run_turn(void *context)
{
	const struct entrant *entrant = context;

	for (size_t i = 0; i < TRACE_KEYS; i += OH_BURST) {
		member_set_t sets[OH_BURST];
		uint64_t hits;

		if (entrant->ours) {
			hits = oh_filter_query(entrant->ours, entrant->keys->trace + i, OH_BURST);
			bench_keep(&hits);
		} else {
			ask_peer(entrant, entrant->keys->trace + i, sets);
			bench_keep(sets);
		}
	}
	return TRACE_KEYS;
}

static uint64_t answers(const struct entrant *entrant, const uint32_t *keys)
{
	member_set_t sets[OH_BURST];
	uint64_t hits = 0;

	if (entrant->ours)
		return oh_filter_query(entrant->ours, keys, OH_BURST);
	ask_peer(entrant, keys, sets);
	for (unsigned i = 0; i < OH_BURST; i++)
		hits |= (uint64_t)(sets[i] != RTE_MEMBER_NO_MATCH) << i;
	return hits;
}

static void grade(struct entrant *entrant)
{
	uint64_t absent = 0, passed = 0;

	for (size_t i = 0; i < TRACE_KEYS; i += OH_BURST) {
		uint64_t hits = answers(entrant, entrant->keys->trace + i);
		uint64_t listed = entrant->keys->listed[i / OH_BURST];

		entrant->false_negatives += __builtin_popcountll(listed & ~hits);
		passed += __builtin_popcountll(hits & ~listed);
		absent += __builtin_popcountll(~listed);
	}
	entrant->false_positives = (double)passed / absent;
}

static int build_ours(struct entrant *entrant, unsigned row, struct oh_error *error)
{
	struct oh_filter_params params = {rows[row].kind, sizeof(uint32_t), rows[row].rate,
					  .seed = 1};
	int rc = oh_filter_build(&params, entrant->keys->members, entrant->keys->count,
				 &entrant->ours, error);

	if (rc == 0)
		entrant->bits_per_key = oh_filter_bits_per_key(entrant->ours);
	return rc;
}

static bool fill_peer(const struct entrant *entrant)
{
	for (size_t i = 0; i < entrant->keys->count; i++)
		if (rte_member_add(entrant->peer, &entrant->keys->members[i], 1) < 0)
			return false;
	return true;
}

/* The smallest that takes every key: the table's size is a power of two, and it may fill early. */
static int build_peer(struct entrant *entrant, unsigned which, int heap, struct oh_error *error)
{
	size_t before = bench_eal_heap_used(heap);
	char name[RTE_MEMBER_NAMESIZE];
	struct rte_member_parameters params = {
		.name = name,
		.type = which == PEER_TABLE ? RTE_MEMBER_TYPE_HT : RTE_MEMBER_TYPE_VBF,
		.num_keys = entrant->keys->count,
		.key_len = sizeof(uint32_t),
		.num_set = 1,
		.false_positive_rate =
			which == PEER_BLOOM_THESIS ? THESIS_RATE : OH_FILTER_DEFAULT_RATE,
		.prim_hash_seed = 0x2545f491,
		.sec_hash_seed = 0x9e3779b9,
		.socket_id = heap,
	};

	snprintf(name, sizeof(name), "peer%u", which);
	for (;; params.num_keys *= 2) {
		entrant->peer = rte_member_create(&params);
		if (!entrant->peer)
			return oh_fail(error, EIO, "cannot create an rte_member: %s",
				       rte_strerror(rte_errno));
		if (fill_peer(entrant))
			break;
		rte_member_free(entrant->peer);
	}
	entrant->bits_per_key = 8.0 * (bench_eal_heap_used(heap) - before) / entrant->keys->count;
	return 0;
}

static void report(const struct entrant *entrants, const struct bench_contender *results,
		   unsigned row)
{
	unsigned bloom = rows[row].rate == THESIS_RATE ? PEER_BLOOM_THESIS : PEER_BLOOM_DEFAULT;
	unsigned best = results[bloom].rate > results[PEER_TABLE].rate ? bloom : PEER_TABLE;
	const struct entrant *ours = &entrants[row], *peer = &entrants[best];

	bench_report(
		&(struct bench_row){
			.unit = "Mqueries/s",
			.ours = results[row].rate,
			.peer = results[best].rate,
			.peer_name = best == PEER_TABLE ? "rte_member ht" : "rte_member vbf",
			.wrong = ours->false_negatives,
			.extra = json_pack(
				"{sI sf sf sf sf sf sf sf}", "keys", (json_int_t)ours->keys->count,
				"bits_per_key", ours->bits_per_key, "false_positive_rate",
				ours->false_positives, "theory", oh_filter_rate(ours->ours),
				"build_seconds", ours->build_seconds, "peer_bits_per_key",
				peer->bits_per_key, "peer_false_positive_rate",
				peer->false_positives, "peer_build_seconds", peer->build_seconds),
		},
		"%s%s", rows[row].name, ours->keys->suffix);
}

static int compare(const struct keys *keys, int heap, unsigned rounds, struct oh_error *error)
{
	struct bench_contender contenders[ENTRANTS];
	struct entrant entrants[ENTRANTS] = {0};
	int rc = 0;

	for (unsigned i = 0; i < ENTRANTS && rc == 0; i++) {
		uint64_t start = oh_now();

		entrants[i].keys = keys;
		rc = i < OH_COUNT(rows) ? build_ours(&entrants[i], i, error)
					: build_peer(&entrants[i], i, heap, error);
		entrants[i].build_seconds = oh_seconds_since(start);
		contenders[i] = (struct bench_contender){.run = run_turn, .context = &entrants[i]};
		if (rc == 0)
			grade(&entrants[i]);
	}
	if (rc == 0) {
		bench_race(contenders, ENTRANTS, rounds);
		for (unsigned row = 0; row < OH_COUNT(rows); row++)
			report(entrants, contenders, row);
	}
	for (unsigned i = 0; i < ENTRANTS; i++) {
		oh_filter_free(entrants[i].ours);
		rte_member_free(entrants[i].peer);
	}
	return rc;
}

static int run(const struct bench_args *args, struct oh_error *error)
{
	static const struct {
		const char *suffix;
		size_t size;
		bool attack;
	} loads[] = {
		{"", MAIN_SIZE, true},
		{"/unlisted", MAIN_SIZE, false},
		{"/100000", MAIN_SIZE / 10, true},
		{"/10000000", MAIN_SIZE * 10, true},
	};
	unsigned rounds = args->quick ? 3 : 7;
	int heap = bench_eal_heap(PEER_HEAP, error), rc = 0;

	if (heap < 0)
		return heap;
	bench_note("%s kernels; half of the queries are listed, except in /unlisted",
		   oh_isa_name(oh_isa()));
	for (unsigned i = 0; i < (args->quick ? 1 : OH_COUNT(loads)) && rc == 0; i++) {
		struct keys keys;

		rc = keys_make(&keys, loads[i].size, loads[i].attack, error);
		if (rc < 0)
			return rc;
		keys.suffix = loads[i].suffix;
		rc = compare(&keys, heap, rounds, error);
		if (rc == 0 && keys.count == MAIN_SIZE)
			rc = filter_bench_xdp(&keys, rounds, error);
		keys_free(&keys);
	}
	return rc;
}

BENCH_SUITE(.name = "filter", .summary = "filters beside rte_member, and XDP beside an LPM trie",
	    .run = run);
