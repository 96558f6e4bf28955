/* SPDX-License-Identifier: BSD-3-Clause */
/* Streams of updates: flat out, and at a steady rate under a thread that looks up. */
#include <pthread.h>
#include <sched.h>
#include <stdatomic.h>
#include <stdlib.h>
#include <unistd.h>

#include "lib/base/clock.h"
#include "tools/bench/lpm/trace.h"
#include "tools/bench/update/rows.h"

#define CHURN_ROUNDS 5
#define PUBLISH_EVERY OH_MILLISECOND /* as onehopd does when it is busy */
#define STEADY_BATCH 100	     /* updates for each publish: 100,000 a second */
#define LOOKUP_TURN (60 * OH_MILLISECOND)

/* Each turn takes the next slice of the stream, so no update is applied twice. */
struct player {
	struct sides *sides;
	const struct update *next;
	size_t slice;
	int failure;
};

static uint64_t play_ours(void *context)
{
	struct player *player = context;
	struct ours *ours = &player->sides->ours;
	uint64_t published = oh_now();

	for (size_t i = 1; i <= player->slice && !player->failure; i++, player->next++) {
		player->failure = ours_change(ours, &player->next->prefix, player->next->hop);
		if (i % 64 == 0 && oh_now() - published >= PUBLISH_EVERY) {
			published = oh_now();
			ours_publish(ours);
		}
	}
	ours_publish(ours);
	return player->slice;
}

static uint64_t play_peer(void *context)
{
	struct player *player = context;

	for (size_t i = 0; i < player->slice && !player->failure; i++, player->next++)
		player->failure =
			fib_change(&player->sides->peer, &player->next->prefix, player->next->hop);
	return player->slice;
}

int update_churn_row(struct sides *sides, const struct stream *stream, struct oh_error *error)
{
	struct player ours = {sides, stream->updates, stream->count / (CHURN_ROUNDS + 1)},
		      peer = ours;
	struct bench_contender racers[] = {{play_ours, NULL, &ours}, {play_peer, NULL, &peer}};
	struct bench_row row = {"Mupdates/s", .peer_name = fib_name(&sides->peer)};
	int rc;

	bench_race(racers, OH_COUNT(racers), CHURN_ROUNDS);
	rc = ours.failure ? ours.failure : peer.failure;
	if (rc)
		return oh_fail(error, -rc, "%s refuses an update: %s",
			       ours.failure ? "onehop" : row.peer_name, strerror(-rc));
	rc = stream_judge(sides->workload, sides->family, stream, ours.next - stream->updates,
			  &sides->ours, &row.wrong, error);
	if (rc)
		return rc;
	row.ours = racers[0].rate;
	row.peer = racers[1].rate;
	row.extra = json_pack("{sI}", "updates", (json_int_t)(ours.next - stream->updates));
	bench_report(&row, "%s/churn", oh_family_name(sides->family));
	return 0;
}

/* The main thread looks up; a second one owns the store meanwhile. */
struct steady {
	struct ours ours;
	struct oh_reader *reader;
	oh_segment_id lpm;
	const uint32_t *trace;
	struct stream *stream; /* its next hops change each time that it starts again */
	atomic_bool churning, stop;
	/* The writer's. */
	size_t applied;
	int failure;
	/* The reader's. */
	uint64_t churning_time;
};

static void apply_one(struct steady *steady)
{
	struct update *update = &steady->stream->updates[steady->applied % steady->stream->count];

	if (update->hop && steady->applied >= steady->stream->count)
		update->hop = update->hop % steady->stream->hops + 1;
	steady->failure = ours_change(&steady->ours, &update->prefix, update->hop);
	steady->applied++;
}

static void *write_steadily(void *context)
{
	struct steady *steady = context;
	uint64_t due = oh_now();

	while (!steady->stop) {
		uint64_t now = oh_now();

		if (!steady->churning)
			due = now + PUBLISH_EVERY / 2;
		if (now < due) {
			usleep((due - now) / OH_MICROSECOND);
			continue;
		}
		for (unsigned i = 0; i < STEADY_BATCH && !steady->failure; i++)
			apply_one(steady);
		ours_publish(&steady->ours);
		due += PUBLISH_EVERY;
	}
	return NULL;
}

