/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * onehop-bench forward: the real onehopd, packet to packet, beside DPDK's l3fwd and testpmd. Each
 * row is a race between two programs, which take short turns on the same CPU with the same packets.
 */
#include <rte_cycles.h>

#include "lib/base/clock.h"
#include "tools/bench/bench.h"
#include "tools/bench/forward/churn.h"
#include "tools/bench/forward/program.h"

#define TURN_SECONDS 0.1
#define ROUNDS 31
#define QUICK_ROUNDS 9
#define IDLE_SECONDS 1.0

enum entrant {
	NOBODY,
	ONEHOPD,
	ONEHOPD_DIRECT,
	ONEHOPD_CHURN,
	ONEHOPD_BLOCKLIST,
	ONEHOPD_FLOWS,
	ONEHOPD_TWO,
	L3FWD,
	L3FWD_TWO,
	TESTPMD,
	ENTRANTS,
};

static const struct {
	const char *name, *as_peer;
	enum program_kind kind;
	unsigned workers;
	enum router_load load;
} entrants[ENTRANTS] = {
	[ONEHOPD] = {"onehopd", "onehopd ipv4", PROGRAM_ONEHOPD, 1, ROUTER_PLAIN},
	[ONEHOPD_DIRECT] = {"onehopd-direct", NULL, PROGRAM_ONEHOPD, 1, ROUTER_DIRECT},
	[ONEHOPD_CHURN] = {"onehopd-churn", NULL, PROGRAM_ONEHOPD, 1, ROUTER_CHURN},
	[ONEHOPD_BLOCKLIST] = {"onehopd-blocklist", NULL, PROGRAM_ONEHOPD, 1, ROUTER_BLOCKLIST},
	[ONEHOPD_FLOWS] = {"onehopd-flows", NULL, PROGRAM_ONEHOPD, 1, ROUTER_FLOWS},
	[ONEHOPD_TWO] = {"onehopd-2", NULL, PROGRAM_ONEHOPD, 2, ROUTER_PLAIN},
	[L3FWD] = {"l3fwd", "l3fwd fib", PROGRAM_L3FWD, 1},
	[L3FWD_TWO] = {"l3fwd-2", "l3fwd fib, 2 lcores", PROGRAM_L3FWD, 2},
	[TESTPMD] = {"testpmd", "testpmd io", PROGRAM_TESTPMD, 1},
};

static const struct row {
	const char *name;
	enum feed_mode mode;
	enum entrant ours, peer;
	bool quick; /* whether --quick has it */
} rows[] = {
	{"ipv4", FEED_IPV4, ONEHOPD, L3FWD, true},
	{"ipv6", FEED_IPV6, ONEHOPD, L3FWD, true},
	{"mix", FEED_MIX, ONEHOPD, L3FWD, true},
	{"ipv4/direct", FEED_IPV4, ONEHOPD_DIRECT, L3FWD, false},
	{"ipv4/io", FEED_IPV4, ONEHOPD, TESTPMD, true},
	{"ipv4/churn", FEED_IPV4, ONEHOPD_CHURN, ONEHOPD, true},
	{"ipv4/blocklist", FEED_IPV4, ONEHOPD_BLOCKLIST, ONEHOPD, true},
	{"ipv4/flows", FEED_IPV4, ONEHOPD_FLOWS, ONEHOPD, false},
	{"idle", FEED_SILENT, ONEHOPD, NOBODY, true},
	{"ipv4/2-workers", FEED_IPV4, ONEHOPD_TWO, L3FWD_TWO, false},
};

struct session {
	struct lab lab;
	struct program programs[ENTRANTS];
	bool wanted[OH_COUNT(rows)];
	unsigned rounds;
	uint64_t start, start_cycles;
};

/* What one side of a race has done. */
struct score {
	double mpps[ROUNDS];
	uint64_t checked, wrong;
};

static const char *only, *no_peer, *updates, *command;

static const struct bench_option options[] = {
	{"only", "ROW,...", "run these rows alone, such as ipv4,ipv4/churn", &only},
	{"no-peer", NULL, "leave out l3fwd and testpmd", &no_peer},
	{"updates", "FILE", "take the churn from this BGP stream (MRT)", &updates},
	{"command", "LINE", "add this line to onehopd's configuration", &command},
	{0},
};

static int refuse_row(const char *name, size_t length, struct oh_error *error)
{
	char known[256] = "";

	for (unsigned i = 0; i < OH_COUNT(rows); i++)
		snprintf(known + strlen(known), sizeof(known) - strlen(known), " %s", rows[i].name);
	return oh_fail(error, BENCH_EUSAGE, "unknown row \"%.*s\"; the rows are%s", (int)length,
		       name, known);
}

static int choose_rows(bool *wanted, bool quick, struct oh_error *error)
{
	for (unsigned i = 0; !only && i < OH_COUNT(rows); i++)
		wanted[i] = rows[i].quick || !quick;
	for (const char *name = only; name;) {
		size_t length = strcspn(name, ",");
		unsigned i = 0;

		while (strlen(rows[i].name) != length || strncmp(rows[i].name, name, length) != 0)
			if (++i == OH_COUNT(rows))
				return refuse_row(name, length, error);
		wanted[i] = true;
		name = name[length] ? name + length + 1 : NULL;
	}
	return 0;
}

/* Why the row cannot run, or NULL. */
static const char *find_obstacle(const struct lab *lab, const struct row *row)
{
	if ((row->mode == FEED_IPV4 || row->mode == FEED_MIX) && !lab->workload.count[OH_IPV4])
		return "the table has no IPv4 route";
	if ((row->mode == FEED_IPV6 || row->mode == FEED_MIX) && !lab->workload.count[OH_IPV6])
		return "the table has no IPv6 route";
	if (entrants[row->ours].workers > 1 && lab->cpus[0] == lab->cpus[1])
		return "it needs two CPUs";
	return NULL;
}

