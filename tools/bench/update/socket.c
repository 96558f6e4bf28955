/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * Updates as a client sees them: from the command's first byte to the reply that says that workers
 * see it. The daemon holds the whole table, and its worker is kept busy by a null port.
 *
 * Each update picks a prefix of the table at random, which is harder on caches than BGP's bursts.
 * It moves the route to another gateway; one in 32 withdraws it, as in RIPE RIS's streams.
 */
#include "tools/bench/update/socket.h"

#include <stdlib.h>
#include <sys/mman.h>
#include <unistd.h>

#include "lib/base/clock.h"
#include "lib/base/mem.h"
#include "lib/base/random.h"
#include "tools/bench/update/daemon.h"

#define GATEWAYS WORKLOAD_HOPS
#define WITHDRAWN 0
#define LINE_MAX_BYTES 96
#define BATCH 200000
#define LONE_PAUSE_US 2000 /* longer than the least time between two publishes */

struct trial {
	const struct workload *workload;
	struct daemon daemon;
	struct oh_rng rng;
	size_t routes;
	uint8_t *gateways; /* of each route at present, from 1 */
	char *text;	   /* room for a batch of commands */
};

static const struct workload_route *route_at(const struct trial *trial, size_t index)
{
	const struct workload *workload = trial->workload;
	size_t ipv4 = workload->count[OH_IPV4];

	return index < ipv4 ? &workload->routes[OH_IPV4][index]
			    : &workload->routes[OH_IPV6][index - ipv4];
}

/* "PREFIX via GATEWAY", in the ranges that are set aside for benchmarks. */
static int print_route(const struct trial *trial, size_t index, char *out)
{
	const struct oh_prefix *prefix = &route_at(trial, index)->prefix;

	return sprintf(
		out, "%s via %s%u\n", oh_prefix_text(prefix).s,
		prefix->addr.family == OH_IPV4 ? "198.18.0." : "2001:2::", trial->gateways[index]);
}

static size_t print_update(struct trial *trial, char *out)
{
	size_t index = oh_rng_below(&trial->rng, trial->routes);
	uint8_t *gateway = &trial->gateways[index];
	char *route;

	if (*gateway != WITHDRAWN && oh_rng_below(&trial->rng, 32) == 0) {
		*gateway = WITHDRAWN;
		return sprintf(out, "route del %s\n",
			       oh_prefix_text(&route_at(trial, index)->prefix).s);
	}
	*gateway = 1 + (*gateway + oh_rng_below(&trial->rng, GATEWAYS - 1)) % GATEWAYS;
	route = stpcpy(out, "route replace ");
	return route - out + print_route(trial, index, route);
}

static int write_table(struct trial *trial, int fd, struct oh_error *error)
{
	for (size_t index = 0; index < trial->routes;) {
		ssize_t size = 0;

		for (unsigned i = 0; i < BATCH && index < trial->routes; i++, index++) {
			trial->gateways[index] = 1 + route_at(trial, index)->hop % GATEWAYS;
			size += print_route(trial, index, trial->text + size);
		}
		if (write(fd, trial->text, size) != size)
			return oh_fail_memory(error);
	}
	return 0;
}

/* Whether the daemon holds as many routes as we think, and its published tables agree with them. */
static int count_wrong(struct trial *trial, uint64_t *wrong, struct oh_error *error)
{
	json_int_t counts[OH_FAMILIES] = {0}, surplus;
	int rc = daemon_command(&trial->daemon, error, "route verify");
	json_t *summary;

	if (rc == 0)
		rc = daemon_command(&trial->daemon, error, "route summary");
	if (rc < 0)
		return rc;
	summary = json_loads(trial->daemon.reply, 0, NULL);
	json_unpack(summary, "{s{sI}s{sI}}", "ipv4", "routes", &counts[OH_IPV4], "ipv6", "routes",
		    &counts[OH_IPV6]);
	json_decref(summary);
	surplus = counts[OH_IPV4] + counts[OH_IPV6];
	for (size_t index = 0; index < trial->routes; index++)
		surplus -= trial->gateways[index] != WITHDRAWN;
	*wrong = llabs(surplus) + trial->daemon.refused;
	if (trial->daemon.refused)
		bench_note("onehopd said: %s", trial->daemon.first_refusal.message);
	trial->daemon.refused = 0;
	return 0;
}

