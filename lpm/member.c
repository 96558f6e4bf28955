/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * The two forms of a pool's FIB. A small one keeps its trie as any other does, with markers and
 * inheritance, but writes no node. So it becomes large by getting tables, and rebuilding all nodes.
 */
#include "lpm/fib.h"

/* Far below OH_SMALL_ROUTES_MAX, so that the form seldom changes. */
#define LARGE_ROUTES_MIN (OH_SMALL_ROUTES_MAX / 4)

static void shed_tables(struct oh_fib *fib)
{
	for (struct oh_node *node = &fib->trie.root; node; node = oh_node_next(node))
		node->place = node->map = node->blocks = node->reserved = 0;
	oh_fib_close_tables(fib);
}

static int become_large(struct oh_fib *fib)
{
	int rc = oh_fib_open_tables(fib);

	if (rc)
		return rc;
	oh_fib_touch_all(fib);
	rc = oh_fib_reserve(fib);
	if (rc)
		shed_tables(fib);
	else
		oh_ranges_free(fib);
	return rc;
}

int oh_member_reserve(struct oh_fib *fib, size_t routes)
{
	return routes > OH_SMALL_ROUTES_MAX ? become_large(fib) : oh_ranges_fit(fib, routes);
}

int oh_member_make_room(struct oh_fib *fib)
{
	if (!fib->deferred)
		return oh_member_reserve(fib, fib->trie.entries + 1);
	/* A load's FIB changes form while that is quick. Should it fail, reserving tries again. */
	if (fib->live && fib->trie.entries == OH_SMALL_ROUTES_MAX)
		become_large(fib);
	return 0;
}

void oh_member_trim(struct oh_fib *fib)
{
	size_t routes = fib->trie.entries;

	oh_aliases_trim(fib);
	if (!routes) {
		oh_ranges_free(fib);
		oh_aliases_free(fib);
	} else if (!fib->index) {
		oh_ranges_fit(fib, routes);
	} else if (routes < LARGE_ROUTES_MIN && !oh_ranges_fit(fib, routes)) {
		shed_tables(fib);
	}
}

struct oh_member_view oh_member_view(const struct oh_fib *fib)
{
	const struct oh_piece *hops = &fib->aliases.hops;

	if (!fib->index || !hops->segment)
		return fib->ranges.view;
	return (struct oh_member_view){oh_fib_view(fib), hops->segment->id, .hops = hops->line};
}
