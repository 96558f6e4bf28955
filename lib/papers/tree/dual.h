/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * The update scheme of the MBHT and the HIHT, which delete without counters. There are two halves,
 * each a set of filters with a valid bit for each address, and lookups ask both.
 *
 * Inserts go to the *active* half. A delete only clears the valid bit, so the key's marks stay in
 * the filters; to keep them from filling up, a half takes each address once. When no address is
 * left, the halves rotate: the older one's keys are inserted into the active one, which Yu omits
 * and so loses them, and the older one is cleared and becomes active.
 */
#pragma once

#include "lib/papers/tree/records.h"
#include "lib/papers/tree/tree.h"

/*
 * The share of addresses that is kept free. A rotation takes time in proportion to the table, and
 * at least this many inserts pass between two.
 */
/* clang-format off */
#define OH_DUAL_SPARE_OPTION {"spare", 0.125, 0, 0.5}
/* clang-format on */

/* The bits of address that the configuration needs, or -ENOSPC. */
int oh_dual_address_bits(const struct oh_engine_config *config, double spare,
			 struct oh_error *error);
int oh_dual_create(const struct oh_engine_config *config, const struct oh_tree *tree, double spare,
		   struct oh_engine_table **table, struct oh_error *error);

uint32_t oh_dual_find(const struct oh_image *image, const struct oh_table_root *root,
		      const void *key, struct oh_table_reads *reads);
int oh_dual_insert(struct oh_engine_table *table, const void *key, uint32_t value);
void oh_dual_replace(struct oh_engine_table *table, const void *key, uint32_t value);
void oh_dual_remove(struct oh_engine_table *table, const void *key);
int oh_dual_check(const struct oh_engine_table *table, struct oh_error *error);

/* The members of struct oh_engine that both engines have. */
#define OH_DUAL_OPERATIONS                                                             \
	.find = oh_dual_find, .destroy = oh_records_destroy, .insert = oh_dual_insert, \
	.replace = oh_dual_replace, .remove = oh_dual_remove, .walk = oh_records_walk, \
	.stats = oh_records_stats, .check = oh_dual_check
