/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * `route replay`: recorded updates, applied one by one as a BGP daemon would. What has been played
 * cannot be taken back, so a rehearsal first reads all the files and changes nothing.
 */
#include <math.h>
#include <stdlib.h>
#include <unistd.h>

#include "app/features/route/feed.h"
#include "app/features/route/latency.h"
#include "app/features/vrf/vrf.h"
#include "app/router/route.h"
#include "lib/base/mem.h"

#define SPEED_MIN 0.001
#define SPEED_MAX 1e9
#define POLL_INTERVAL (50 * OH_MICROSECOND) /* while a publish is awaited */
#define NAP_MAX (100 * OH_MILLISECOND)	    /* keeps the progress line alive */

struct replay {
	struct router *router;
	struct feed feed;
	char *paths[COMMAND_WORDS_MAX];
	unsigned path_count, next_path;
	double speed; /* 0: flat out */
	bool rehearsing, played;
	uint64_t total; /* what the rehearsal counted */

	struct feed_change change;
	bool has_change;     /* it is read, and not yet due */
	uint64_t first_time; /* the first time stamp, which is played at `started` */
	uint64_t started, last_due;
	uint64_t updates;
	uint64_t second, in_second, peak; /* updates in each second since the start */
	struct latency latency;
};

/* As feed_next(), over all the files. */
static int read_change(struct replay *replay, struct oh_error *error)
{
	int rc;

	if (replay->feed.reader)
		rc = feed_next(&replay->feed, &replay->change, error);
	else if (replay->next_path < replay->path_count)
		rc = feed_open(&replay->feed, replay->paths[replay->next_path++], error);
	else
		return 0;
	return rc == 0 ? -EAGAIN : rc;
}

static int start_playing(struct replay *replay, struct oh_error *error)
{
	int rc = feed_check_outcome(&replay->feed, error);

	replay->total = feed_total(&replay->feed);
	replay->feed.counts = (struct feed_counts){0};
	replay->next_path = 0;
	replay->rehearsing = false;
	replay->started = oh_now();
	return rc < 0 ? rc : REQUEST_AGAIN;
}

static int rehearse_some(struct replay *replay, struct oh_error *error)
{
	uint64_t until = oh_now() + FEED_SLICE;

	for (unsigned i = 1; i % FEED_STRIDE || oh_now() < until; i++) {
		int rc = read_change(replay, error);

		if (rc == 0)
			return start_playing(replay, error);
		if (rc < 0 && rc != -EAGAIN)
			return rc;
		if (rc > 0 && !replay->first_time)
			replay->first_time = replay->change.time;
	}
	return REQUEST_AGAIN;
}

/* When the change in hand is due; 0 if at once. */
static uint64_t due_at(const struct replay *replay)
{
	double offset;

	if (!replay->speed || replay->change.time < replay->first_time || !replay->change.time)
		return 0;
	offset =
		(double)(replay->change.time - replay->first_time) * OH_MICROSECOND / replay->speed;
	return replay->started + (uint64_t)fmin(offset, 0x1p62);
}

static int apply(const struct replay *replay, struct oh_error *error)
{
	const struct oh_route *route = &replay->change.route;
	int rc = route->hop ? oh_lpm_replace(replay->feed.gateways.vrf->rib, route)
			    : oh_lpm_delete(replay->feed.gateways.vrf->rib, route);

	return rc == 0 || rc == -ENOENT ? 0 : route_lpm_error(rc, error);
}

static void count_batch(struct replay *replay, uint64_t since, uint64_t changes)
{
	uint64_t second = (oh_now() - replay->started) / OH_SECOND;

	if (second != replay->second)
		replay->in_second = 0;
	replay->second = second;
	replay->in_second += changes;
	replay->peak = OH_MAX(replay->peak, replay->in_second);
	replay->updates += changes;
	routes_count_updates(replay->router, replay->feed.gateways.vrf->rib, changes);
	latency_start(replay->router, &replay->latency, since, changes);
}

/* Applies what is due, for one slice. */
static int play_some(struct replay *replay, struct oh_error *error)
{
	uint64_t now = oh_now(), until = now + FEED_SLICE, since = now, changes = 0;
	int rc = 0;

	for (unsigned i = 1; i % FEED_STRIDE || (now = oh_now()) < until; i++) {
		uint64_t due;

		rc = replay->has_change ? 1 : read_change(replay, error);
		if (rc == -EAGAIN)
			continue;
		replay->played = rc == 0;
		replay->has_change = rc > 0;
		if (rc <= 0 || (due = due_at(replay)) > now || (rc = apply(replay, error)) < 0)
			break;
		replay->has_change = false;
		/* Time stamps may step back; such an update is not late. */
		replay->last_due = OH_MAX(replay->last_due, due);
		if (changes++ == 0 && due)
			since = replay->last_due;
	}
	if (changes)
		count_batch(replay, since, changes);
	return rc == -EAGAIN ? 0 : OH_MIN(rc, 0);
}

