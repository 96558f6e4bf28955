/* SPDX-License-Identifier: BSD-3-Clause */
#include "lib/papers/mpc/classifier.h"

#include <stdlib.h>

#include "lib/base/mem.h"

static void add_set(void *sets, uint32_t set)
{
	*(uint64_t *)sets |= UINT64_C(1) << set;
}

uint64_t oh_mpc_classify(const struct oh_mpc *classifier, uint64_t hash,
			 struct oh_tree_reads *reads)
{
	uint64_t sets = 0;
	struct oh_tree_reads made =
		oh_tree_search(&classifier->tree, classifier->filters, hash, add_set, &sets);

	reads->rows += made.rows;
	reads->ports += made.ports;
	return sets;
}

static int check_params(const struct oh_mpc_params *params, struct oh_error *error)
{
	unsigned sets = params->sets, tiers = params->tiers;

	if (!sets || sets > OH_MPC_SETS_MAX || sets & (sets - 1))
		return oh_fail(error, EINVAL, "%u sets: the number must be a power of two up to %u",
			       sets, OH_MPC_SETS_MAX);
	if (!tiers || tiers > oh_log2_ceil(sets) + 1)
		return oh_fail(error, EINVAL, "%u sets allow 1 to %u tiers, not %u", sets,
			       oh_log2_ceil(sets) + 1, tiers);
	if (params->precision < tiers || params->precision > OH_TREE_PRECISION_MAX)
		return oh_fail(error, EINVAL, "%u tiers need a precision from %u to %u, not %u",
			       tiers, tiers, OH_TREE_PRECISION_MAX, params->precision);
	if (params->keys > 1U << OH_TREE_KEYS_LOG2_MAX)
		return oh_fail(error, ENOSPC, "a classifier has room for %u keys at most",
			       1U << OH_TREE_KEYS_LOG2_MAX);
	return 0;
}

static struct oh_tree plan(const struct oh_mpc_params *params)
{
	uint64_t keys =
		params->keys / params->sets + (params->keys % params->sets || !params->keys);
	unsigned upper = params->tiers - 1;
	struct oh_tree tree = {0};

	for (unsigned below = params->tiers; below--;)
		oh_tree_add_stage(&tree, below == upper ? oh_log2_ceil(params->sets) - upper : 1,
				  keys << below, below ? 1 : params->precision - upper);
	return tree;
}

int oh_mpc_create(struct oh_store *store, const struct oh_mpc_params *params,
		  struct oh_tree_filters *filters, struct oh_error *error)
{
	int status = check_params(params, error);
	struct oh_mpc *classifier;
	struct oh_tree tree;

	*filters = (struct oh_tree_filters){0};
	if (status < 0)
		return status;
	tree = plan(params);
	filters->counters = oh_alloc(tree.bits);
	filters->segment =
		oh_segment_create(store, sizeof(*classifier) + oh_bitfield_bytes(tree.bits));
	if (!filters->counters || !filters->segment)
		return oh_fail_memory(error);
	classifier = filters->segment->data;
	classifier->tree = tree;
	oh_segment_touch(filters->segment, classifier, sizeof(*classifier));
	filters->tree = &classifier->tree;
	filters->bytes = classifier->filters;
	return 0;
}

void oh_mpc_destroy(struct oh_tree_filters *filters)
{
	oh_segment_destroy(filters->segment);
	free(filters->counters);
}
