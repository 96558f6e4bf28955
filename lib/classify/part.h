/* SPDX-License-Identifier: BSD-3-Clause */
/* Where the entries of one family go, and when groups are made, resized and given up. */
#pragma once

#include "lib/classify/heap.h"

/* Starts zeroed, but for `space`. It refers to its entries, and does not own them. */
struct oh_part_writer {
	struct oh_space *space;
	struct oh_part online; /* for the classifier to copy into its root */
	uint32_t word_users[OH_KEY_WORDS];
	uint32_t on_sheets; /* entries */
	uint32_t reviewed;  /* as many of those as have been found unfit for a new group */
	uint32_t reviews;
	uint32_t first_open; /* no sheet before it has room */
	uint32_t outgoing;   /* the group that `heir` is to replace, if that has a table */
	struct oh_group heir;
};

/* False without memory; nothing has then changed. */
bool oh_part_add(struct oh_part_writer *part, oh_ref entry);
void oh_part_remove(struct oh_part_writer *part, oh_ref entry);

/*
 * Improves the arrangement by a bounded step, as far as memory allows. Call it for each entry that
 * was added or removed. `growth` is how many times its size the list is expected to reach.
 */
void oh_part_tend(struct oh_part_writer *part, size_t growth);

/* Frees some of it, and writes to no segment. `*cursor` starts at 0. Returns false when done. */
bool oh_part_free_some(struct oh_part_writer *part, uint32_t *cursor);
