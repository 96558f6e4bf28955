/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * Loads. For each family, the load's routes collect in a FIB of their own, and its deletions in a
 * trie. Then one of two things happens.
 *
 * - A small load is applied to the live FIB. Its last step allocates all that this needs there.
 * - A large one takes the live FIB's place. Steps copy into it the routes that the load has no word
 *   on, and then build its nodes; ordinary changes are made to both meanwhile.
 */
#include <assert.h>
#include <stdlib.h>

#include "lib/base/mem.h"
#include "lpm/state.h"

/* A load is small up to the larger of these: a count of changes, and a share of the table. */
#define SMALL_CHANGES 2048
#define SMALL_SHARE 128

/* About a millisecond of each kind of work. */
#define STEP_ROUTES 8192
#define STEP_NODES 1024
#define CHUNK 256

enum stage {
	COLLECTING, /* where a small load stays */
	COPYING,
	BUILDING,
	BUILT,
};

struct part {
	enum stage stage;
	struct oh_fib *fib;
	struct oh_trie deletions; /* of routes with any next hop */
	size_t deletion_count;
	uint8_t dropped; /* a bit for each source */
	bool has_copied;
	struct oh_route last_copied;
};

struct oh_lpm_load {
	struct oh_lpm *lpm;
	struct part parts[OH_FAMILIES];
	int failure; /* of following an ordinary change */
};

static void free_load(struct oh_lpm_load *load)
{
	for (enum oh_family family = 0; family < OH_FAMILIES; family++) {
		oh_fib_destroy(load->parts[family].fib);
		oh_trie_clear(&load->parts[family].deletions);
	}
	load->lpm->load = NULL;
	free(load);
}

int oh_lpm_load_begin(struct oh_lpm *lpm, const struct oh_lpm_drop *drop,
		      struct oh_lpm_load **result)
{
	struct oh_lpm_load *load;

	if (lpm->load)
		return -EBUSY;
	load = oh_alloc(sizeof(*load));
	if (!load)
		return -ENOMEM;
	load->lpm = lpm;
	for (enum oh_family family = 0; family < OH_FAMILIES; family++) {
		struct part *part = &load->parts[family];

		part->dropped = drop ? drop->sources[family] : 0;
		part->fib = oh_fib_create(&lpm->config, family);
		if (!part->fib) {
			free_load(load);
			return -ENOMEM;
		}
		part->fib->deferred = true;
		part->fib->unkeyed = family == OH_IPV6; /* IPv4 has 65,536 keys at most */
		part->fib->live = lpm->fibs[family];
	}
	*result = lpm->load = load;
	return 0;
}

int oh_lpm_load_replace(struct oh_lpm_load *load, const struct oh_route *route)
{
	struct part *part = &load->parts[route->prefix.addr.family];
	const oh_entry *deletion;
	struct oh_node *node;
	int rc;

	assert(route->hop != OH_HOP_NONE && route->hop <= OH_HOP_MAX && route->source < OH_SOURCES);
	if (load->parts[OH_IPV4].fib->routes + load->parts[OH_IPV6].fib->routes >=
		    OH_LPM_ROUTES_MAX &&
	    !oh_trie_find(&part->fib->trie, route, &node))
		return -ENOSPC;
	rc = oh_fib_set(part->fib, route, OH_SET_OWN);
	if (rc || !part->deletion_count)
		return rc;
	deletion = oh_trie_find(&part->deletions, route, &node);
	if (deletion) {
		oh_trie_erase(&part->deletions, node, deletion - oh_node_entries(node));
		part->deletion_count--;
	}
	return 0;
}

int oh_lpm_load_delete(struct oh_lpm_load *load, const struct oh_route *route)
{
	struct part *part = &load->parts[route->prefix.addr.family];
	const uint8_t *addr = route->prefix.addr.bytes;
	unsigned depth = oh_prefix_depth(&route->prefix);
	struct oh_node *node = oh_trie_deepest(&part->deletions, addr, depth);
	oh_entry entry = oh_entry_of(route) | 1; /* listings pass over entries without a next hop */
	uint32_t place;

	assert(route->source < OH_SOURCES);
	while (node && node->depth < depth)
		node = oh_trie_extend(&part->deletions, node, addr, depth);
	if (!node)
		return -ENOMEM;
	place = oh_node_seek(node, entry);
	if (oh_node_has_at(node, place, entry))
		return 0;
	if (part->deletion_count >= OH_LPM_ROUTES_MAX)
		return -ENOSPC;
	if (oh_trie_insert(&part->deletions, node, place, entry))
		return -ENOMEM;
	part->deletion_count++;
	oh_fib_remove(part->fib, route);
	return 0;
}