static int start(struct session *session, enum entrant entrant, struct oh_error *error)
{
	struct program *program = &session->programs[entrant];
	const struct lab *lab = &session->lab;
	int rc = 0;

	if (program->pid)
		return 0;
	program->name = entrants[entrant].name;
	program->kind = entrants[entrant].kind;
	program->workers = entrants[entrant].workers;
	if (program->kind == PROGRAM_L3FWD)
		return l3fwd_start(program, lab, error);
	if (program->kind == PROGRAM_TESTPMD)
		return testpmd_start(program, lab, error);
	if (entrants[entrant].load == ROUTER_CHURN)
		rc = churn_create(&lab->workload, updates, &program->churn, error);
	return rc < 0 ? rc : router_start(program, lab, entrants[entrant].load, error);
}

/* Starts both sides, which load their tables at the same time. `*peer` is NULL if there is none. */
static int line_up(struct session *session, const struct row *row, struct program **peer,
		   struct oh_error *error)
{
	bool foreign = entrants[row->peer].kind != PROGRAM_ONEHOPD;
	int rc = 0;

	*peer = NULL;
	if (row->peer != NOBODY && !(foreign && no_peer)) {
		rc = start(session, row->peer, error);
		if (rc == 0)
			*peer = &session->programs[row->peer];
		if (rc == -ENOPKG)
			bench_note("%s has no peer: %s", row->name, error->message);
	}
	if (rc == 0 || rc == -ENOPKG)
		rc = start(session, row->ours, error);
	if (rc == 0)
		rc = program_await(&session->programs[row->ours], &session->lab, error);
	if (rc == 0 && *peer)
		rc = program_await(*peer, &session->lab, error);
	return rc;
}

static int take_turn(struct session *session, struct program *program, enum feed_mode mode,
		     unsigned round, struct score *score, struct oh_error *error)
{
	struct turn turn;
	int rc = program_take_turn(program, &session->lab, mode, TURN_SECONDS, &turn, error);

	score->mpps[round] = turn.mpps;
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

static void report(struct session *session, const struct row *row, const struct program *peer,
		   struct score *our_score, struct score *peer_score)
{
	const struct program *ours = &session->programs[row->ours];
	struct bench_row result = {
		.unit = "Mpps",
		.ours = bench_paired_rate(our_score->mpps, our_score->mpps, session->rounds),
		.peer = bench_paired_rate(peer_score->mpps, our_score->mpps, session->rounds),
		.peer_name = peer ? entrants[row->peer].as_peer : NULL,
		.wrong = our_score->wrong + peer_score->wrong,
	};

	result.extra = json_pack(
		"{sf sf sI}", "cycles", cycles_a_packet(session, result.ours, ours->workers),
		"peer_cycles", cycles_a_packet(session, result.peer, ours->workers), "checked",
		(json_int_t)our_score->checked);
	if (ours->churn)
		json_object_set_new(result.extra, "updates_per_s",
				    json_integer((json_int_t)churn_rate(ours->churn)));
	if (peer && peer_score->wrong)
		bench_note("%s: %ju of the wrong packets are %s's", row->name,
			   (uintmax_t)peer_score->wrong, peer->name);
	bench_report(&result, "%s", row->name);
}

static int race(struct session *session, const struct row *row, struct program *peer,
		struct oh_error *error)
{
	struct score our_score = {0}, peer_score = {0};
	int rc = 0;

	for (unsigned round = 0; rc == 0 && round < session->rounds; round++) {
		rc = take_turn(session, &session->programs[row->ours], row->mode, round, &our_score,
			       error);
		if (rc == 0 && peer)
			rc = take_turn(session, peer, row->mode, round, &peer_score, error);
	}
	if (rc == 0)
		report(session, row, peer, &our_score, &peer_score);
	return rc;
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

	for (unsigned i = next; i < OH_COUNT(rows); i++)
		if (session->wanted[i])
			needed[rows[i].ours] = needed[rows[i].peer] = true;
	for (enum entrant entrant = 0; entrant < ENTRANTS; entrant++)
		if (!needed[entrant])
			program_end(&session->programs[entrant]);
}

static int run_row(struct session *session, const struct row *row, struct oh_error *error)
{
	const char *obstacle = find_obstacle(&session->lab, row);
	struct program *peer;
	int rc;

	if (obstacle) {
		bench_note("%s is left out: %s", row->name, obstacle);
		return 0;
	}
	rc = line_up(session, row, &peer, error);
	if (rc < 0)
		return rc;
	return row->mode == FEED_SILENT ? report_idle(session, row, error)
					: race(session, row, peer, error);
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

	if (rc < 0)
		return rc;
	rc = lab_open(&session.lab, args->routes, error);
	session.lab.command = command;
	if (rc == 0)
		bench_note("%zu IPv4 and %zu IPv6 routes: %s", workload->count[OH_IPV4],
			   workload->count[OH_IPV6], workload->origin);
	for (unsigned i = 0; rc == 0 && i < OH_COUNT(rows); i++) {
		if (session.wanted[i])
			rc = run_row(&session, &rows[i], error);
		dismiss(&session, i + 1);
	}
	dismiss(&session, OH_COUNT(rows));
	lab_close(&session.lab);
	return rc;
}

BENCH_SUITE(.name = "forward", .summary = "onehopd beside l3fwd and testpmd, packet to packet",
	    .options = options, .run = run);
