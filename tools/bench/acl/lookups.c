/* SPDX-License-Identifier: BSD-3-Clause */
/* Each side gets its packets parsed, in its own form and in cache, 128 at a time. */
#include "tools/bench/acl/lookups.h"

#include <netinet/in.h>

#include "lib/base/clock.h"
#include "lib/base/mem.h"

#define BURST OH_PACKETS_MAX
#define BURSTS 1024
#define SCANNED_PAIRS 2e8 /* of a packet and a rule: what checking by linear scan may take */
#define STRAY_TRIES 100000
#define TURN_SECONDS 0.02
#define EVERY_PACKET (~(oh_packet_set)0)

struct our_burst {
	uint32_t addresses[2][BURST], traits[BURST], heads[BURST];
};

struct trace {
	struct our_burst ours[BURSTS];
	struct acl_peer_key theirs[BURSTS][BURST];
	struct tuple tuples[BURSTS][BURST];
};

/* `peer` is NULL for ours. */
struct runner {
	const struct acl_subject *subject;
	const struct trace *trace;
	const struct acl_peer *peer;
	unsigned method;
	size_t at, turn; /* bursts */
};

static void put_tuple(struct our_burst *burst, unsigned i, const struct tuple *tuple)
{
	bool ports = tuple->protocol == IPPROTO_TCP || tuple->protocol == IPPROTO_UDP;

	burst->addresses[0][i] = tuple->addresses[0];
	burst->addresses[1][i] = tuple->addresses[1];
	burst->traits[i] = tuple->protocol << OH_TRAIT_PROTOCOL_SHIFT | OH_TRAIT_HEAD |
			   (ports ? OH_TRAIT_PORTS : 0);
	burst->heads[i] = (uint32_t)tuple->ports[0] << 16 | tuple->ports[1];
}

static void classify_ours(const struct acl_subject *subject, const struct our_burst *burst,
			  oh_packet_set asked, uint32_t *values)
{
	static const uint32_t lengths[BURST] OH_ALIGNED;
	struct oh_packets packets = {{burst->addresses[0], burst->addresses[1]},
				     .traits = burst->traits,
				     .heads = burst->heads,
				     .lengths = lengths};

	oh_classify(oh_store_published(subject->store), oh_classifier_id_of(subject->classifier),
		    &packets, asked, values);
}

uint32_t acl_look_up(const struct acl_subject *subject, const struct tuple *tuple)
{
	struct our_burst burst = {0};
	uint32_t values[BURST] = {0};

	put_tuple(&burst, 0, tuple);
	classify_ours(subject, &burst, 1, values);
	return values[0];
}

static void classify(const struct runner *runner, size_t at, uint32_t *values)
{
	const uint8_t *keys[BURST];

	if (!runner->peer) {
		classify_ours(runner->subject, &runner->trace->ours[at], EVERY_PACKET, values);
		return;
	}
	for (unsigned i = 0; i < BURST; i++)
		keys[i] = (const uint8_t *)&runner->trace->theirs[at][i];
	acl_peer_classify(runner->peer, keys, BURST, values);
}

static uint64_t take_turn(void *context)
{
	struct runner *runner = context;
	uint32_t values[BURST] OH_ALIGNED = {0};

	_Static_assert(sizeof(runner->trace->ours) == sizeof(runner->trace->theirs), "equal input");
	if (runner->peer)
		acl_peer_select(runner->peer, runner->method);
	for (size_t n = 0; n < runner->turn; n++) {
		size_t at = runner->at++ % BURSTS, next = (at + 1) % BURSTS;
		const char *coming = runner->peer ? (const void *)runner->trace->theirs[next]
						  : &runner->trace->ours[next];

		for (size_t offset = 0; offset < sizeof(struct our_burst); offset += OH_CACHE_LINE)
			__builtin_prefetch(coming + offset);
		classify(runner, at, values);
		bench_keep(values);
	}
	return runner->turn * BURST;
}

/* Sets the length of its turns, and returns its best rate in a few short ones. */
static double calibrate(struct runner *runner)
{
	double best = 0;

	runner->turn = BURSTS / 2;
	for (unsigned n = 0; n < 4; n++) {
		uint64_t start = oh_now();
		double rate = take_turn(runner) / oh_seconds_since(start);

		best = OH_MAX(best, rate);
	}
	runner->turn = OH_MAX(best * TURN_SECONDS / BURST, BURSTS);
	return best;
}

