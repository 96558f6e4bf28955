/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * A file's routes fill a RIB of their own. That is then walked beside the live one, and what
 * differs among static routes becomes one load. An empty router, as at the start, has nothing to
 * compare or to keep, and takes the draft as its RIB.
 */
#include "app/features/route/draft.h"

#include "app/features/route/describe.h"

#define ROUTES_PER_READ 256
#define COMPARISONS_PER_STEP 4096

struct reader {
	struct route_walk walk;
	struct oh_route routes[ROUTES_PER_READ];
	unsigned at, count;
};

struct draft {
	struct oh_store *own_store; /* NULL: it lies in the router's, and could be taken over */
	bool takes_over;
	struct reader live, wanted;
	struct oh_lpm_load *load; /* NULL while nothing differs */
	uint64_t added, changed, removed;
};

static int begin(struct change *change, struct edit *edit)
{
	struct router *router = change->router;
	struct draft *draft = edit->aside;
	struct oh_store *store = router->store;

	draft->takes_over = routes_count(router->rib) == 0;
	if (!draft->takes_over)
		store = draft->own_store = oh_store_create();
	router->draft_connected = 0;
	router->draft_rib = store ? oh_lpm_create(store, 0) : NULL;
	return router->draft_rib ? 0 : oh_fail_memory(change->error);
}

/* The next route, of any source; NULL at the end. */
static const struct oh_route *peek(struct reader *reader, const struct oh_lpm *rib)
{
	if (reader->at == reader->count) {
		reader->count = route_walk_on(&reader->walk, rib, reader->routes, ROUTES_PER_READ);
		reader->at = 0;
	}
	return reader->count ? &reader->routes[reader->at] : NULL;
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

static int note(struct router *router, struct draft *draft, const struct oh_route *route,
		uint64_t *count)
{
	int result = draft->load ? 0 : oh_lpm_load_begin(router->rib, NULL, &draft->load);

	if (result < 0)
		return result;
	++*count;
	return count == &draft->removed ? oh_lpm_load_delete(draft->load, route)
					: oh_lpm_load_replace(draft->load, route);
}

/* Returns 1 while there is more. */
static int compare_some(struct router *router, struct draft *draft)
{
	for (unsigned i = 0; i < COMPARISONS_PER_STEP; i++) {
		const struct oh_route *live = peek(&draft->live, router->rib);
		const struct oh_route *wanted = peek(&draft->wanted, router->draft_rib);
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
			result = note(router, draft, live, &draft->removed);
		else if (order > 0)
			result = note(router, draft, wanted, &draft->added);
		else if (live->hop != wanted->hop)
			result = note(router, draft, wanted, &draft->changed);
		if (result < 0)
			return result;
		draft->live.at += order <= 0;
		draft->wanted.at += order >= 0;
	}
	return 1;
}

static int copy_settings(const struct oh_lpm *from, struct oh_lpm *to, struct oh_error *error)
{
	int result = 0;

	if (strcmp(oh_lpm_engine(from), oh_lpm_engine(to)) != 0)
		result = oh_lpm_set_engine(to, oh_lpm_engine(from), error);
	if (result == 0 && oh_lpm_ipv4_direct(from) != oh_lpm_ipv4_direct(to))
		result = oh_lpm_set_ipv4_direct(to, oh_lpm_ipv4_direct(from), error);
	return result;
}

static int prepare(struct change *change, struct edit *edit)
{
	struct router *router = change->router;
	struct draft *draft = edit->aside;
	int result;

	draft->takes_over &= routes_count(router->rib) == 0;
	if (draft->takes_over)
		return copy_settings(router->rib, router->draft_rib, change->error);
	result = compare_some(router, draft);
	if (result == 0 && draft->load) {
		result = oh_lpm_load_step(draft->load);
		publish_soon(router); /* as in load.c */
	}
	return result > 0 ? REQUEST_AGAIN : route_lpm_error(result, change->error);
}

static void take_over(struct router *router, struct draft *draft)
{
	struct oh_lpm *empty = router->rib;

	router->rib = router->draft_rib;
	router->draft_rib = empty;
	ROOT_SET(router, lpm, oh_lpm_id(router->rib));
	routes_follow_hops(router);
	draft->added = routes_count(router->rib) - router->draft_connected;
	routes_count_updates(router, router->rib, routes_count(router->rib) - draft->added);
}

/* Nothing has changed the RIB since prepare() last ran, as a load needs. */
static void commit(struct change *change, struct edit *edit)
{
	struct router *router = change->router;
	struct draft *draft = edit->aside;

	if (draft->takes_over)
		take_over(router, draft);
	else if (draft->load)
		oh_lpm_load_commit(draft->load);
	draft->load = NULL;
	routes_count_updates(router, router->rib, draft->added + draft->changed + draft->removed);
	change_tally(change, edit->kind->tally, draft->added, draft->changed, draft->removed);
}

static int undo(struct change *change OH_UNUSED, struct edit *edit)
{
	struct draft *draft = edit->aside;

	if (draft->load)
		oh_lpm_load_abort(draft->load);
	draft->load = NULL;
	return 0;
}

static void release(struct change *change, struct edit *edit)
{
	struct router *router = change->router;
	struct draft *draft = edit->aside;

	if (router->draft_rib)
		oh_lpm_destroy(router->draft_rib);
	router->draft_rib = NULL;
	if (draft->own_store)
		oh_store_destroy(draft->own_store);
	hops_sweep(router);
}

static const struct kind route_kind = {
	.aside_size = sizeof(struct draft),
	.tally = "routes",
	.bulk = true,
	.draft = begin,
	.save = routes_save,
	.prepare = prepare,
	.commit = commit,
	.undo = undo,
	.release = release,
};

const struct feature route_feature = {.kinds = {&route_kind}};
