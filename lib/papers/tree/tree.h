/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * Bloom filters that spell out a key's *address*, a digit at each stage: what Yu's packet
 * classifiers and indexed hash tables are all made of (H. Yu, "Power and Memory Efficient Hashing
 * Schemes for Some Network Applications", 2009).
 *
 * A *bank* has a filter for each value of a digit. They are stacked, so that a row holds one bit of
 * each, and the AND of a key's rows is the set of digits that may be right. In a tree, a stage has
 * a bank for each value of the digits before it. With `columns`, each stage has a single bank.
 *
 * A filter of precision w has w hashes and w / ln 2 rows for each key, and errs one time in 2^w.
 */
#pragma once

#include "lib/papers/bitfield.h"
#include "lib/publish/store.h"

/* With these, the rows of a bank can be numbered in 32 bits. */
#define OH_TREE_KEYS_LOG2_MAX 26
#define OH_TREE_PRECISION_MAX 40
#define OH_TREE_BASE_MAX 64
/* The first index for oh_hash_nth() that no stage uses. */
#define OH_TREE_HASHES (OH_TREE_KEYS_LOG2_MAX * OH_TREE_PRECISION_MAX)

struct oh_tree_stage {
	uint64_t start; /* of its first bank, in bits */
	uint32_t rows;	/* in each bank */
	uint8_t digit_bits;
	uint8_t precision;
};

/* The shape alone. The filters are a bit field of `bits` bits, which the caller keeps. */
struct oh_tree {
	uint64_t bits;
	bool columns;
	uint8_t address_bits;
	uint8_t stage_count;
	struct oh_tree_stage stages[OH_TREE_KEYS_LOG2_MAX];
};

/* Online */

struct oh_tree_reads {
	uint64_t rows; /* what was read: a bank is left as soon as no digit remains */
	uint64_t
		ports; /* what Yu counts: every hash of every filter in the banks that were asked */
};

typedef void oh_tree_visitor(void *context, uint32_t address);

/* Visits every address that may be the key's. */
struct oh_tree_reads oh_tree_search(const struct oh_tree *tree, const uint8_t *filters,
				    uint64_t hash, oh_tree_visitor *visit, void *context);

/* Offline */

/* Adds a stage whose filters hold `keys` keys each. */
void oh_tree_add_stage(struct oh_tree *tree, unsigned digit_bits, uint64_t keys,
		       unsigned precision);

/*
 * Adds the stages for `bits` bits of address, of which each value holds `keys` keys. If the digits
 * cannot all have `digit_bits`, the first is the short one.
 */
void oh_tree_add_digits(struct oh_tree *tree, unsigned bits, unsigned digit_bits, uint64_t keys,
			unsigned precision);

/* Fails unless `base` is a power of two, and the precision keeps false paths from multiplying. */
int oh_tree_check_base(unsigned base, unsigned precision, struct oh_error *error);

/*
 * A tree's filters in staging. To remove keys it needs `counters`, a byte for each bit. They are
 * offline, since lookups ask only whether one is zero. One that reaches 255 stays there.
 */
struct oh_tree_filters {
	const struct oh_tree *tree;
	struct oh_segment *segment;
	uint8_t *bytes;
	uint8_t *counters;
};

void oh_tree_insert(const struct oh_tree_filters *filters, uint32_t address, uint64_t hash);
void oh_tree_remove(const struct oh_tree_filters *filters, uint32_t address, uint64_t hash);
/* The counters agree with the bits, and sum to what `keys` keys add. */
int oh_tree_check(const struct oh_tree_filters *filters, size_t keys, struct oh_error *error);