static int measure_load(struct trial *trial, unsigned rounds, struct oh_error *error)
{
	struct bench_row row = {.unit = "s", .lower_is_better = true};
	double seconds[BENCH_MAX_ROUNDS];
	int fd = memfd_create("routes", MFD_CLOEXEC);
	int rc = fd < 0 ? oh_fail_memory(error) : write_table(trial, fd, error);

	for (unsigned round = 0; round < rounds && rc == 0; round++) {
		uint64_t start;

		rc = daemon_command(&trial->daemon, error, "route flush");
		start = oh_now();
		if (rc == 0)
			rc = daemon_command(&trial->daemon, error, "route load /proc/%d/fd/%d",
					    getpid(), fd);
		seconds[round] = oh_seconds_since(start);
	}
	if (fd >= 0)
		close(fd);
	if (rc < 0 || (rc = count_wrong(trial, &row.wrong, error)) < 0)
		return rc;
	row.ours = bench_median(seconds, rounds);
	row.extra = json_pack("{sI}", "routes", (json_int_t)trial->routes);
	bench_report(&row, "socket/load");
	return 0;
}

static int measure_pipelined(struct trial *trial, unsigned rounds, struct oh_error *error)
{
	struct bench_row row = {.unit = "Mupdates/s"};
	double rates[BENCH_MAX_ROUNDS];
	int rc = 0;

	for (unsigned round = 0; round < rounds && rc == 0; round++) {
		size_t size = 0;
		uint64_t start;

		for (unsigned i = 0; i < BATCH; i++)
			size += print_update(trial, trial->text + size);
		start = oh_now();
		rc = daemon_pipeline(&trial->daemon, trial->text, size, BATCH, error);
		rates[round] = BATCH / oh_seconds_since(start) / 1e6;
	}
	if (rc < 0 || (rc = count_wrong(trial, &row.wrong, error)) < 0)
		return rc;
	row.ours = bench_median(rates, rounds);
	bench_report(&row, "socket/pipelined");
	return 0;
}

/* One update at a time, each after the reply to the last and a pause. */
static int measure_latency(struct trial *trial, const char *name, unsigned pause_us, size_t count,
			   struct oh_error *error)
{
	struct bench_row row = {.unit = "ms", .lower_is_better = true};
	double *times = oh_alloc_array(count, sizeof(*times));
	int rc = times ? 0 : oh_fail_memory(error);

	for (size_t i = 0; i < count && rc == 0; i++) {
		size_t size = print_update(trial, trial->text);
		uint64_t start;

		if (pause_us)
			usleep(pause_us);
		start = oh_now();
		rc = daemon_pipeline(&trial->daemon, trial->text, size, 1, error);
		times[i] = oh_seconds_since(start) * 1e3;
	}
	if (rc == 0 && (rc = count_wrong(trial, &row.wrong, error)) == 0) {
		row.ours = bench_median(times, count);
		row.extra = json_pack("{sf sf sf}", "median", row.ours, "p99",
				      times[count * 99 / 100], "worst", times[count - 1]);
		bench_report(&row, "%s", name);
	}
	free(times);
	return rc;
}

static int measure(struct trial *trial, bool quick, struct oh_error *error)
{
	size_t lone_updates = quick ? 500 : 3000;
	int rc = daemon_start(&trial->daemon, error);

	if (rc == 0)
		rc = daemon_command(&trial->daemon, error, "port add busy net_null0");
	if (rc == 0)
		rc = measure_load(trial, quick ? 1 : 5, error);
	if (rc == 0)
		rc = measure_pipelined(trial, quick ? 3 : 15, error);
	if (rc == 0)
		rc = measure_latency(trial, "socket/latency", LONE_PAUSE_US, lone_updates, error);
	if (rc == 0)
		rc = measure_latency(trial, "socket/latency/back-to-back", 0, lone_updates, error);
	daemon_stop(&trial->daemon);
	return rc;
}

int update_socket_rows(const struct bench_args *args, const struct workload *workload,
		       struct oh_error *error)
{
	struct trial trial = {workload, .rng = {1},
			      .routes = workload->count[OH_IPV4] + workload->count[OH_IPV6]};
	int rc;

	trial.gateways = oh_alloc(trial.routes);
	trial.text = oh_alloc_array(BATCH, LINE_MAX_BYTES);
	rc = trial.gateways && trial.text ? measure(&trial, args->quick, error)
					  : oh_fail_memory(error);
	free(trial.gateways);
	free(trial.text);
	return rc;
}
