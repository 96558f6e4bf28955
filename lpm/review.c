/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * Suspended next hops. No list leads from a hop to its routes, so a review visits every node, some
 * at a time, and rebuilds those that have such a route.
 *
 * A node may be rebuilt at any time for what it inherits, with no memory set aside, and must then
 * come out at the size that it had. So each hop has two bits, and a node goes by the one of its own
 * phase. A review writes what is wanted into the other, and then moves the nodes over one by one.
 */
#include "lpm/state.h"

/* A step's work, in entries looked at. */
#define STEP_WORK 200000
#define NODE_WORK 16
#define REBUILD_WORK 256

#define BOTH_PHASES 3

static bool is_to_be_suspended(const struct oh_fib_config *config, oh_hop hop)
{
	return config->suspended[hop / 64] >> hop % 64 & 1;
}

void oh_lpm_suspend_hop(struct oh_lpm *lpm, oh_hop hop, bool suspended)
{
	if (is_to_be_suspended(&lpm->config, hop) == suspended)
		return;
	lpm->config.suspended[hop / 64] ^= UINT64_C(1) << hop % 64;
	for (enum oh_family family = 0; family < OH_FAMILIES; family++)
		lpm->fibs[family]->review_due |= oh_fib_hop_uses(lpm->fibs[family], hop) > 0;
}

/* A hop that comes with a load often has its interface come with it, and so starts active. */
void oh_fib_admit_hop(struct oh_fib *fib, oh_hop hop)
{
	bool wanted = is_to_be_suspended(fib->config, hop);
	bool comes_with_load = fib->deferred && !(fib->live && oh_fib_hop_uses(fib->live, hop));

	fib->hop_uses[hop].suspended = wanted && !comes_with_load ? BOTH_PHASES : 0;
	fib->review_due |= wanted && comes_with_load;
}

static void begin(struct oh_fib *fib)
{
	bool differs = false;

	for (size_t hop = 1; hop < OH_MIN(fib->hop_room, OH_HOP_MAX + 1); hop++) {
		struct oh_hop_use *use = &fib->hop_uses[hop];
		unsigned present = use->suspended >> fib->phase & 1;
		unsigned wanted = is_to_be_suspended(fib->config, hop);

		use->suspended = present << fib->phase | wanted << !fib->phase;
		differs |= use->routes && present != wanted;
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

static int review_some(struct oh_fib *fib)
{
	if (!fib->next_review && fib->review_due)
		begin(fib);
	for (int left = STEP_WORK / OH_FAMILIES; fib->next_review && left > 0;) {
		int work = review_node(fib, fib->next_review);

		if (work < 0)
			return work;
		left -= work;
		fib->next_review = oh_node_next(fib->next_review);
	}
	return 0;
}

bool oh_lpm_review_is_due(const struct oh_lpm *lpm)
{
	for (enum oh_family family = 0; family < OH_FAMILIES; family++)
		if (lpm->fibs[family]->review_due || lpm->fibs[family]->next_review)
			return true;
	return false;
}

int oh_lpm_review(struct oh_lpm *lpm)
{
	int rc = 0;

	if (!oh_lpm_review_is_due(lpm))
		return 0;
	if (lpm->prepared)
		oh_load_unprepare(lpm->load);
	lpm->changed = true;
	for (enum oh_family family = 0; family < OH_FAMILIES && !rc; family++)
		rc = review_some(lpm->fibs[family]);
	return rc ? rc : oh_lpm_review_is_due(lpm);
}
