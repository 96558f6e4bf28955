/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * Yu's packet classifiers (chapters III.D and IV), which say which of n sets may hold a key.
 *
 * With one tier, it is the parallel classifier: a Bloom filter for each set, all of them asked.
 * Each further tier takes one hash from those filters, and spends the memory on a one-hash filter
 * over each pair of filters below. It turns half the strangers away, and so halves the reads.
 */
#pragma once

#include "lib/papers/tree/tree.h"

#define OH_MPC_SETS_MAX 64

struct oh_mpc {
	struct oh_tree tree;
	uint8_t filters[] OH_ALIGNED;
};

/* Online: a bit for each set that may hold the key. Adds to `reads`. */
uint64_t oh_mpc_classify(const struct oh_mpc *classifier, uint64_t hash,
			 struct oh_tree_reads *reads);

struct oh_mpc_params {
	unsigned sets; /* a power of two */
	unsigned tiers;
	unsigned precision; /* a set accepts one stranger in 2^precision */
	size_t keys;	    /* in all sets, spread evenly; more only raise the errors */
};

/*
 * Offline. `filters->segment` is the struct oh_mpc, and a set's number is an address to
 * oh_tree_insert() and oh_tree_remove(). Whatever it returns, `filters` may then be destroyed.
 */
int oh_mpc_create(struct oh_store *store, const struct oh_mpc_params *params,
		  struct oh_tree_filters *filters, struct oh_error *error);
void oh_mpc_destroy(struct oh_tree_filters *filters);
