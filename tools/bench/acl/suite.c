/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * onehop-bench acl: the classifier beside rte_acl. Each row takes the better of two builds of the
 * peer, and a row of lookups the fastest of its methods too.
 */
#include <stdlib.h>

#include "lib/base/clock.h"
#include "tools/bench/acl/lookups.h"
#include "tools/bench/lpm/only.h"

#define SEED 1
#define CHANGES 2000
#define PUBLISH_EVERY OH_MILLISECOND
/* DPDK writes to all of a heap, so it is no larger than the tries may be. */
#define PEER_HEAP(rules) OH_MIN(((size_t)64 << 20) + ((rules) << 18), (size_t)3 << 29)
#define QUICK_SIZES 2
#define USUAL_SIZES 4

static const char *only, *style_option, *alone, *million;

static const struct size {
	const char *name;
	size_t count;
} sizes[] = {{"100", 100}, {"1k", 1000}, {"10k", 10000}, {"100k", 100000}, {"1m", 1000000}};

enum row {
	ROW_BUILD,
	ROW_MEMORY,
	ROW_HITS,
	ROW_MISSES,
	ROW_CHANGE,
	ROWS
};

static struct oh_text row_name(enum row row, const struct size *size)
{
	static const char *const formats[ROWS] = {"build/%s", "memory/%s", "lookup/%s",
						  "lookup/%s/miss", "change/%s"};
	struct oh_text name;

	snprintf(name.s, sizeof(name.s), formats[row], size->name);
	return name;
}

static int set_rule(struct acl_subject *subject, size_t index, struct oh_error *error)
{
	struct oh_range protocol;
	struct oh_match match = rule_match(&subject->rules[index], &protocol);

	return oh_classifier_set(subject->classifier, index, index + 1, &match, 1, error);
}

/* The least that either build of the peer took, in time or in memory. */
static void compare_builds(const struct acl_subject *subject, bool memory, struct bench_row *row)
{
	row->lower_is_better = true;
	for (const struct acl_peer *peer = subject->peers; peer < subject->peers + ACL_PEERS;
	     peer++) {
		double cost =
			memory ? (double)peer->bytes / subject->count : peer->build_seconds * 1e3;

		if (peer->context && (!row->peer_name || cost < row->peer)) {
			row->peer = cost;
			row->peer_name = "rte_acl";
		}
	}
}

/* As the daemon loads a list: it publishes now and then, and must never pause for long. */
static int build(struct acl_subject *subject, struct bench_row *row, struct oh_error *error)
{
	uint64_t start = oh_now(), step = start, longest = 0;
	int rc = 0;

	subject->store = oh_store_create();
	subject->pool = subject->store ? oh_classifier_pool_create(subject->store) : NULL;
	subject->classifier =
		subject->pool ? oh_classifier_create(subject->pool, subject->count) : NULL;
	if (!subject->classifier)
		return oh_fail_memory(error);
	for (size_t i = 0; !rc && i < subject->count; i++) {
		rc = set_rule(subject, i, error);
		if (i + 1 == subject->count || oh_now() - step > PUBLISH_EVERY) {
			uint64_t now;

			oh_store_sync(subject->store);
			now = oh_now();
			longest = OH_MAX(longest, now - step);
			step = now;
		}
	}
	*row = (struct bench_row){
		"ms", oh_seconds_since(start) * 1e3,
		.extra = json_pack("{sf}", "longest_step_ms", (double)longest / OH_MILLISECOND)};
	compare_builds(subject, false, row);
	return rc;
}

static void measure_memory(const struct acl_subject *subject, struct bench_row *row)
{
	struct oh_classifier_stats stats = oh_classifier_stats(subject->classifier);
	double all = oh_store_stats(subject->store).bytes + stats.offline_bytes;

	*row = (struct bench_row){
		"bytes/rule", (double)stats.online_bytes / subject->count,
		.extra = json_pack("{sf sI sI}", "total_bytes", all / subject->count, "groups",
				   (json_int_t)stats.groups, "scanned", (json_int_t)stats.scanned)};
	compare_builds(subject, true, row);
}

/* Removes a rule and puts it back. Each is timed until it is published, and then looked up. */
static int measure_changes(struct acl_subject *subject, struct bench_row *row,
			   struct oh_error *error)
{
	struct oh_rng rng = {SEED};
	double times[CHANGES];
	size_t index = 0;
	int rc = 0;

