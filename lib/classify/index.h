/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * The writer's way from a priority to a rule's first entry: a digital search tree through the
 * entries themselves. It allocates nothing, and never pauses to grow.
 */
#pragma once

#include "lib/classify/heap.h"

/* A walk's stack: two waiting children on each of the 21 levels that 32 bits give, and a third. */
#define OH_INDEX_STACK 48

/* Puts the entry in, and returns the one of its priority that it replaces, or 0. */
oh_ref oh_index_put(struct oh_space *space, oh_ref *root, oh_ref entry);

/* Takes the entry of that priority out, and returns it, or 0. */
oh_ref oh_index_take(struct oh_space *space, oh_ref *root, uint32_t priority);

/* Starts as {{root}, root != 0}. An entry may be freed once the walk has given it. */
struct oh_index_walk {
	oh_ref stack[OH_INDEX_STACK];
	unsigned depth;
};

/* 0 at the end. */
oh_ref oh_index_next(const struct oh_space *space, struct oh_index_walk *walk);