static uint64_t look_up(struct steady *steady)
{
	uint64_t start = oh_now(), lookups = 0;
	oh_hop hops[OH_BURST];

	oh_reader_online(steady->reader);
	for (; oh_now() - start < LOOKUP_TURN; lookups += WORKLOAD_TRACE) {
		for (size_t i = 0; i < WORKLOAD_TRACE; i += OH_BURST) {
			oh_lpm_lookup4(oh_reader_enter(steady->reader), steady->lpm,
				       trace_burst(steady->trace, sizeof(uint32_t), i, OH_BURST),
				       OH_BURST, hops);
			oh_reader_leave(steady->reader);
			bench_keep(hops);
		}
	}
	oh_reader_offline(steady->reader);
	return lookups;
}

static uint64_t look_up_idle(void *context)
{
	return look_up(context);
}

static uint64_t look_up_churning(void *context)
{
	struct steady *steady = context;
	uint64_t start = oh_now(), lookups;

	steady->churning = true;
	lookups = look_up(steady);
	steady->churning = false;
	steady->churning_time += oh_now() - start;
	return lookups;
}

/* Gives each thread a CPU of its own, as onehopd's lcores have. */
static void pin_apart(pthread_t writer, const cpu_set_t *allowed)
{
	pthread_t threads[] = {writer, pthread_self()};
	unsigned pinned = 0;

	for (int cpu = 0; CPU_COUNT(allowed) > 1 && pinned < OH_COUNT(threads); cpu++) {
		cpu_set_t one = {0};

		if (!CPU_ISSET(cpu, allowed))
			continue;
		CPU_SET(cpu, &one);
		pthread_setaffinity_np(threads[pinned++], sizeof(one), &one);
	}
}

static int race_lookups(const struct sides *sides, struct steady *steady, struct oh_error *error)
{
	struct bench_contender racers[] = {{look_up_churning, NULL, steady},
					   {look_up_idle, NULL, steady}};
	struct bench_row row = {"Mlookups/s", .peer_name = "onehop idle"};
	cpu_set_t allowed = {0};
	pthread_t writer;
	int rc = -pthread_create(&writer, NULL, write_steadily, steady);

	if (rc)
		return oh_fail(error, -rc, "cannot start a thread: %s", strerror(-rc));
	sched_getaffinity(0, sizeof(allowed), &allowed);
	pin_apart(writer, &allowed);
	bench_race(racers, OH_COUNT(racers), sides->args->quick ? 15 : 45);
	steady->stop = true;
	pthread_join(writer, NULL);
	sched_setaffinity(0, sizeof(allowed), &allowed);
	if (steady->failure)
		return oh_fail(error, -steady->failure, "an update failed: %s",
			       strerror(-steady->failure));

	row.extra = json_pack("{sI}", "updates_per_second",
			      (json_int_t)(steady->applied * OH_SECOND / steady->churning_time));
	row.ours = racers[0].rate;
	row.peer = racers[1].rate;
	/* The reference knows only whole passes over the stream. */
	while (steady->applied % steady->stream->count && steady->applied > steady->stream->count &&
	       !steady->failure)
		apply_one(steady);
	ours_publish(&steady->ours);
	rc = stream_judge(sides->workload, OH_IPV4, steady->stream,
			  OH_MIN(steady->applied, steady->stream->count), &steady->ours, &row.wrong,
			  error);
	if (rc)
		json_decref(row.extra);
	else
		bench_report(&row, "lookups-under-churn");
	return rc;
}

int update_lookups_row(const struct sides *sides, struct stream *stream, struct oh_error *error)
{
	const struct workload *workload = sides->workload;
	uint32_t *trace = workload_trace(workload, OH_IPV4, WORKLOAD_IN_PREFIX, WORKLOAD_TRACE);
	struct steady steady = {.trace = trace, .stream = stream};
	int rc = trace ? ours_create(&steady.ours, error) : oh_fail_memory(error);

	rc = rc ? rc
		: ours_load(&steady.ours, workload->routes[OH_IPV4], workload->count[OH_IPV4],
			    error);
	if (!rc) {
		steady.reader = oh_reader_create(steady.ours.store);
		steady.lpm = oh_lpm_id(steady.ours.lpm);
		rc = race_lookups(sides, &steady, error);
	}
	ours_destroy(&steady.ours);
	free(trace);
	return rc;
}