	*row = (struct bench_row){"ms"};
	for (unsigned n = 0; !rc && n < CHANGES; n++) {
		bool adding = n % 2;
		uint64_t start = oh_now();
		struct tuple tuple;
		size_t first;

		if (adding) {
			rc = set_rule(subject, index, error);
		} else {
			index = oh_rng_below(&rng, subject->count);
			oh_classifier_remove(subject->classifier, index);
		}
		oh_store_sync(subject->store);
		times[n] = oh_seconds_since(start) * 1e3;

		tuple = rule_hit(&subject->rules[index], &rng);
		first = rules_scan(subject->rules, subject->count, &tuple);
		if (first == index && !adding)
			first += 1 + rules_scan(subject->rules + index + 1,
						subject->count - index - 1, &tuple);
		row->wrong +=
			acl_look_up(subject, &tuple) != (first < subject->count ? first + 1 : 0);
	}
	if (rc)
		return rc;
	row->ours = bench_median(times, CHANGES);
	row->extra = json_pack("{sf}", "longest_ms", times[CHANGES - 1]);
	compare_builds(subject, false, row);
	return 0;
}

static int measure(struct acl_subject *subject, const struct size *size, unsigned rounds,
		   struct oh_error *error)
{
	int rc = 0;

	for (enum row kind = ROW_BUILD; !rc && kind < ROWS; kind++) {
		bool wanted = only_matches(only, row_name(kind, size).s);
		struct bench_row row = {0};

		if (kind == ROW_BUILD)
			rc = build(subject, &row, error);
		else if (kind == ROW_MEMORY)
			measure_memory(subject, &row);
		else if (wanted && kind == ROW_CHANGE)
			rc = measure_changes(subject, &row, error);
		else if (wanted)
			rc = acl_race_lookups(subject, kind == ROW_HITS, rounds, &row, error);
		if (wanted && !rc)
			bench_report(&row, "%s", row_name(kind, size).s);
		else
			json_decref(row.extra);
	}
	return rc;
}

static int run_size(const struct size *size, enum rule_style style, bool with_peer, unsigned rounds,
		    struct oh_error *error)
{
	int socket = with_peer ? bench_eal_heap(PEER_HEAP(size->count), error) : 0, rc;
	struct acl_subject subject = {.count = size->count};

	if (socket < 0)
		return socket;
	subject.rules = rules_make(style, size->count, SEED);
	if (!subject.rules)
		return oh_fail_memory(error);
	for (unsigned i = 0; with_peer && i < ACL_PEERS; i++) {
		struct oh_error why;

		if (acl_peer_build(&subject.peers[i], subject.rules, size->count, i, socket, &why))
			bench_note("%s%s", why.message, i ? " (into larger tries)" : "");
	}
	rc = measure(&subject, size, rounds, error);
	for (unsigned i = 0; i < ACL_PEERS; i++)
		acl_peer_free(&subject.peers[i]);
	oh_classifier_destroy(subject.classifier);
	oh_classifier_pool_destroy(subject.pool);
	oh_store_destroy(subject.store);
	free(subject.rules);
	return rc;
}

static bool is_wanted(const struct size *size)
{
	for (enum row row = ROW_BUILD; row < ROWS; row++)
		if (only_matches(only, row_name(row, size).s))
			return true;
	return false;
}

static int run(const struct bench_args *args, struct oh_error *error)
{
	unsigned count = only ? USUAL_SIZES : args->quick ? QUICK_SIZES : USUAL_SIZES;
	enum rule_style style = RULES_MIXED;
	int rc = 0;
	bool any = false;

	while (style_option && strcmp(style_option, rule_style_names[style]) != 0)
		if (++style == RULE_STYLES)
			return oh_fail(error, BENCH_EUSAGE,
				       "--style takes mixed, acl, fw or ipc, not '%s'",
				       style_option);
	for (unsigned i = 0; !rc && i < OH_COUNT(sizes); i++) {
		if (!(i < count || (i == USUAL_SIZES && million)) || !is_wanted(&sizes[i]))
			continue;
		any = true;
		rc = run_size(&sizes[i], style, !alone && i < USUAL_SIZES, args->quick ? 5 : 15,
			      error);
	}
	return any ? rc : oh_fail(error, BENCH_EUSAGE, "no row matches '%s'", only);
}

static const struct bench_option options[] = {
	{"only", "PATTERN", "only the rows whose names match, such as 'lookup/10k*'", &only},
	{"style", "STYLE", "rules like those of acl, fw or ipc (else mixed)", &style_option},
	{"alone", NULL, "without rte_acl, which takes a minute and 6 GiB for long lists", &alone},
	{"million", NULL, "a million rules too, without rte_acl", &million},
	{NULL},
};

BENCH_SUITE(.name = "acl", .summary = "access lists beside rte_acl", .options = options,
	    .run = run);
