/* SPDX-License-Identifier: BSD-3-Clause */
/* `route load` and `route flush`: each fills one load of the LPM, in slices, and commits it. */
#include <stdlib.h>

#include "app/features/route/describe.h"
#include "app/features/route/draft.h"
#include "app/features/route/feed.h"
#include "app/router/publish.h"
#include "app/router/route.h"
#include "lib/base/mem.h"

#define STATIC_ROUTES (1 << SOURCE_STATIC)

struct load {
	struct router *router;
	struct vrf *vrf; /* held */
	struct oh_lpm *rib;
	struct oh_lpm_load *changes; /* NULL once committed */
	struct feed feed;
	bool replace;
	json_t *sample; /* NULL unless this is a check */
	struct oh_route sampled[READING_SAMPLE];
	uint64_t started;
	size_t routes_before; /* just before the commit */
	char path[PATH_MAX];
};

static void show_progress(struct request *request, const struct load *load)
{
	struct oh_progress read = oh_route_reader_progress(load->feed.reader);

	request_progress(request, json_pack("{sI sI ss sI}", "done", (json_int_t)read.done, "total",
					    (json_int_t)read.total, "unit", "bytes", "routes",
					    (json_int_t)feed_total(&load->feed)));
}

/* A later line may have changed a route that is there already. */
static void add_to_sample(const struct router *router, struct load *load,
			  const struct oh_route *route)
{
	size_t count = json_array_size(load->sample), at = 0;

	while (at < count && !(oh_prefix_equal(&load->sampled[at].prefix, &route->prefix) &&
			       load->sampled[at].metric == route->metric))
		at++;
	if (at == READING_SAMPLE)
		return;
	load->sampled[at] = *route;
	if (at < count)
		json_array_set_new(load->sample, at, route_describe(router, route));
	else
		json_array_append_new(load->sample, route_describe(router, route));
}

static int take_change(struct request *request, struct load *load, const struct oh_route *route)
{
	struct oh_error *error = &request->error;
	int rc = route->hop ? oh_lpm_load_replace(load->changes, route)
			    : oh_lpm_load_delete(load->changes, route);

	if (rc < 0) {
		route_lpm_error(rc, error);
		oh_route_reader_locate(load->feed.reader, error);
	} else if (load->sample && route->hop) {
		add_to_sample(request->router, load, route);
	}
	return rc;
}

static int finish_reading(const struct load *load, struct oh_error *error)
{
	int rc = feed_check_outcome(&load->feed, error);

	if (rc < 0)
		return rc;
	if (load->replace && feed_total(&load->feed) == 0)
		return oh_fail(error, ENODATA,
			       "%s holds no route; to remove all, use 'route flush'", load->path);
	return REQUEST_AGAIN;
}

static int read_some(struct request *request, struct load *load)
{
	uint64_t until = oh_now() + FEED_SLICE;
	struct feed_change change;

	do {
		for (unsigned i = 0; i < FEED_STRIDE; i++) {
			int rc = feed_next(&load->feed, &change, &request->error);

			if (rc == 0)
				return finish_reading(load, &request->error);
			if (rc > 0)
				rc = take_change(request, load, &change.route);
			if (rc < 0 && rc != -EAGAIN)
				return rc;
		}
	} while (oh_now() < until);
	if (request_progress_due(request))
		show_progress(request, load);
	return REQUEST_AGAIN;
}

/* Returns 0 once the load is committed, or for a check could be. */
static int build_some(struct load *load, struct oh_error *error)
{
	int rc;

	load->routes_before = routes_count(load->rib);
	rc = oh_lpm_load_step(load->changes);
	publish_soon(load->router); /* unseen as yet, but the copying is spread over the steps */
	if (rc != 0)
		return rc > 0 ? REQUEST_AGAIN : route_lpm_error(rc, error);
	if (load->sample)
		return 0;
	oh_lpm_load_commit(load->changes);
	load->changes = NULL;
	return 0;
}

static int step_load(struct request *request, void *state)
{
	struct load *load = state;
	int rc;

	if (load->feed.reader)
		return read_some(request, load);
	rc = build_some(load, &request->error);
	if (rc != 0)
		return rc;
	feed_report(&load->feed, request);
	if (load->sample) {
		request_set(request, "check", json_true());
		request_set(request, "first", json_incref(load->sample));
	} else {
		routes_count_updates(request->router, load->rib, feed_total(&load->feed));
	}
	request_set(request, "seconds", json_rounded(oh_seconds_since(load->started)));
	return 0;
}

static int step_flush(struct request *request, void *state)
{
	struct load *load = state;
	int rc = build_some(load, &request->error);
	size_t removed;

	if (rc != 0)
		return rc;
	removed = load->routes_before - routes_count(load->rib);
	routes_count_updates(request->router, load->rib, removed);
	request_set(request, "removed", json_integer(removed));
	return 0;
}

static void release(void *state)
{
	struct load *load = state;

	if (load->changes)
		oh_lpm_load_abort(load->changes);
	feed_release(&load->feed);
	json_decref(load->sample);
	vrf_release(load->router, load->vrf);
	free(load);
}

static int create(struct request *request, struct load **load)
{
	struct vrf *vrf;
	int rc = request_vrf(request, &vrf);

	if (rc < 0)
		return rc;
	*load = oh_alloc(sizeof(**load));
	if (!*load)
		return oh_fail_memory(&request->error);
	(*load)->router = request->router;
	vrf_hold((*load)->vrf = vrf);
	return 0;
}

static int begin(struct request *request, struct load *load, const struct oh_lpm_drop *drop,
		 const struct request_job *job)
{
	int rc = rib_of(request, load->vrf, &load->rib);

	if (rc == 0)
		rc = oh_lpm_load_begin(load->rib, drop, &load->changes);
	if (rc < 0) {
		release(load);
		return route_lpm_error(rc, &request->error);
	}
	return request_continue(request, job, load);
}

int cmd_route_load(struct request *request)
{
	static const struct request_job job = {step_load, release};
	static const struct oh_lpm_drop all = {{STATIC_ROUTES, STATIC_ROUTES}};
	struct load *load;
	int rc = create(request, &load);

	if (rc < 0)
		return rc;
	load->started = oh_now();
	load->replace = command_arg(request->command, "replace") != NULL;
	load->feed.is_table = true;
	rc = request_path(request, command_arg(request->command, "FILE"), load->path);
	if (rc == 0 && command_arg(request->command, "check") && !(load->sample = json_array()))
		rc = oh_fail_memory(&request->error);
	if (rc == 0)
		rc = feed_configure(&load->feed, request, load->vrf);
	if (rc == 0)
		rc = feed_open(&load->feed, load->path, &request->error);
	if (rc < 0) {
		release(load);
		return rc;
	}
	return begin(request, load, load->replace ? &all : NULL, &job);
}

int cmd_route_flush(struct request *request)
{
	static const struct request_job job = {step_flush, release, .must_finish = true};
	struct oh_lpm_drop drop = {{0}};
	struct load *load;
	int rc = create(request, &load);

	if (rc < 0)
		return rc;
	for (unsigned family = 0; family < OH_FAMILIES; family++)
		if (!command_arg(request->command, oh_family_name(family ^ OH_IPV4 ^ OH_IPV6)))
			drop.sources[family] = STATIC_ROUTES;
	return begin(request, load, &drop, &job);
}
