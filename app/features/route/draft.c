/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * A file's routes fill a draft for each VRF. That is then walked beside the live RIB, and what
 * differs among static routes becomes one load. An empty default VRF, as at the start, has nothing
 * to compare or to keep, and takes the draft as its RIB. A VRF that is new needs no draft.
 */
#include "app/features/route/draft.h"

#include "app/features/route/describe.h"
#include "app/router/address.h"
#include "lib/base/clock.h"

#define ROUTES_PER_READ 256
#define COMPARISONS_PER_STEP 4096

struct reader {
	struct route_walk walk;
	struct oh_route routes[ROUTES_PER_READ];
	unsigned at, count;
};

/* What a VRF that is in service has of the change. */
struct share {
	struct vrf *vrf;	  /* held */
	struct oh_lpm_load *load; /* NULL while nothing differs */
	uint64_t changes;
};

struct draft {
	struct oh_store *own_store;
	bool takes_over; /* the default VRF's draft lies in the router's store */
	struct reader live, wanted;
	vrf_id compared; /* the VRF that the readers are in */
	uint64_t added, changed, removed;
	struct share shares[VRF_IDS];
};

static const struct kind route_kind;

static int begin(struct change *change, struct edit *edit)
{
	struct router *router = change->router;
	struct vrf *vrf = vrf_get(router, VRF_DEFAULT);
	struct draft *draft = edit->aside;

	draft->takes_over = routes_count(router->rib) == 0;
	router->draft_connected = 0;
	draft->own_store = oh_store_create();
	if (draft->own_store)
		vrf->draft = oh_lpm_create(draft->takes_over ? router->store : draft->own_store, 0);
	return vrf->draft ? 0 : oh_fail_memory(change->error);
}

static struct share *share_of(struct draft *draft, struct vrf *vrf)
{
	struct share *share = &draft->shares[vrf->id];

	if (!share->vrf)
		vrf_hold(share->vrf = vrf);
	return share;
}

int rib_of(struct request *request, struct vrf *vrf, struct oh_lpm **rib)
{
	struct draft *draft = change_draft(request, &route_kind);
	struct router *router = request->router;

	*rib = vrf->rib;
	if (!draft || vrf->state == VRF_ASIDE)
		return 0;
	if (!vrf->draft &&
	    (router->drafts || (router->drafts = oh_lpm_pool_create(draft->own_store, 0))))
		share_of(draft, vrf)->vrf->draft = oh_lpm_create_in(router->drafts);
	*rib = vrf->draft;
	return *rib ? 0 : oh_fail_memory(&request->error);
}

