/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * Builds xor and fuse filters, in steps. A cell that only one key uses can be given whatever value
 * that key needs, so the key is set aside, which may leave other cells with one key. If all keys
 * peel off like this, their cells are assigned in the reverse order.
 */
#pragma once

#include "lib/filter/kind.h"

struct peeler {
	struct oh_filter *filter;
	uint32_t cells;
	uint32_t scanned; /* cells looked at so far */
	uint32_t peeled;  /* cells at the front of `order`, yet to be assigned */
	uint32_t pending; /* cells at the back of `order`, seen to have one key left */
	bool assigning;
	void *memory;
	struct hash *sums; /* for each cell, the xor of its keys' hashes: the key, if it is alone */
	uint32_t *order;
	uint8_t *counts;
};

/* Returns 0 or -ENOMEM. */
int oh_peel_begin(struct peeler *peeler, struct oh_filter *filter);
/* Each key once; the caller counts it in the filter's header. */
void oh_peel_add(struct peeler *peeler, struct hash hash);
/* Handles about `budget` cells. 1: call again; 0: the filter is ready; -EAGAIN: it cannot be. */
int oh_peel_step(struct peeler *peeler, unsigned budget);
/* Accepts a zeroed peeler. */
void oh_peel_end(struct peeler *peeler);
