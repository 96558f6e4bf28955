/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * Suspended next hops. No list leads from a hop to its routes, so a review visits every node, some
 * at a time, and rebuilds those that have such a route.
 *
 * A node may be rebuilt at any time for what it inherits, with no memory set aside, and must then
 * come out at the size that it had. So each hop has two bits, and a node goes by the one of its own
 * phase. A review writes what is wanted into the other, and then moves the nodes over one by one.
 *
 * Reviews also see the moves of move.c through, when no changes come to do so.
 */
#include "lpm/pool.h"
#include "lpm/state.h"

/* In the units of OH_REVIEW_WORK. */
#define MOVE_WORK (OH_REVIEW_WORK / 4)
#define TABLE_WORK 256
#define NODE_WORK 16
#define REBUILD_WORK 256

#define BOTH_PHASES 3

static bool is_to_be_suspended(const struct oh_fib *fib, oh_hop alias)
{
	return oh_hop_set_has(fib->config->suspended, oh_fib_hop_of(fib, alias));
}

void oh_lpm_suspend_hop(struct oh_lpm *lpm, oh_hop hop, bool suspended)
{
	if (lpm->pool)
		oh_lpm_pool_suspend_hop(lpm->pool, hop, suspended);
	else if (oh_hop_set_put(lpm->config.suspended, hop, suspended))
		for (enum oh_family family = 0; family < OH_FAMILIES; family++)
			lpm->fibs[family]->review_due |=
				oh_fib_hop_uses(lpm->fibs[family], hop) > 0;
}

/* A hop that comes with a load often has its interface come with it, and so starts active. */
void oh_fib_admit_hop(struct oh_fib *fib, oh_hop alias)
{
	bool wanted = is_to_be_suspended(fib, alias);
	bool comes_with_load =
		fib->deferred &&
		!(fib->live && oh_fib_hop_uses(fib->live, oh_fib_hop_of(fib, alias)));

	fib->hop_uses[alias].suspended = wanted && !comes_with_load ? BOTH_PHASES : 0;
	fib->review_due |= wanted && comes_with_load;
}

static void begin(struct oh_fib *fib)
{
	bool differs = false;

	for (size_t alias = 1; alias < fib->hop_room; alias++) {
		struct oh_hop_use *use = &fib->hop_uses[alias];
		unsigned present = use->suspended >> fib->phase & 1;
		unsigned wanted = use->routes ? is_to_be_suspended(fib, alias) : present;

		use->suspended = present << fib->phase | wanted << !fib->phase;
		differs |= present != wanted;
	}
	fib->review_due = false;
	fib->phase ^= differs;
	fib->next_review = differs ? &fib->trie.root : NULL;
}

/* Returns the work that it took, or -ENOMEM. */
static int review_node(struct oh_fib *fib, struct oh_node *node)
{
	bool touched = false;

	for (uint32_t i = 0; node->phase != fib->phase && i < node->entry_count; i++) {
		oh_entry entry = oh_node_entries(node)[i];
		unsigned suspended = fib->hop_uses[oh_entry_hop(entry)].suspended;

		if (suspended == 0 || suspended == BOTH_PHASES)
			continue;
		if (!touched && oh_fib_make_room(fib))
			return -ENOMEM;
		oh_fib_touch(fib, node, entry);
		touched = true;
	}
	node->phase = fib->phase;
	return NODE_WORK + (int)node->entry_count + (touched ? REBUILD_WORK : 0);
}

/* Does about half of the work that is allowed, and returns how much; or -ENOMEM. */
static int review_some(struct oh_fib *fib, int allowed)
{
	int done = 0;

	if (oh_arena_is_moving(&fib->arena)) {
		oh_fib_move_some(fib);
		done += MOVE_WORK;
	}
	if (!fib->next_review && fib->review_due)
		begin(fib);
	while (fib->next_review && done <= allowed / OH_FAMILIES) {
		int work = review_node(fib, fib->next_review);

		if (work < 0)
			return work;
		done += work;
		fib->next_review = oh_node_next(fib->next_review);
	}
	return done;
}

bool oh_lpm_review_is_due(const struct oh_lpm *lpm)
{
	for (enum oh_family family = 0; family < OH_FAMILIES; family++)
		if (lpm->fibs[family]->review_due || lpm->fibs[family]->next_review ||
		    oh_arena_is_moving(&lpm->fibs[family]->arena))
			return true;
	return false;
}

int oh_review_within(struct oh_lpm *lpm, int *work)
{
	int allowed = *work, done = 0;

	if (lpm->prepared)
		oh_load_unprepare(lpm->load);
	for (enum oh_family family = 0; family < OH_FAMILIES && done >= 0; family++) {
		done = review_some(lpm->fibs[family], allowed);
		*work -= TABLE_WORK + done;
	}
	oh_lpm_set_changed(lpm, true);
	return OH_MIN(done, 0);
}

int oh_lpm_review(struct oh_lpm *lpm)
{
	int rc = oh_lpm_review_is_due(lpm) ? oh_review_within(lpm, &(int){OH_REVIEW_WORK}) : 0;

	return rc ? rc : oh_lpm_review_is_due(lpm);
}