/* The next route, of any source; NULL at the end. */
static const struct oh_route *peek(struct reader *reader, const struct oh_lpm *rib)
{
	if (rib && reader->at == reader->count) {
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

static int note(struct draft *draft, struct vrf *vrf, const struct oh_route *route, uint64_t *count)
{
	struct share *share = share_of(draft, vrf);
	int result = share->load ? 0 : oh_lpm_load_begin(vrf->rib, NULL, &share->load);

	if (result < 0)
		return result;
	++*count;
	share->changes++;
	return count == &draft->removed ? oh_lpm_load_delete(share->load, route)
					: oh_lpm_load_replace(share->load, route);
}

/* Returns 1 while there is more. */
static int compare_some(struct draft *draft, struct vrf *vrf, unsigned *budget)
{
	for (; *budget; --*budget) {
		const struct oh_route *live = peek(&draft->live, vrf->rib);
		const struct oh_route *wanted = peek(&draft->wanted, vrf->draft);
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
			result = note(draft, vrf, live, &draft->removed);
		else if (order > 0)
			result = note(draft, vrf, wanted, &draft->added);
		else if (live->hop != wanted->hop)
			result = note(draft, vrf, wanted, &draft->changed);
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

static int compare_vrfs(struct router *router, struct draft *draft)
{
	unsigned budget = COMPARISONS_PER_STEP;

	for (; draft->compared < vrfs_end(router); draft->compared++) {
		struct vrf *vrf = vrf_get(router, draft->compared);
		int result = 0;

		if (vrf && vrf->state == VRF_ASIDE)
			draft->added += routes_count(vrf->rib);
		else if (vrf_is_in_service(vrf) && (vrf->id != VRF_DEFAULT || !draft->takes_over))
			result = compare_some(draft, vrf, &budget);
		if (result != 0)
			return result;
		draft->live = draft->wanted = (struct reader){0};
	}
	return 0;
}

/* It returns 0 only if every load has just said so, as committing them needs. */
static int build_loads(struct router *router, struct draft *draft)
{
	uint64_t until = oh_now() + OH_MILLISECOND;

	for (vrf_id id = 0; id < vrfs_end(router); id++) {
		struct oh_lpm_load *load = draft->shares[id].load;
		int result = load ? 1 : 0;

		while (result > 0 && (result = oh_lpm_load_step(load)) > 0 && oh_now() < until)
			continue;
		if (load)
			publish_soon(router); /* as in load.c */
		if (result != 0)
			return result;
	}
	return 0;
}

static int undo(struct change *change, struct edit *edit)
{
	struct draft *draft = edit->aside;

	for (struct share *share = draft->shares; share < draft->shares + vrfs_end(change->router);
	     share++) {
		if (share->load)
			oh_lpm_load_abort(share->load);
		share->load = NULL;
		share->changes = 0;
	}
	return 0;
}

static int prepare(struct change *change, struct edit *edit)
{
	struct router *router = change->router;
	struct draft *draft = edit->aside;
	int result;

	if (draft->takes_over && routes_count(router->rib)) { /* another client has added some */
		undo(change, edit);
		draft->takes_over = false;
		draft->compared = VRF_DEFAULT;
		draft->added = draft->changed = draft->removed = 0;
		draft->live = draft->wanted = (struct reader){0};
	}
	if (draft->takes_over &&
	    (result = copy_settings(router->rib, vrf_get(router, VRF_DEFAULT)->draft,
				    change->error)) < 0)
		return result;
	result = compare_vrfs(router, draft);
	if (result == 0)
		result = build_loads(router, draft);
	return result > 0 ? REQUEST_AGAIN : route_lpm_error(result, change->error);
}

/* A later line may have moved an interface, whose subnets then have no place in the draft. */
static void drop_strays(struct router *router)
{
	for (const struct address *at = addresses_first(router); at; at = at->next)
		if (at->iface != IFACE_NONE && iface_get(router, at->iface)->vrf->id != VRF_DEFAULT)
			route_disconnect(router, &at->prefix, at->iface);
}

static void take_over(struct router *router, struct draft *draft)
{
	vrf_swap_default(router);
	routes_follow_hops(router);
	draft->added += routes_count(router->rib) - router->draft_connected;
	routes_count_updates(router, router->rib, routes_count(router->rib));
	drop_strays(router);
}

/* Nothing has changed the RIBs since prepare() last ran, as a load needs. */
static void commit(struct change *change, struct edit *edit)
{
	struct router *router = change->router;
	struct draft *draft = edit->aside;

	for (struct share *share = draft->shares; share < draft->shares + vrfs_end(router);
	     share++) {
		if (!share->load)
			continue;
		oh_lpm_load_commit(share->load);
		share->load = NULL;
		routes_count_updates(router, share->vrf->rib, share->changes);
	}
	if (draft->takes_over)
		take_over(router, draft);
	change_tally(change, edit->kind->tally, draft->added, draft->changed, draft->removed);
}

static void release(struct change *change, struct edit *edit)
{
	struct router *router = change->router;
	struct draft *draft = edit->aside;

	for (vrf_id id = 0; id < vrfs_end(router); id++) {
		struct vrf *vrf = vrf_get(router, id);

		if (vrf && vrf->draft) {
			oh_lpm_destroy(vrf->draft);
			vrf->draft = NULL;
		}
		if (draft->shares[id].vrf)
			vrf_release(router, vrf);
	}
	oh_lpm_pool_destroy(router->drafts);
	router->drafts = NULL;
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
