/* SPDX-License-Identifier: BSD-3-Clause */
#include "lpm/lpm.h"

#include <assert.h>
#include <stdio.h>
#include <stdlib.h>

#include "lib/base/mem.h"
#include "lpm/state.h"

struct oh_fib_config oh_fib_defaults(struct oh_store *store, uint64_t seed)
{
	return (struct oh_fib_config){
		.store = store,
		.seed = seed ? seed : oh_entropy(),
		.engine = "emoma",
		.big_blocks = (4 << 20) / OH_BLOCK,
		.factor_mask = UINT32_MAX,
	};
}

static void free_lpm(struct oh_lpm *lpm)
{
	oh_fib_destroy(lpm->fibs[OH_IPV4]);
	oh_fib_destroy(lpm->fibs[OH_IPV6]);
	free(lpm);
}

struct oh_lpm *oh_lpm_create_with(const struct oh_fib_config *config)
{
	struct oh_lpm *lpm = oh_alloc(sizeof(*lpm));

	if (!lpm)
		return NULL;
	lpm->config = *config;
	lpm->fibs[OH_IPV4] = oh_fib_create(&lpm->config, OH_IPV4);
	lpm->fibs[OH_IPV6] = oh_fib_create(&lpm->config, OH_IPV6);
	if (!lpm->fibs[OH_IPV4] || !lpm->fibs[OH_IPV6]) {
		free_lpm(lpm);
		return NULL;
	}
	return lpm;
}

struct oh_lpm *oh_lpm_create(struct oh_store *store, uint64_t seed)
{
	struct oh_fib_config config = oh_fib_defaults(store, seed);
	struct oh_lpm *lpm = oh_lpm_create_with(&config);

	if (!lpm)
		return NULL;
	lpm->config.suspended = oh_alloc(sizeof(*config.suspended));
	lpm->views = oh_segment_create(store, OH_FAMILIES * sizeof(struct oh_fib_view));
	if (!lpm->config.suspended || !lpm->views) {
		oh_lpm_destroy(lpm);
		return NULL;
	}
	return lpm;
}

void oh_lpm_destroy(struct oh_lpm *lpm)
{
	if (!lpm)
		return;
	oh_lpm_load_abort(lpm->load);
	if (lpm->pool)
		oh_pool_leave(lpm);
	else
		free(lpm->config.suspended);
	oh_segment_destroy(lpm->views);
	free_lpm(lpm);
}

oh_segment_id oh_lpm_id(const struct oh_lpm *lpm)
{
	return lpm->views ? lpm->views->id : OH_NO_SEGMENT;
}

static struct oh_fib *begin_change(struct oh_lpm *lpm, const struct oh_route *route)
{
	assert(route->source < OH_SOURCES);
	if (lpm->prepared)
		oh_load_unprepare(lpm->load);
	oh_lpm_set_changed(lpm, true);
	return lpm->fibs[route->prefix.addr.family];
}

static int set_route(struct oh_lpm *lpm, const struct oh_route *route, enum oh_set_mode mode)
{
	struct oh_fib *fib = begin_change(lpm, route);
	struct oh_node *node;
	int rc;

	assert(route->hop != OH_HOP_NONE && route->hop <= OH_HOP_MAX);
	if (lpm->fibs[OH_IPV4]->routes + lpm->fibs[OH_IPV6]->routes >= OH_LPM_ROUTES_MAX &&
	    !oh_trie_find(&fib->trie, route, &node))
		return -ENOSPC;
	rc = oh_fib_set(fib, route, mode);
	if (!rc && lpm->load)
		oh_load_follow(lpm->load, route, false);
	return rc;
}

int oh_lpm_add(struct oh_lpm *lpm, const struct oh_route *route)
{
	return set_route(lpm, route, OH_SET_NEW);
}

int oh_lpm_replace(struct oh_lpm *lpm, const struct oh_route *route)
{
	return set_route(lpm, route, OH_SET_ANY);
}

int oh_lpm_delete(struct oh_lpm *lpm, const struct oh_route *route)
{
	int rc = oh_fib_remove(begin_change(lpm, route), route);

	if (!rc && lpm->load)
		oh_load_follow(lpm->load, route, true);
	return rc;
}

static void show(struct oh_lpm *lpm)
{
	struct oh_fib_view views[OH_FAMILIES] = {oh_fib_view(lpm->fibs[OH_IPV4]),
						 oh_fib_view(lpm->fibs[OH_IPV6])};

	if (memcmp(lpm->views->data, views, sizeof(views)) != 0) {
		memcpy(lpm->views->data, views, sizeof(views));
		oh_segment_touch(lpm->views, lpm->views->data, sizeof(views));
	}
}

void oh_lpm_settle(struct oh_lpm *lpm)
{
	if (!lpm->changed)
		return;
	/* A ready load has left nothing to settle but its reservations, which must stay. */
	for (enum oh_family family = 0; family < OH_FAMILIES && !lpm->prepared; family++) {
		oh_fib_settle(lpm->fibs[family], SIZE_MAX);
		oh_fib_trim(lpm->fibs[family], false);
	}
	if (lpm->pool)
		oh_pool_show(lpm);
	else
		show(lpm);
	oh_lpm_set_changed(lpm, false);
}

unsigned oh_lpm_find(const struct oh_lpm *lpm, const struct oh_prefix *prefix,
		     struct oh_route *routes, unsigned room)
{
	const struct oh_fib *fib = lpm->fibs[prefix->addr.family];
	unsigned depth = oh_prefix_depth(prefix), count = 0;
	const struct oh_node *node = oh_trie_deepest(&fib->trie, prefix->addr.bytes, depth);
	oh_entry first = oh_entry_of(&(struct oh_route){.prefix = *prefix});

