/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * onehop-bench forward: the real onehopd, packet to packet, beside DPDK's l3fwd and testpmd. Each
 * row is a race between two programs, which take short turns on the same CPU with the same packets.
 */
#include <rte_cycles.h>

#include "lib/base/clock.h"
#include "lib/base/number.h"
#include "tools/bench/bench.h"
#include "tools/bench/forward/churn.h"
#include "tools/bench/forward/rows.h"

#define TURN_SECONDS 0.1
#define ROUNDS 31
#define QUICK_ROUNDS 9
#define HEAT_ROUNDS 3
#define PEER_BURST 64 /* l3fwd is no faster with another, from 32 to 256 */
#define IDLE_SECONDS 1.0

struct session {
	struct lab lab;
	struct program programs[ENTRANTS], baseline;
	bool wanted[ROWS_MAX];
	double ratios[ROWS_MAX]; /* of the rows that have run */
	unsigned rounds;
	uint64_t start, start_cycles;
};

/* What one side of a race has done. */
struct score {
	double mpps[ROUNDS];
	unsigned rounds;
	uint64_t checked, wrong;
};

static const char *only, *no_peer, *peer_burst, *baseline, *updates, *command;

static const struct bench_option options[] = {
	{"only", "ROW,...", "run these rows alone, such as ipv4,ipv4/churn", &only},
	{"no-peer", NULL, "leave out l3fwd and testpmd", &no_peer},
	{"peer-burst", "N", "build l3fwd for bursts of N packets, not its fastest", &peer_burst},
	{"baseline", "PROGRAM", "race every row against this other build of onehopd", &baseline},
	{"updates", "FILE", "take the churn from this BGP stream (MRT)", &updates},
	{"command", "LINE", "add this line to onehopd's configuration", &command},
	{0},
};

static int refuse_row(const char *name, size_t length, struct oh_error *error)
{
	char known[1024] = "";

	for (unsigned i = 0; rows[i].name; i++)
		snprintf(known + strlen(known), sizeof(known) - strlen(known), " %s", rows[i].name);
	bench_note("the rows are%s", known);
	return oh_fail(error, BENCH_EUSAGE, "unknown row \"%.*s\"", (int)length, name);
}

static int choose_rows(bool *wanted, bool quick, struct oh_error *error)
{
	for (unsigned i = 0; !only && rows[i].name; i++)
		wanted[i] = rows[i].flags & ROW_QUICK || !quick;
	for (const char *name = only; name;) {
		size_t length = strcspn(name, ",");
		unsigned i = 0;

		while (strlen(rows[i].name) != length || strncmp(rows[i].name, name, length) != 0)
			if (!rows[++i].name)
				return refuse_row(name, length, error);
		wanted[i] = true;
		name = name[length] ? name + length + 1 : NULL;
	}
	return 0;
}

/* Readies the row's traffic. Returns why it cannot run, or NULL. */
static const char *prepare(struct lab *lab, const struct row *row)
{
	if (traffic_has(&row->traffic, OH_IPV4) && !lab->workload.count[OH_IPV4])
		return "the table has no IPv4 route";
	if (traffic_has(&row->traffic, OH_IPV6) && !lab->workload.count[OH_IPV6])
		return "the table has no IPv6 route";
	if (row->peer == ONEHOPD && !lab->workload.count[OH_IPV4])
		return "the table has no IPv4 route to compare with";
	if (entrants[row->ours].more_workers && lab->cpus[0] == lab->cpus[1])
		return "it needs two CPUs";
	if (!traffic_aim(&row->traffic, &entrants[row->ours].network, lab))
		return "the table has no address for its traffic";
	return NULL;
}

static int start(const struct lab *lab, enum entrant_id entrant, struct program *program,
		 struct oh_error *error)
{
	int rc = 0;

	if (program->pid)
		return 0;
	program->name = program->baseline ? "baseline" : entrants[entrant].name;
	program->kind = entrants[entrant].kind;
	program->workers = 1 + entrants[entrant].more_workers;
	program->network = &entrants[entrant].network;
	if (program->kind == PROGRAM_L3FWD)
		return l3fwd_start(program, lab, error);
	if (program->kind == PROGRAM_TESTPMD)
		return testpmd_start(program, lab, error);
	if (program->network->extra == NETWORK_CHURN)
		rc = churn_create(&lab->workload, updates, &program->churn, error);
	return rc < 0 ? rc : router_start(program, lab, error);
}

