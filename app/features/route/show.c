/* SPDX-License-Identifier: BSD-3-Clause */
/* route show, summary and verify. The first and last walk the RIB in steps. */
#include <stdlib.h>

#include "app/control/feature.h"
#include "app/control/request.h"
#include "app/features/route/describe.h"
#include "app/features/route/filter.h"
#include "app/features/vrf/vrf.h"
#include "app/router/publish.h"
#include "app/router/route.h"
#include "lib/base/clock.h"
#include "lib/base/mem.h"

#define ROWS_PER_STEP 256
#define CHECKS_PER_STEP 512

/* The start of each job's state. */
struct tour {
	struct router *router;
	struct vrf *vrf; /* held */
};

static void end_tour(void *state)
{
	struct tour *tour = state;

	vrf_release(tour->router, tour->vrf);
	free(tour);
}

static int start_tour(struct request *request, const struct request_job *job, size_t size)
{
	struct tour *tour;
	struct vrf *vrf;
	int rc = request_vrf(request, &vrf);

	if (rc < 0)
		return rc;
	tour = oh_alloc(size);
	if (!tour)
		return oh_fail_memory(&request->error);
	*tour = (struct tour){request->router, vrf};
	vrf_hold(vrf);
	return request_continue(request, job, tour);
}

struct route_listing {
	struct tour tour;
	struct route_walk walk;
	struct oh_prefix within; /* only if the walk starts there */
	bool bounded;
	struct route_filter filter;
};

static void list_one(struct request *request, const struct route_listing *listing,
		     const struct oh_route *route)
{
	if (route_filter_passes(request->router, &listing->filter, route))
		request_row(request, route_describe(request->router, route));
}

static int list_routes(struct request *request, void *state)
{
	struct oh_route routes[ROWS_PER_STEP];
	struct route_listing *listing = state;
	unsigned count =
		route_walk_on(&listing->walk, listing->tour.vrf->rib, routes, ROWS_PER_STEP);

	for (unsigned i = 0; i < count; i++) {
		if (listing->bounded &&
		    !oh_prefix_contains(&listing->within, &routes[i].prefix.addr))
			return request_end_rows(request);
		list_one(request, listing, &routes[i]);
	}
	return count ? REQUEST_AGAIN : request_end_rows(request);
}

static int read_bounds(struct request *request, struct route_listing *listing)
{
	const char *prefix = command_arg(request->command, "PREFIX");

	listing->bounded = prefix || command_arg(request->command, "ipv4") ||
			   command_arg(request->command, "ipv6");
	if (command_arg(request->command, "ipv6"))
		listing->within.addr.family = OH_IPV6;
	if (prefix)
		return oh_prefix_parse_strict(prefix, &listing->within, &request->error);
	return 0;
}

static void list_exactly(struct request *request, const struct route_listing *listing,
			 const struct oh_prefix *prefix)
{
	struct oh_route routes[ROUTES_OF_PREFIX_MAX];
	unsigned count = oh_lpm_find(listing->tour.vrf->rib, prefix, routes, OH_COUNT(routes));

	while (count) {
		struct oh_route last = routes[count - 1];

		for (unsigned i = 0; i < count; i++) {
			if (!oh_prefix_equal(&routes[i].prefix, prefix))
				return;
			list_one(request, listing, &routes[i]);
		}
		count = oh_lpm_list(listing->tour.vrf->rib, &last, routes, OH_COUNT(routes));
	}
}

int cmd_route_show(struct request *request)
{
	static const struct request_job job = {list_routes, end_tour};
	const char *prefix = command_arg(request->command, "PREFIX");
	int rc = start_tour(request, &job, sizeof(struct route_listing));
	struct route_listing *listing = request->state;

	if (rc < 0)
		return rc;
	rc = route_filter_read(request, &listing->filter);
	if (rc < 0)
		return rc;
	if (prefix && strcmp(prefix, "default") == 0) {
		for (enum oh_family family = 0; family < OH_FAMILIES; family++)
			list_exactly(request, listing, &(struct oh_prefix){.addr.family = family});
		return request_end_rows(request);
	}
	rc = read_bounds(request, listing);
	if (rc == 0 && listing->bounded) {
		/*
		 * The prefix's own routes, and then those that sort after the last it could have.
		 */
		list_exactly(request, listing, &listing->within);
		listing->walk = (struct route_walk){
			{.prefix = listing->within, .metric = UINT32_MAX, .source = OH_SOURCES - 1},
			true};
	}
	return rc < 0 ? rc : REQUEST_AGAIN;
}

int cmd_route_summary(struct request *request)
{
	struct vrf *vrf;
	int rc = request_vrf(request, &vrf);

	if (rc < 0)
		return rc;
	for (enum oh_family family = 0; family < OH_FAMILIES; family++) {
		struct oh_lpm_stats stats = oh_lpm_stats(vrf->rib, family);

		request_set(request, oh_family_name(family),
			    json_pack("{sIsIsIsI}", "routes", (json_int_t)stats.routes,
				      "lookup_bytes", (json_int_t)stats.lookup_bytes, "nodes",
				      (json_int_t)stats.nodes, "rib_bytes",
				      (json_int_t)stats.offline_bytes));
	}
	hops_sweep(request->router);
	request_set(request, "nexthop_groups", json_integer(hops_in_use(request->router)));
	request_set(request, "engine", json_string(oh_lpm_engine(vrf->rib)));
	request_set(request, "ipv4_index",
		    json_string(oh_lpm_ipv4_direct(vrf->rib) ? "direct" : "hash"));
	return 0;
}

struct verification {
	struct tour tour;
	struct route_walk walk;
	size_t checked;
	bool rib_done;
	unsigned feature;
	uint64_t scratch[VERIFY_SCRATCH];
};

static int verify_some_routes(struct request *request, struct verification *state)
{
	struct oh_route routes[CHECKS_PER_STEP];
	unsigned count;
	int rc;

	/* The loop calls again straight after each publish, so churn cannot starve this. */
	if (!publish_is_current(request->router))
		return request_sleep(request, publish_waiting(request->router) > OH_MILLISECOND
						      ? oh_now() + OH_MILLISECOND
						      : 0);
	count = route_walk_on(&state->walk, state->tour.vrf->rib, routes, CHECKS_PER_STEP);
	for (unsigned i = 0; i < count; i++)
		if (!hop_group(request->router, routes[i].hop))
			return oh_fail(&request->error, EFAULT,
				       "%s has a next hop that does not exist",
				       oh_prefix_text(&routes[i].prefix).s);
	rc = oh_lpm_verify(state->tour.vrf->rib, oh_store_published(request->router->store), routes,
			   count, &request->error);
	state->checked += count;
	state->rib_done = count == 0;
	request_set(request, "checked", json_integer(state->checked));
	return rc < 0 ? rc : REQUEST_AGAIN;
}

static int verify(struct request *request, void *context)
{
	struct verification *state = context;

	if (!state->rib_done)
		return verify_some_routes(request, state);
	for (; features[state->feature]; state->feature++) {
		const struct feature *feature = features[state->feature];
		int rc = feature->verify ? feature->verify(request, state->tour.vrf, state->scratch)
					 : 0;

		if (rc != 0)
			return rc;
		memset(state->scratch, 0, sizeof(state->scratch));
	}
	return 0;
}

int cmd_route_verify(struct request *request)
{
	static const struct request_job job = {verify, end_tour};

	return start_tour(request, &job, sizeof(struct verification));
}
