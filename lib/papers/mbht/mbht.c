/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * Yu's multi-predicate Bloom-filtered hash table (chapter V). A key's address is written in `base`,
 * and each digit has one column of filters. A lookup leaves at the first column that knows no digit
 * of the key; otherwise it tries every combination of the columns' digits.
 */
#include "lib/papers/tree/dual.h"

enum {
	BASE,
	PRECISION,
	SPARE
};

static int mbht_create(const struct oh_engine_config *config, struct oh_engine_table **table,
		       struct oh_error *error)
{
	const double *options = config->options;
	struct oh_tree tree = {.columns = true};
	int bits;

	if (oh_tree_check_base(options[BASE], options[PRECISION], error) < 0)
		return -EINVAL;
	bits = oh_dual_address_bits(config, options[SPARE], error);
	if (bits < 0)
		return bits;
	oh_tree_add_digits(&tree, bits, oh_log2_ceil(options[BASE]), 1, options[PRECISION]);
	return oh_dual_create(config, &tree, options[SPARE], table, error);
}

const struct oh_engine oh_engine_mbht = {
	.name = "mbht",
	.description = "multi-predicate Bloom filters give each digit of a key's address",
	.options = {{"base", 16, 2, OH_TREE_BASE_MAX, true},
		    {"precision", 14, 2, OH_TREE_PRECISION_MAX, true},
		    OH_DUAL_SPARE_OPTION},
	.create = mbht_create,
	OH_DUAL_OPERATIONS,
};