/* Starts both sides, which load their tables at the same time. `*peer` is NULL if there is none. */
static int line_up(struct session *session, const struct row *row, struct program **peer,
		   struct oh_error *error)
{
	bool foreign = entrants[row->peer].kind != PROGRAM_ONEHOPD;
	int rc = 0;

	*peer = NULL;
	if (baseline) {
		*peer = &session->baseline;
		program_end(*peer);
		(*peer)->baseline = baseline;
		rc = start(&session->lab, row->ours, *peer, error);
	} else if (row->peer != NOBODY && !(foreign && no_peer)) {
		rc = start(&session->lab, row->peer, &session->programs[row->peer], error);
		if (rc == 0)
			*peer = &session->programs[row->peer];
		if (rc == -ENOPKG)
			bench_note("%s has no peer: %s", row->name, error->message);
	}
	if (rc == 0 || rc == -ENOPKG)
		rc = start(&session->lab, row->ours, &session->programs[row->ours], error);
	if (rc == 0)
		rc = program_await(&session->programs[row->ours], &session->lab, error);
	if (rc == 0 && *peer)
		rc = program_await(*peer, &session->lab, error);
	return rc;
}

static int take_turn(struct session *session, struct program *program,
		     const struct traffic *traffic, struct score *score, struct oh_error *error)
{
	struct turn turn;
	int rc = program_take_turn(program, &session->lab, traffic, TURN_SECONDS, &turn, error);

	score->mpps[score->rounds++] = turn.mpps;
	score->checked += turn.checked;
	score->wrong += turn.wrong;
	return rc;
}

/* Cycles of the time-stamp counter, which need not tick at the core's own clock. */
static double cycles_a_packet(const struct session *session, double mpps, unsigned workers)
{
	double hertz =
		(double)(rte_rdtsc() - session->start_cycles) / oh_seconds_since(session->start);

	return mpps > 0 ? workers * hertz / (mpps * 1e6) : 0;
}

static struct bench_row result_of(const struct row *row, const struct program *peer,
				  struct score *our_score, struct score *peer_score)
{
	return (struct bench_row){
		.unit = "Mpps",
		.ours = bench_paired_rate(our_score->mpps, our_score->mpps, our_score->rounds),
		.peer = bench_paired_rate(peer_score->mpps, our_score->mpps, our_score->rounds),
		.peer_name = baseline ? "baseline"
			     : peer   ? entrants[row->peer].as_peer
				      : NULL,
		.wrong = our_score->wrong + peer_score->wrong,
	};
}

/* Under a `name` that is not its own, the row is named as the "kind". */
static void report(const struct session *session, const struct row *row, const char *name,
		   struct bench_row *result, uint64_t checked)
{
	const struct program *ours = &session->programs[row->ours];

	result->extra = json_pack(
		"{sf sf sI}", "cycles", cycles_a_packet(session, result->ours, ours->workers),
		"peer_cycles", cycles_a_packet(session, result->peer, ours->workers), "checked",
		(json_int_t)checked);
	if (ours->churn)
		json_object_set_new(result->extra, "updates_per_s",
				    json_integer((json_int_t)churn_rate(ours->churn)));
	if (name != row->name)
		json_object_set_new(result->extra, "kind", json_string(row->name));
	bench_report(result, "%s", name);
}

/* Without a `name` to report it under, it is a short heat. */
static int race(struct session *session, const struct row *row, const char *name,
		struct program *peer, struct oh_error *error)
{
	static const struct traffic plain = {FEED_IPV4};
	struct score our_score = {0}, peer_score = {0};
	struct bench_row result;
	int rc = 0;

