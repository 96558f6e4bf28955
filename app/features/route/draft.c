/* SPDX-License-Identifier: BSD-3-Clause */
#include "app/features/route/draft.h"

#include "app/datapath/decide.h"
#include "app/router/route.h"

#define COMPARISONS_PER_STEP 4096

int draft_routes_begin(struct draft_routes *draft, struct oh_error *error)
{
	draft->store = oh_store_create();
	router.other_lpm = draft->store ? oh_lpm_create(draft->store, 0) : NULL;
	return router.other_lpm ? 0 : oh_fail_memory(error);
}

void draft_routes_swap(void)
{
	struct oh_lpm *current = router.lpm;

	router.lpm = router.other_lpm;
	router.other_lpm = current;
}

int draft_routes_connect(const char *address, struct oh_error *error)
{
	struct oh_route route = {.source = SOURCE_CONNECTED};
	int result = oh_prefix_parse(address, &route.prefix, error);

	/* Its next hop is never used. */
	if (result == 0)
		result = hop_acquire(&(struct hop_group){ROUTE_BLACKHOLE}, &route.hop, error);
	if (result < 0)
		return result;
	oh_prefix_mask(&route.prefix);
	if (!addr_is_link_local(&route.prefix.addr))
		result = oh_lpm_replace(router.other_lpm, &route);
	hop_release(route.hop);
	return route_lpm_error(result, error);
}

/* The next route, of any source; NULL at the end. */
static const struct oh_route *peek(struct route_reader *reader, const struct oh_lpm *lpm)
{
	if (reader->at == reader->count && !reader->over) {
		struct oh_route last = reader->routes[reader->count ? reader->count - 1 : 0];

		reader->count = oh_lpm_list(lpm, reader->count ? &last : NULL, reader->routes,
					    DRAFT_ROUTES_PER_READ);
		reader->at = 0;
		reader->over = reader->count == 0;
	}
	return reader->over ? NULL : &reader->routes[reader->at];
}

/* As oh_lpm_list() orders them, with the end last. */
static int compare(const struct oh_route *a, const struct oh_route *b)
{
	int order;

	if (!a || !b)
		return a ? -1 : 1;
	order = oh_prefix_compare(&a->prefix, &b->prefix);
	return order ? order : (a->metric > b->metric) - (a->metric < b->metric);
}

static int note(struct draft_routes *draft, const struct oh_route *route, uint64_t *count)
{
	int result = draft->load ? 0 : oh_lpm_load_begin(router.lpm, NULL, &draft->load);

	if (result < 0)
		return result;
	++*count;
	return count == &draft->removed ? oh_lpm_load_delete(draft->load, route)
					: oh_lpm_load_replace(draft->load, route);
}

int draft_routes_compare(struct draft_routes *draft, struct oh_error *error)
{
	for (unsigned i = 0; i < COMPARISONS_PER_STEP; i++) {
		const struct oh_route *live = peek(&draft->live, router.lpm);
		const struct oh_route *wanted = peek(&draft->wanted, router.other_lpm);
		int order = compare(live, wanted), result = 0;

		if (!live && !wanted)
			return 0;
		if (live && live->source != SOURCE_STATIC) {
			draft->live.at++;
			continue;
		}
		if (wanted && wanted->source != SOURCE_STATIC) {
			draft->wanted.at++;
			continue;
		}
		if (order < 0)
			result = note(draft, live, &draft->removed);
		else if (order > 0)
			result = note(draft, wanted, &draft->added);
		else if (live->hop != wanted->hop)
			result = note(draft, wanted, &draft->changed);
		if (result < 0)
			return route_lpm_error(result, error);
		draft->live.at += order <= 0;
		draft->wanted.at += order >= 0;
	}
	return 1;
}

int draft_routes_prepare(struct draft_routes *draft, struct oh_error *error)
{
	int result = draft->load ? oh_lpm_load_step(draft->load) : 0;

	return result < 0 ? route_lpm_error(result, error) : result;
}

void draft_routes_commit(struct draft_routes *draft)
{
	if (draft->load)
		oh_lpm_load_commit(draft->load);
	draft->load = NULL;
	routes_count_updates(draft->added + draft->changed + draft->removed);
}

void draft_routes_end(struct draft_routes *draft)
{
	if (draft->load)
		oh_lpm_load_abort(draft->load);
	if (router.other_lpm)
		oh_lpm_destroy(router.other_lpm);
	if (draft->store)
		oh_store_destroy(draft->store);
	draft->load = NULL;
	draft->store = NULL;
	router.other_lpm = NULL;
}