static struct runner fastest_method(struct runner runner)
{
	struct runner fastest = runner;
	double best = 0;

	for (runner.method = 0; runner.method < ACL_PEER_METHODS; runner.method++) {
		double rate = acl_peer_select(runner.peer, runner.method) ? calibrate(&runner) : 0;

		if (rate > best) {
			best = rate;
			fastest = runner;
		}
	}
	return fastest;
}

/* Our own answers pick the misses. If one is wrong, the others' answers will show it. */
static bool draw_tuple(const struct acl_subject *subject, bool hit, struct oh_rng *rng,
		       struct tuple *tuple)
{
	if (hit) {
		*tuple = rule_hit(&subject->rules[oh_rng_below(rng, subject->count)], rng);
		return true;
	}
	for (unsigned tries = 0; tries < STRAY_TRIES; tries++) {
		*tuple = rules_stray(subject->rules, subject->count, rng);
		if (!acl_look_up(subject, tuple))
			return true;
	}
	return false;
}

static bool fill_trace(const struct acl_subject *subject, bool hits, struct trace *trace)
{
	struct oh_rng rng = {hits};

	for (unsigned at = 0; at < BURSTS; at++) {
		for (unsigned i = 0; i < BURST; i++) {
			struct tuple *tuple = &trace->tuples[at][i];

			if (!draw_tuple(subject, hits, &rng, tuple))
				return false;
			put_tuple(&trace->ours[at], i, tuple);
			trace->theirs[at][i] = acl_peer_key(tuple);
		}
	}
	return true;
}

/* Compares ours with the others on the whole trace, and with a linear scan on its start. */
static uint64_t count_wrong(const struct runner *runners, unsigned count)
{
	const struct acl_subject *subject = runners->subject;
	uint64_t wrong = 0;

	for (size_t at = 0; at < BURSTS; at++) {
		uint32_t ours[BURST] = {0}, theirs[BURST];

		classify(&runners[0], at, ours);
		for (unsigned n = 1; n < count; n++) {
			classify(&runners[n], at, theirs);
			for (unsigned i = 0; i < BURST; i++)
				wrong += ours[i] != theirs[i];
		}
		for (unsigned i = 0; i < BURST && at * BURST * subject->count < SCANNED_PAIRS;
		     i++) {
			size_t first = rules_scan(subject->rules, subject->count,
						  &runners->trace->tuples[at][i]);

			wrong += ours[i] != (first < subject->count ? first + 1 : 0);
		}
	}
	return wrong;
}

static void race(const struct acl_subject *subject, const struct trace *trace, unsigned rounds,
		 struct bench_row *row)
{
	struct runner runners[1 + ACL_PEERS] = {{subject, trace}};
	struct bench_contender contenders[OH_COUNT(runners)];
	unsigned count = 1, best = 1;

	calibrate(&runners[0]);
	for (unsigned i = 0; i < ACL_PEERS; i++)
		if (subject->peers[i].context)
			runners[count++] =
				fastest_method((struct runner){subject, trace, &subject->peers[i]});
	for (unsigned i = 0; i < count; i++)
		contenders[i] = (struct bench_contender){.run = take_turn, .context = &runners[i]};
	bench_race(contenders, count, rounds);
	*row = (struct bench_row){"Mlookups/s", contenders[0].rate,
				  .wrong = count_wrong(runners, count)};
	if (count == 1)
		return;
	for (unsigned i = 2; i < count; i++)
		best = contenders[i].rate > contenders[best].rate ? i : best;
	row->peer = contenders[best].rate;
	row->peer_name = "rte_acl";
	row->extra =
		json_pack("{ss sb}", "peer_method", acl_peer_method_names[runners[best].method],
			  "peer_roomy", runners[best].peer != subject->peers);
}

int acl_race_lookups(const struct acl_subject *subject, bool hits, unsigned rounds,
		     struct bench_row *row, struct oh_error *error)
{
	struct trace *trace = oh_pages_alloc(sizeof(*trace), OH_PAGES_HOT);
	int rc = 0;

	if (!trace)
		return oh_fail_memory(error);
	if (fill_trace(subject, hits, trace))
		race(subject, trace, rounds, row);
	else
		rc = oh_fail(error, ENOENT, "found no packet that misses all %zu rules",
			     subject->count);
	oh_pages_free(trace, sizeof(*trace), OH_PAGES_HOT);
	return rc;
}
