/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * onehopd is ended under a full table, and run again as soon as it has gone, as systemd does it.
 * A default route leads to the second upstream, so that a probe which meets half a table shows up
 * there. The last samples are flows to a prefix that has both paths.
 */
#include <signal.h>
#include <stdlib.h>
#include <string.h>
#include <sys/wait.h>
#include <unistd.h>
#include <xxhash.h>

#include "lib/base/clock.h"
#include "tools/bench/update/failover.h"
#include "tools/bench/update/rows.h"
#include "tools/bench/update/world.h"

#define ROUNDS 5
#define SETTLING_ROUNDS 100
#define FLOWS 32
#define AIM_SECONDS 2

static const struct row {
	const char *name;
	int signal;
} rows[] = {{"restart/clean", SIGTERM}, {"restart/kill", SIGKILL}};

struct trial {
	struct world world;
	struct store store;
	uint8_t exits[SAMPLES]; /* before the first restart */
	uint64_t sessions;
	uint64_t strays, resets;
};

/* A digest of the ends of the upstreams' connections. A session that was reset has another port. */
static uint64_t read_sessions(void)
{
	FILE *file = fopen("/proc/thread-self/net/tcp", "re");
	char line[256], remote[32], state[4];
	uint64_t digest = 0;

	while (file && fgets(line, sizeof(line), file))
		if (sscanf(line, "%*s %*s %31s %3s", remote, state) == 2 &&
		    strcmp(state, "01") == 0)
			digest += XXH64(remote, strlen(remote), 0);
	if (file)
		fclose(file);
	return digest;
}

/* Returns whether all probes arrived. */
static bool probe(struct trial *trial)
{
	uint8_t exits[SAMPLES];

	world_probe(&trial->world, exits);
	for (unsigned i = 0; i < SAMPLES; i++)
		trial->strays += (exits[i] & ~trial->exits[i]) != 0;
	return !memchr(exits, 0, SAMPLES);
}

static int add_routes(struct trial *trial, struct oh_error *error)
{
	struct world *world = &trial->world;
	int rc = world_enter(world->router, error);

	rc = rc ? rc
		: batch_run(error, "route add default via 198.18.2.1\n"
				   "route add 198.19.0.0/16 nexthop via 198.18.1.1 nexthop via "
				   "198.18.2.1\n");
	rc = rc ? rc : world_enter(world->outside, error);
	for (unsigned i = 0; i < FLOWS; i++)
		world->samples[SAMPLES - 1 - i] = 0xc6130001 + i;
	/* Flows move until both gateways are resolved. */
	for (unsigned round = 0; round < SETTLING_ROUNDS ||
				 (round < 20 * SETTLING_ROUNDS && memchr(trial->exits, 0, SAMPLES));
	     round++)
		world_probe(world, trial->exits);
	trial->sessions = read_sessions();
	if (rc == 0 && (memchr(trial->exits, 0, SAMPLES) || !trial->sessions))
		return oh_fail(error, EIO, "the router does not work before its restart");
	return rc;
}

static int launch(struct trial *trial, struct oh_error *error)
{
	int rc = world_enter(trial->world.router, error);

	store_serve(&trial->store);
	rc = rc ? rc : daemon_launch(&trial->world.daemon, error);
	return rc ? rc : world_enter(trial->world.outside, error);
}

/* The pause lasts from the signal until a whole round of probes arrives again. */
static int interrupt(struct trial *trial, int signal, double *pause, struct oh_error *error)
{
	struct daemon *daemon = &trial->world.daemon;
	bool launched = false, ready = false;
	uint64_t start = oh_now();
	int rc = 0;

	kill(daemon->pid, signal);
	while (rc == 0 && !(probe(trial) && ready)) {
		if (waitpid(daemon->pid, NULL, WNOHANG) != 0) {
			daemon->pid = 0;
			rc = launched ? oh_fail(error, ECHILD, "onehopd did not start again")
				      : launch(trial, error);
			launched = true;
		}
		ready |= launched && store_serve(&trial->store);
		if (oh_seconds_since(start) > WORLD_PATIENCE_SECONDS)
			rc = oh_fail(error, ETIMEDOUT, "onehop never forwarded all traffic again");
	}
	*pause = oh_seconds_since(start);
	return rc;
}

static int measure(struct trial *trial, const struct row *row, unsigned rounds,
		   struct oh_error *error)
{
	double pauses[ROUNDS], worst = 0;

	trial->strays = trial->resets = 0;
	for (unsigned round = 0; round < rounds; round++) {
		uint64_t before = trial->sessions;
		int rc = interrupt(trial, row->signal, &pauses[round], error);

		if (rc < 0)
			return rc;
		worst = OH_MAX(worst, pauses[round]);
		for (uint64_t start = oh_now(); oh_seconds_since(start) < 2 * pauses[round];)
			probe(trial);
		trial->sessions = read_sessions();
		trial->resets += trial->sessions != before;
	}
	bench_report(&(struct bench_row){"s", bench_median(pauses, rounds), AIM_SECONDS, "target",
					 true, trial->strays + trial->resets,
					 json_pack("{sI sf sI sI}", "routes",
						   (json_int_t)trial->world.routes, "worst", worst,
						   "strays", (json_int_t)trial->strays, "resets",
						   (json_int_t)trial->resets)},
		     "%s", row->name);
	return 0;
}

static int run(struct trial *trial, const struct scene *scene, unsigned rounds,
	       struct oh_error *error)
{
	int rc = store_open(&trial->store, scene_path(scene, "notify"), error);

	trial->world.onehop = true;
	trial->world.daemon.store = &trial->store;
	rc = rc ? rc : world_build(&trial->world, error);
	rc = rc ? rc : add_routes(trial, error);
	for (const struct row *row = rows; row < rows + OH_COUNT(rows) && rc == 0; row++)
		if (update_row_wanted(row->name))
			rc = measure(trial, row, rounds, error);
	world_tear_down(&trial->world);
	store_close(&trial->store);
	return rc;
}

int update_restart_rows(const struct bench_args *args, const struct workload *workload,
			struct oh_error *error)
{
	struct scene scene = {0};
	struct trial trial = {0};
	int rc;

	if (!update_row_wanted(rows[0].name) && !update_row_wanted(rows[1].name))
		return 0;
	rc = scene_open(&scene, error);
	if (rc == 0 && world_plan(&trial.world, workload, args->quick, true, error) < 0)
		bench_note("no rows restart/...: %s", error->message);
	else if (rc == 0)
		rc = run(&trial, &scene, args->quick ? 1 : ROUNDS, error);
	scene_close(&scene);
	return rc;
}