static int finish(struct request *request, const struct replay *replay)
{
	double seconds = oh_seconds_since(replay->started);

	feed_report(&replay->feed, request);
	request_set(request, "updates", json_integer(replay->updates));
	request_set(request, "seconds", json_rounded(seconds));
	request_set(request, "updates_per_second",
		    json_integer(llround(replay->updates / seconds)));
	request_set(request, "busiest_second", json_integer(replay->peak));
	request_set(request, "latency_us", latency_describe(&replay->latency));
	return 0;
}

static int fail_midway(struct request *request, const struct replay *replay, int rc)
{
	oh_error_prefix(&request->error, "stopped after %llu updates",
			(unsigned long long)replay->updates);
	return rc;
}

static int step(struct request *request, void *state)
{
	struct replay *replay = state;
	struct latency *latency = &replay->latency;
	uint64_t wake_at;
	int rc;

	if (request_progress_due(request))
		request_progress(request,
				 json_pack("{sI sI ss}", "done",
					   (json_int_t)feed_total(&replay->feed), "total",
					   (json_int_t)replay->total, "unit",
					   replay->rehearsing ? "updates checked" : "updates"));
	if (!vrf_is_in_service(replay->feed.gateways.vrf))
		return fail_midway(request, replay,
				   oh_fail(&request->error, ENODEV, "its VRF was removed"));
	if (replay->rehearsing)
		return rehearse_some(replay, &request->error);
	latency_poll(replay->router, latency);
	if (replay->played && latency->pending_count == 0)
		return finish(request, replay);
	/* Behind a stalled worker, playing waits too. */
	if (replay->played || latency->pending_count == LATENCY_PENDING_MAX)
		return request_sleep(request, oh_now() + POLL_INTERVAL);
	rc = play_some(replay, &request->error);
	if (rc < 0)
		return fail_midway(request, replay, rc);
	if (!replay->has_change)
		return REQUEST_AGAIN;
	wake_at = oh_now() + (latency->pending_count ? POLL_INTERVAL : NAP_MAX);
	return request_sleep(request, OH_MIN(wake_at, due_at(replay)));
}

static void release(void *state)
{
	struct replay *replay = state;

	feed_release(&replay->feed);
	while (replay->path_count)
		free(replay->paths[--replay->path_count]);
	free(replay);
}

static int parse_speed(const char *text, double *speed, struct oh_error *error)
{
	char *end;

	if (!text || strcmp(text, "max") == 0) {
		*speed = text ? 0 : 1;
		return 0;
	}
	*speed = strtod(text, &end);
	if (*end || !(*speed >= SPEED_MIN && *speed <= SPEED_MAX))
		return oh_fail(
			error, EINVAL,
			"speed is 'max' or a multiple of the recorded pace, such as 0.5 or 60, "
			"not '%.60s'",
			text);
	return 0;
}

static int add_path(struct request *request, struct replay *replay, const char *path)
{
	char absolute[PATH_MAX];
	int rc = request_path(request, path, absolute);

	if (rc < 0)
		return rc;
	replay->paths[replay->path_count] = oh_strdup(absolute);
	return replay->paths[replay->path_count++] ? 0 : oh_fail_memory(&request->error);
}

/*
 * Straight after the files, `vrf NAME` and `recursive` parse as more files, which is what version
 * 0.1.0 made of them. They keep that meaning where there is such a file.
 */
static void find_options(struct request *request, struct command *command)
{
	unsigned kept = 0;

	for (unsigned i = 0; i < command->count; i++) {
		struct command_arg arg = command->args[i];
		bool has_next =
			i + 1 < command->count && strcmp(command->args[i + 1].key, "FILE") == 0;
		char path[PATH_MAX];

		if (i > 0 && strcmp(arg.key, "FILE") == 0 &&
		    request_path(request, arg.value, path) == 0 && access(path, F_OK) < 0) {
			if (strcmp(arg.value, "vrf") == 0 && has_next)
				arg = (struct command_arg){"vrf", command->args[++i].value};
			else if (strcmp(arg.value, "recursive") == 0)
				arg.key = "recursive";
		}
		command->args[kept++] = arg;
	}
	command->count = kept;
}

static int start_replay(struct request *request)
{
	static const struct request_job job = {step, release};
	const struct command *command = request->command;
	struct replay *replay = oh_alloc(sizeof(*replay));
	struct vrf *vrf;
	int rc;

	if (!replay)
		return oh_fail_memory(&request->error);
	replay->router = request->router;
	replay->rehearsing = true;
	rc = parse_speed(command_arg(command, "speed"), &replay->speed, &request->error);
	if (rc == 0)
		rc = request_vrf(request, &vrf);
	if (rc == 0)
		rc = feed_configure(&replay->feed, request, vrf);
	for (unsigned i = 0; i < command->count && rc == 0; i++)
		if (strcmp(command->args[i].key, "FILE") == 0)
			rc = add_path(request, replay, command->args[i].value);
	if (rc < 0) {
		release(replay);
		return rc;
	}
	return request_continue(request, &job, replay);
}

int cmd_route_replay(struct request *request)
{
	const struct command *parsed = request->command;
	struct command command = *parsed;
	int rc;

	find_options(request, &command);
	request->command = &command;
	rc = start_replay(request);
	request->command = parsed;
	return rc;
}
