/* SPDX-License-Identifier: BSD-3-Clause */
/* route show, summary and verify. The first and last walk the RIB in steps. */
#include <stdlib.h>

#include "app/control/feature.h"
#include "app/control/request.h"
#include "app/router/publish.h"
#include "app/router/route.h"
#include "lib/base/clock.h"
#include "lib/base/mem.h"

#define ROWS_PER_STEP 256
#define CHECKS_PER_STEP 512

struct walk {
	struct oh_route last;
	bool started;
};

static unsigned walk_on(struct walk *walk, struct oh_route *routes, unsigned room)
{
	unsigned count = oh_lpm_list(router.lpm, walk->started ? &walk->last : NULL, routes, room);

	if (count)
		*walk = (struct walk){routes[count - 1], true};
	return count;
}

struct listing {
	struct walk walk;
	struct oh_prefix within; /* only if the walk starts there */
	bool bounded;
};

static int list_routes(struct request *request, void *state)
{
	struct oh_route routes[ROWS_PER_STEP];
	struct listing *listing = state;
	unsigned count = walk_on(&listing->walk, routes, ROWS_PER_STEP);

	for (unsigned i = 0; i < count; i++) {
		if (listing->bounded &&
		    !oh_prefix_contains(&listing->within, &routes[i].prefix.addr))
			return request_end_rows(request);
		request_row(request, route_describe(&routes[i]));
	}
	return count ? REQUEST_AGAIN : request_end_rows(request);
}

static int read_bounds(struct request *request, struct listing *listing)
{
	const char *prefix = command_arg(request->command, "PREFIX");

	listing->bounded = request->command->count > 0;
	if (command_arg(request->command, "ipv6"))
		listing->within.addr.family = OH_IPV6;
	if (prefix)
		return oh_prefix_parse_strict(prefix, &listing->within, &request->error);
	return 0;
}

static void list_exactly(struct request *request, const struct oh_prefix *prefix)
{
	struct oh_route routes[ROUTES_OF_PREFIX_MAX];
	unsigned count = oh_lpm_find(router.lpm, prefix, routes, OH_COUNT(routes));

	while (count) {
		struct oh_route last = routes[count - 1];

		for (unsigned i = 0; i < count; i++) {
			if (!oh_prefix_equal(&routes[i].prefix, prefix))
				return;
			request_row(request, route_describe(&routes[i]));
		}
		count = oh_lpm_list(router.lpm, &last, routes, OH_COUNT(routes));
	}
}

int cmd_route_show(struct request *request)
{
	static const struct request_job job = {list_routes, free};
	const char *prefix = command_arg(request->command, "PREFIX");
	struct listing *listing;
	int rc;

	if (prefix && strcmp(prefix, "default") == 0) {
		for (enum oh_family family = 0; family < OH_FAMILIES; family++)
			list_exactly(request, &(struct oh_prefix){.addr.family = family});
		return request_end_rows(request);
	}
	listing = oh_alloc(sizeof(*listing));
	if (!listing)
		return oh_fail_memory(&request->error);
	request_continue(request, &job, listing);
	rc = read_bounds(request, listing);
	if (rc == 0 && listing->bounded) {
		/*
		 * The prefix's own routes, and then those that sort after the last it could have.
		 */
		list_exactly(request, &listing->within);
		listing->walk = (struct walk){
			{.prefix = listing->within, .metric = UINT32_MAX, .source = OH_SOURCES - 1},
			true};
	}
	return rc < 0 ? rc : REQUEST_AGAIN;
}

int cmd_route_summary(struct request *request)
{
	for (enum oh_family family = 0; family < OH_FAMILIES; family++) {
		struct oh_lpm_stats stats = oh_lpm_stats(router.lpm, family);

		request_set(request, oh_family_name(family),
			    json_pack("{sIsIsIsI}", "routes", (json_int_t)stats.routes,
				      "lookup_bytes", (json_int_t)stats.lookup_bytes, "nodes",
				      (json_int_t)stats.nodes, "rib_bytes",
				      (json_int_t)stats.offline_bytes));
	}
	hops_sweep();
	request_set(request, "nexthop_groups", json_integer(hops_in_use()));
	request_set(request, "engine", json_string(oh_lpm_engine(router.lpm)));
	request_set(request, "ipv4_index",
		    json_string(oh_lpm_ipv4_direct(router.lpm) ? "direct" : "hash"));
	return 0;
}

struct verification {
	struct walk walk;
	size_t checked;
	bool rib_done;
	unsigned module;
	uint64_t scratch[VERIFY_SCRATCH];
};

static int verify_some_routes(struct request *request, struct verification *state)
{
	struct oh_route routes[CHECKS_PER_STEP];
	unsigned count;
	int rc;

	/* The loop calls again straight after each publish, so churn cannot starve this. */
	if (!publish_is_current())
		return request_sleep(request, publish_waiting() > OH_MILLISECOND
						      ? oh_now() + OH_MILLISECOND
						      : 0);
	count = walk_on(&state->walk, routes, CHECKS_PER_STEP);
	for (unsigned i = 0; i < count; i++)
		if (!hop_group(routes[i].hop))
			return oh_fail(&request->error, EFAULT,
				       "%s has a next hop that does not exist",
				       oh_prefix_text(&routes[i].prefix).s);
	rc = oh_lpm_verify(router.lpm, oh_store_published(router.store), routes, count,
			   &request->error);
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
	for (; modules[state->module]; state->module++) {
		const struct module *module = modules[state->module];
		int rc = module->verify ? module->verify(request, state->scratch) : 0;

		if (rc != 0)
			return rc;
		memset(state->scratch, 0, sizeof(state->scratch));
	}
	return 0;
}

int cmd_route_verify(struct request *request)
{
	static const struct request_job job = {verify, free};
	struct verification *state = oh_alloc(sizeof(*state));

	return state ? request_continue(request, &job, state) : oh_fail_memory(&request->error);
}
