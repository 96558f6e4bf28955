/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * A pool's FIB numbers its next hops itself, from 1, and its entries and nodes hold these aliases.
 * So its counts take little room, and its nodes stay narrow, however many hops the others have.
 */
#pragma once

#include "lpm/heap.h"
#include "lpm/lookup.h"

struct oh_aliases {
	struct oh_piece hops; /* the next hop of each alias; none for 0, and for a free one */
	oh_hop *sorted;	      /* those in use, in the order of their next hops */
	uint16_t count;
	uint16_t taken_to; /* no alias up to this one is free */
	bool may_be_idle;  /* some may have no route */
};

struct oh_fib;

static inline oh_hop oh_alias_hop(const struct oh_aliases *aliases, oh_hop alias)
{
	return alias ? ((const oh_hop *)oh_piece_at(&aliases->hops, 0))[alias] : OH_HOP_NONE;
}

/* 0 if the hop has none. */
oh_hop oh_alias_find(const struct oh_aliases *aliases, oh_hop hop);
/* Returns the hop's alias, which may be new; or -ENOMEM. */
int oh_alias_obtain(struct oh_fib *fib, oh_hop hop);
/* Frees those that no route has. The FIB must be settled. */
void oh_aliases_trim(struct oh_fib *fib);
void oh_aliases_free(struct oh_fib *fib);
