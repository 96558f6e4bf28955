/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * Compacting a big arena, in steps. Its nodes move to an unused part of the same segment, in the
 * order of the trie, and the part that they leave is then given back. Changes go on meanwhile.
 */
#include "lpm/fib.h"

/* A step's work, in nodes visited: a fraction of a millisecond. */
#define STEP_NODES 2048

int oh_fib_begin_move(struct oh_fib *fib, size_t slack)
{
	int rc = oh_arena_begin_move(&fib->arena, slack);

	if (!rc)
		fib->next_move = &fib->trie.root;
	return rc;
}

/* A node's bytes do not depend on its place. Only what refers to it does. */
static void move_node(struct oh_fib *fib, struct oh_node *node)
{
	struct oh_arena *arena = &fib->arena;
	uint32_t from = node->place / OH_BLOCK - node->link_blocks;
	uint32_t to = oh_arena_move(arena, from, node->blocks);

	node->place += (to - from) * OH_BLOCK;
	if (node->indexed)
		oh_index_update(fib->index, node->key, node->depth, oh_node_ref(node));
	else
		oh_fib_relink(fib, node);
}

void oh_fib_move_some(struct oh_fib *fib)
{
	struct oh_arena *arena = &fib->arena;

	oh_fib_settle(fib, SIZE_MAX);
	if (!arena->unmoved) {
		oh_arena_discard_some(arena);
		return;
	}
	if (!oh_arena_warm(arena))
		return;
	for (unsigned i = 0; i < STEP_NODES && arena->unmoved; i++) {
		struct oh_node *node = fib->next_move;

		if (node->blocks && oh_arena_is_leaving(arena, node->place / OH_BLOCK))
			move_node(fib, node);
		fib->next_move = oh_node_next(node);
	}
	oh_fib_settle(fib, SIZE_MAX);
}