/* Gives the load's FIB a route of the live one, unless the load has a word on it. */
static int copy_route(struct part *part, const struct oh_route *route)
{
	struct oh_node *node;

	if (part->dropped >> route->source & 1 ||
	    (part->deletion_count && oh_trie_find(&part->deletions, route, &node)))
		return 0;
	return oh_fib_set(part->fib, route, OH_SET_COPY);
}

void oh_load_follow(struct oh_lpm_load *load, const struct oh_route *route, bool deleted)
{
	struct part *part = &load->parts[route->prefix.addr.family];
	const oh_entry *entry;
	struct oh_node *node;

	if (part->stage == COLLECTING || load->failure)
		return;
	if (!deleted) {
		load->failure = copy_route(part, route);
		return;
	}
	entry = oh_trie_find(&part->fib->trie, route, &node);
	if (entry && !(*entry & OH_ENTRY_OWN))
		oh_fib_remove(part->fib, route);
}

size_t oh_load_hop_uses(const struct oh_lpm_load *load, oh_hop hop)
{
	return oh_fib_hop_uses(load->parts[OH_IPV4].fib, hop) +
	       oh_fib_hop_uses(load->parts[OH_IPV6].fib, hop);
}

/* How many routes of the live FIB are of these sources. */
static size_t routes_of(const struct oh_fib *live, unsigned sources)
{
	size_t count = 0;

	for (unsigned source = 0; source < OH_SOURCES; source++)
		count += sources >> source & 1 ? live->source_routes[source] : 0;
	return count;
}

static bool is_small(const struct part *part, const struct oh_fib *live)
{
	return !routes_of(live, part->dropped) &&
	       part->fib->routes + part->deletion_count <=
		       OH_MAX(SMALL_CHANGES, live->routes / SMALL_SHARE);
}

static int copy_some(struct part *part, const struct oh_fib *live)
{
	struct oh_route routes[CHUNK];

	for (unsigned done = 0; done < STEP_ROUTES; done += CHUNK) {
		unsigned count = oh_fib_list(live, part->has_copied ? &part->last_copied : NULL,
					     routes, CHUNK);

		for (unsigned i = 0; i < count; i++) {
			int rc = copy_route(part, &routes[i]);

			if (rc)
				return rc;
		}
		if (count < CHUNK) {
			part->stage = BUILDING;
			break;
		}
		part->last_copied = routes[CHUNK - 1];
		part->has_copied = true;
	}
	return 1;
}

/* As oh_lpm_load_step(), for one family; but it leaves a small load as it is. */
static int step_part(struct part *part, const struct oh_fib *live)
{
	int rc;

	if (part->stage == COLLECTING) {
		if (is_small(part, live))
			return 0;
		part->stage = routes_of(live, ~part->dropped) ? COPYING : BUILDING;
	}
	if (part->stage == COPYING)
		return copy_some(part, live);
	rc = oh_fib_add_counted_keys(part->fib, STEP_NODES);
	if (rc)
		return rc;
	if (oh_fib_reserve(part->fib))
		return -ENOMEM;
	if (part->stage == BUILDING && part->fib->index && !oh_arena_warm(&part->fib->arena))
		return 1;
	if (!oh_fib_settle(part->fib, STEP_NODES))
		return 1;
	if (part->stage == BUILT)
		return 0;
	oh_fib_trim(part->fib, true);
	part->stage = BUILT;
	return 1;
}

typedef int route_action(struct oh_fib *live, const struct oh_route *route);

/* `owner` is the FIB of the trie, or NULL if next hops do not matter. */
static int for_each_route(const struct oh_trie *trie, const struct oh_fib *owner,
			  struct oh_fib *live, route_action *action)
{
	for (const struct oh_node *node = &trie->root; node; node = oh_node_next(node)) {
		for (uint32_t i = 0; i < node->entry_count; i++) {
			oh_entry entry = oh_node_entries(node)[i];
			struct oh_route route = owner ? oh_fib_route(owner, node, entry)
						      : oh_entry_route(node, entry, live->family);
			int rc = action(live, &route);

			if (rc)
				return rc;
		}
	}
	return 0;
}

