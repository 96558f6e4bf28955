/* SPDX-License-Identifier: BSD-3-Clause */
/* The preferred upstream's cable is pulled. Linux and onehop take turns as the router. */
#include "lib/base/clock.h"
#include "tools/bench/update/failover.h"
#include "tools/bench/update/world.h"

#define ROUNDS 3

/* Seconds from the failure until half of the samples flow again, and until all do. */
struct outage {
	double half, all;
};

static int await_flow(const struct world *world, uint64_t start, struct outage *outage,
		      struct oh_error *error)
{
	while (oh_seconds_since(start) < WORLD_PATIENCE_SECONDS) {
		unsigned arrived = world_probe_link(world, UP2);

		outage->all = oh_seconds_since(start);
		if (outage->half == 0 && 2 * arrived >= SAMPLES)
			outage->half = outage->all;
		if (arrived == SAMPLES)
			return 0;
	}
	return oh_fail(error, ETIMEDOUT, "%s never sent all traffic by up2",
		       world->onehop ? "onehop" : "Linux");
}

static int fail_over(const struct world *plan, bool onehop, struct outage *outage,
		     struct oh_error *error)
{
	struct world world = *plan;
	uint64_t start;
	int rc;

	world.onehop = onehop;
	rc = world_build(&world, error);
	start = oh_now();
	rc = rc ? rc : batch_run(error, "link set up1 down\n");
	rc = rc ? rc : await_flow(&world, start, outage, error);
	world_tear_down(&world);
	return rc;
}

static int measure(const struct world *plan, unsigned rounds, struct oh_error *error)
{
	double all[2][ROUNDS], half[2][ROUNDS];

	for (unsigned turn = 0; turn < 2 * rounds; turn++) {
		struct outage outage = {0};
		int rc = fail_over(plan, turn % 2, &outage, error);

		if (rc < 0)
			return rc;
		all[turn % 2][turn / 2] = outage.all;
		half[turn % 2][turn / 2] = outage.half;
	}
	bench_report(&(struct bench_row){"s", bench_median(all[true], rounds),
					 bench_median(all[false], rounds), "Linux", true,
					 .extra = json_pack(
						 "{sI sf sf}", "routes", (json_int_t)plan->routes,
						 "half", bench_median(half[true], rounds),
						 "peer_half", bench_median(half[false], rounds))},
		     "converge");
	return 0;
}

int update_converge_row(const struct bench_args *args, const struct workload *workload,
			struct oh_error *error)
{
	struct scene scene = {0};
	struct world plan;
	int rc = scene_open(&scene, error);

	if (rc == 0 && world_plan(&plan, workload, args->quick, false, error) < 0)
		bench_note("no row converge: %s", error->message);
	else if (rc == 0)
		rc = measure(&plan, args->quick ? 1 : ROUNDS, error);
	scene_close(&scene);
	return rc;
}