	if (node->depth != depth)
		return 0;
	for (uint32_t i = oh_node_seek(node, first); i < node->entry_count && count < room; i++) {
		if (!oh_entry_same_prefix(oh_node_entries(node)[i], first))
			break;
		if (oh_entry_hop(oh_node_entries(node)[i]))
			routes[count++] = oh_fib_route(fib, node, oh_node_entries(node)[i]);
	}
	return count;
}

bool oh_lpm_match(const struct oh_lpm *lpm, const struct oh_addr *addr, struct oh_route *route)
{
	const struct oh_fib *fib = lpm->fibs[addr->family];
	const struct oh_node *node = oh_trie_deepest(&fib->trie, addr->bytes, 15);

	for (; node; node = node->parent) {
		oh_entry best = oh_node_best(fib->hop_uses, node, addr->bytes[node->depth]);

		if (best) {
			*route = oh_fib_route(fib, node, best);
			return true;
		}
	}
	return false;
}

unsigned oh_lpm_list(const struct oh_lpm *lpm, const struct oh_route *after,
		     struct oh_route *routes, unsigned room)
{
	struct oh_route start; /* `after` may lie in `routes` */
	unsigned count = 0;

	if (after) {
		start = *after;
		after = &start;
	}
	for (enum oh_family family = after ? after->prefix.addr.family : 0; family < OH_FAMILIES;
	     family++, after = NULL)
		count += oh_fib_list(lpm->fibs[family], after, routes + count, room - count);
	return count;
}

size_t oh_lpm_hop_uses(const struct oh_lpm *lpm, oh_hop hop)
{
	return oh_fib_hop_uses(lpm->fibs[OH_IPV4], hop) + oh_fib_hop_uses(lpm->fibs[OH_IPV6], hop) +
	       (lpm->load ? oh_load_hop_uses(lpm->load, hop) : 0);
}

/* Builds every index that `config` changes before it replaces any. */
static int reconfigure(struct oh_lpm *lpm, const struct oh_fib_config *config,
		       struct oh_error *error)
{
	struct oh_index *indexes[OH_FAMILIES] = {0};
	bool same_engine = strcmp(config->engine, lpm->config.engine) == 0;
	int rc = 0;

	if (same_engine && config->direct == lpm->config.direct)
		return 0;
	if (lpm->load)
		return oh_fail(error, EBUSY,
			       "routes are being loaded; try again when that is done");
	for (enum oh_family family = 0; family < OH_FAMILIES && !rc; family++)
		if (lpm->fibs[family]->index && (!same_engine || family == OH_IPV4))
			rc = oh_fib_build_index(lpm->fibs[family], config, &indexes[family], error);
	for (enum oh_family family = 0; family < OH_FAMILIES; family++) {
		if (rc) {
			oh_index_destroy(indexes[family]);
		} else if (indexes[family]) {
			oh_index_destroy(lpm->fibs[family]->index);
			lpm->fibs[family]->index = indexes[family];
		}
	}
	if (rc)
		return rc;
	lpm->config = *config;
	oh_lpm_set_changed(lpm, true);
	oh_lpm_settle(lpm);
	return 0;
}

int oh_lpm_set_engine(struct oh_lpm *lpm, const char *engine, struct oh_error *error)
{
	struct oh_fib_config config = lpm->config;
	int rc = oh_table_engine_check(engine, error); /* there may be no table yet to refuse it */

	if (rc)
		return rc;
	if (strlen(engine) >= sizeof(config.engine))
		return oh_fail(error, EINVAL,
			       "an engine's name and options may have at most %zu characters",
			       sizeof(config.engine) - 1);
	snprintf(config.engine, sizeof(config.engine), "%s", engine);
	return reconfigure(lpm, &config, error);
}

const char *oh_lpm_engine(const struct oh_lpm *lpm)
{
	return lpm->config.engine;
}

int oh_lpm_set_ipv4_direct(struct oh_lpm *lpm, bool direct, struct oh_error *error)
{
	struct oh_fib_config config = lpm->config;

	config.direct = direct;
	return reconfigure(lpm, &config, error);
}

bool oh_lpm_ipv4_direct(const struct oh_lpm *lpm)
{
	return lpm->config.direct;
}

struct oh_lpm_stats oh_lpm_stats(const struct oh_lpm *lpm, enum oh_family family)
{
	const struct oh_fib *fib = lpm->fibs[family];
	struct oh_lpm_stats stats = {
		.routes = fib->routes,
		.nodes = fib->indexed_nodes + fib->far_nodes,
		.lookup_bytes =
			(lpm->pool ? sizeof(struct oh_member_view) : sizeof(struct oh_fib_view)) +
			oh_piece_bytes(&fib->ranges.piece) + oh_piece_bytes(&fib->aliases.hops),
		.offline_bytes =
			sizeof(*fib) + fib->trie.bytes + fib->hop_room * sizeof(*fib->hop_uses),
	};

	if (fib->index) {
		struct oh_table_stats index = oh_index_stats(fib->index);

		stats.lookup_bytes += index.online_bytes + oh_arena_bytes(&fib->arena);
		stats.offline_bytes += index.offline_bytes;
	}
	return stats;
}

void oh_lpm_tables(const struct oh_lpm *lpm, oh_lpm_table_visitor *visit, void *context)
{
	static const char *const names[OH_FAMILIES] = {"ipv4/16", "ipv6/16-40"};

	for (enum oh_family family = 0; family < OH_FAMILIES; family++) {
		struct oh_table_stats stats;

		if (!lpm->fibs[family]->index)
			continue;
		stats = oh_index_stats(lpm->fibs[family]->index);
		visit(context, names[family], &stats);
	}
}