/* Acts on the live FIBs for each change of the small parts, until an action fails. */
static int for_each_change(struct oh_lpm_load *load, route_action *on_route,
			   route_action *on_deletion, bool deferred)
{
	int rc = 0;

	for (enum oh_family family = 0; family < OH_FAMILIES && !rc; family++) {
		struct part *part = &load->parts[family];
		struct oh_fib *live = load->lpm->fibs[family];

		if (part->stage != COLLECTING)
			continue;
		live->deferred = deferred;
		rc = for_each_route(&part->fib->trie, part->fib, live, on_route);
		if (!rc)
			rc = for_each_route(&part->deletions, NULL, live, on_deletion);
		live->deferred = false;
	}
	oh_lpm_set_changed(load->lpm, true);
	return rc;
}

static int prepare_route(struct oh_fib *live, const struct oh_route *route)
{
	return oh_fib_set(live, route, OH_SET_PREPARE);
}

static int prepare_deletion(struct oh_fib *live, const struct oh_route *route)
{
	struct oh_route present = *route;
	struct oh_node *node;

	present.hop = OH_HOP_NONE;
	return oh_trie_find(&live->trie, route, &node) ? prepare_route(live, &present) : 0;
}

static int commit_route(struct oh_fib *live, const struct oh_route *route)
{
	return oh_fib_set(live, route, OH_SET_ANY);
}

static int commit_deletion(struct oh_fib *live, const struct oh_route *route)
{
	oh_fib_remove(live, route);
	return 0;
}

static int unprepare_route(struct oh_fib *live, const struct oh_route *route)
{
	struct oh_node *node;
	const oh_entry *entry = oh_trie_find(&live->trie, route, &node);

	if (entry && !oh_entry_hop(*entry))
		oh_fib_remove(live, route);
	return 0;
}

/* Nodes only shrink by this, or have their room already. */
void oh_load_unprepare(struct oh_lpm_load *load)
{
	for_each_change(load, unprepare_route, unprepare_route, true);
	load->lpm->prepared = false;
	oh_lpm_settle(load->lpm);
}

/*
 * First makes the nodes and places, and settles, so that staging is fit to publish while the load
 * waits. Then marks the same nodes again, which reserves the room that they will need.
 */
static int prepare(struct oh_lpm_load *load)
{
	struct oh_lpm *lpm = load->lpm;
	int rc = for_each_change(load, prepare_route, prepare_deletion, false);

	oh_lpm_settle(lpm);
	lpm->prepared = true;
	if (!rc)
		rc = for_each_change(load, prepare_route, prepare_deletion, true);
	for (enum oh_family family = 0; family < OH_FAMILIES && !rc; family++)
		rc = oh_fib_reserve(lpm->fibs[family]);
	return rc;
}

static size_t routes_after(const struct oh_lpm_load *load, enum oh_family family)
{
	const struct part *part = &load->parts[family];
	const struct oh_fib *live = load->lpm->fibs[family];

	return part->fib->routes + (part->stage == COLLECTING ? live->routes : 0);
}

int oh_lpm_load_step(struct oh_lpm_load *load)
{
	struct oh_lpm *lpm = load->lpm;
	int rc = load->failure;

	if (lpm->prepared)
		return 0;
	for (enum oh_family family = 0; family < OH_FAMILIES && !rc; family++)
		rc = step_part(&load->parts[family], lpm->fibs[family]);
	if (rc)
		return rc;
	if (routes_after(load, OH_IPV4) + routes_after(load, OH_IPV6) > OH_LPM_ROUTES_MAX)
		return -ENOSPC;

	rc = prepare(load);
	if (rc)
		oh_load_unprepare(load);
	return rc;
}

void oh_lpm_load_commit(struct oh_lpm_load *load)
{
	struct oh_lpm *lpm = load->lpm;

	assert(lpm->prepared);
	for_each_change(load, commit_route, commit_deletion, true);
	for (enum oh_family family = 0; family < OH_FAMILIES; family++) {
		struct part *part = &load->parts[family];
		struct oh_fib *old = lpm->fibs[family];

		if (part->stage == COLLECTING)
			continue;
		lpm->fibs[family] = part->fib;
		part->fib->deferred = false;
		part->fib->live = NULL;
		part->fib->review_due = true;
		part->fib = old;
	}
	lpm->prepared = false;
	free_load(load);
	oh_lpm_settle(lpm);
}

void oh_lpm_load_abort(struct oh_lpm_load *load)
{
	if (!load)
		return;
	if (load->lpm->prepared)
		oh_load_unprepare(load);
	free_load(load);
}
