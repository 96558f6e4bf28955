/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * Yu's hierarchically indexed hash table (chapter VI): a binary tree of Bloom filters over the
 * addresses. A false path must pass every layer, so the inner filters can be coarse: with a
 * precision of 2, half the false paths end at each layer. Only the `leaf` filters are precise.
 */
#include "lib/papers/tree/dual.h"

enum {
	PRECISION,
	LEAF,
	SPARE
};

static int hiht_create(const struct oh_engine_config *config, struct oh_engine_table **table,
		       struct oh_error *error)
{
	const double *options = config->options;
	int bits = oh_dual_address_bits(config, options[SPARE], error);
	struct oh_tree tree = {0};

	if (bits < 0)
		return bits;
	oh_tree_add_digits(&tree, bits - 1, 1, 2, options[PRECISION]);
	oh_tree_add_stage(&tree, 1, 1, options[LEAF]);
	return oh_dual_create(config, &tree, options[SPARE], table, error);
}

const struct oh_engine oh_engine_hiht = {
	.name = "hiht",
	.description = "two binary trees of Bloom filters lead to a key's address",
	.options = {{"precision", 2, 2, OH_TREE_PRECISION_MAX, true},
		    {"leaf", 12, 1, OH_TREE_PRECISION_MAX, true},
		    OH_DUAL_SPARE_OPTION},
	.create = hiht_create,
	OH_DUAL_OPERATIONS,
};