	while (rc == 0 && our_score.rounds < (name ? session->rounds : HEAT_ROUNDS)) {
		rc = take_turn(session, &session->programs[row->ours], &row->traffic, &our_score,
			       error);
		if (rc == 0 && peer)
			rc = take_turn(session, peer,
				       row->peer == ONEHOPD && !baseline ? &plain : &row->traffic,
				       &peer_score, error);
	}
	if (rc < 0)
		return rc;
	result = result_of(row, peer, &our_score, &peer_score);
	session->ratios[row - rows] = peer ? result.ours / result.peer : 0;
	if (peer && peer_score.wrong)
		bench_note("%s: %ju of the wrong packets are %s's", row->name,
			   (uintmax_t)peer_score.wrong, peer->name);
	if (name || result.wrong)
		report(session, row, name ? name : row->name, &result, our_score.checked);
	return 0;
}

static int report_idle(struct session *session, const struct row *row, struct oh_error *error)
{
	double share;
	int rc = program_measure_idle(&session->programs[row->ours], &session->lab, IDLE_SECONDS,
				      &share, error);

	if (rc == 0)
		bench_report(&(struct bench_row){.unit = "% of a core", .ours = 100 * share}, "%s",
			     row->name);
	return rc;
}

/* Ends the programs that no row from `next` on needs: each holds a table. */
static void dismiss(struct session *session, unsigned next)
{
	bool needed[ENTRANTS] = {0};

	for (unsigned i = next; rows[i].name; i++)
		if (session->wanted[i])
			needed[rows[i].ours] = needed[rows[i].peer] = true;
	for (enum entrant_id entrant = 0; entrant < ENTRANTS; entrant++)
		if (!needed[entrant])
			program_end(&session->programs[entrant]);
}

static int run_row(struct session *session, const struct row *row, const char *name,
		   struct oh_error *error)
{
	const char *obstacle = prepare(&session->lab, row);
	struct program *peer;
	int rc;

	if (obstacle) {
		bench_note("%s is left out: %s", row->name, obstacle);
		return 0;
	}
	rc = line_up(session, row, &peer, error);
	if (rc < 0)
		return rc;
	return row->traffic.mode == FEED_SILENT ? report_idle(session, row, error)
						: race(session, row, name, peer, error);
}

/* Holds a heat for each hostile row that has not run, and then races the slowest of them all. */
static int run_worst(struct session *session, const char *name, struct oh_error *error)
{
	const double *ratios = session->ratios;
	int rc = 0, slowest = -1;

	for (int i = 0; rc == 0 && rows[i].name; i++) {
		if (!(rows[i].flags & ROW_HOSTILE))
			continue;
		if (ratios[i] == 0)
			rc = run_row(session, &rows[i], NULL, error);
		if (ratios[i] > 0 && (slowest < 0 || ratios[i] < ratios[slowest]))
			slowest = i;
	}
	return rc < 0 || slowest < 0 ? rc : run_row(session, &rows[slowest], name, error);
}

static int run(const struct bench_args *args, struct oh_error *error)
{
	struct session session = {
		.rounds = args->quick ? QUICK_ROUNDS : ROUNDS,
		.start = oh_now(),
		.start_cycles = rte_rdtsc(),
	};
	const struct workload *workload = &session.lab.workload;
	int rc = choose_rows(session.wanted, args->quick, error);
	uint64_t burst = PEER_BURST;

	if (rc < 0)
		return rc;
	if (peer_burst && (!oh_parse_uint(peer_burst, 256, &burst) || burst == 0 || burst % 4))
		return oh_fail(error, BENCH_EUSAGE,
			       "--peer-burst takes a multiple of 4, up to 256");
	rc = lab_open(&session.lab, args->routes, error);
	session.lab.command = command;
	session.lab.peer_burst = burst;
	if (rc == 0)
		bench_note("%zu IPv4 and %zu IPv6 routes: %s", workload->count[OH_IPV4],
			   workload->count[OH_IPV6], workload->origin);
	for (unsigned i = 0; rc == 0 && rows[i].name; i++) {
		if (session.wanted[i])
			rc = rows[i].flags & ROW_WORST
				     ? run_worst(&session, rows[i].name, error)
				     : run_row(&session, &rows[i], rows[i].name, error);
		dismiss(&session, i + 1);
	}
	dismiss(&session, ROWS_MAX - 1);
	program_end(&session.baseline);
	lab_close(&session.lab);
	return rc;
}

BENCH_SUITE(.name = "forward", .summary = "onehopd beside l3fwd and testpmd, packet to packet",
	    .options = options, .run = run);
