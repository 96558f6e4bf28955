/* SPDX-License-Identifier: BSD-3-Clause */
/* What the two halves of the HCAM agree on. */
#pragma once

#include "lib/papers/hcam/strides.h"
#include "lib/papers/mpc/classifier.h"
#include "lib/table/hash.h"

struct hcam_root {
	struct oh_hasher hasher; /* the distributor's */
	struct oh_strides strides;
	oh_segment_id distributor, arena;
	oh_segment_id blocks[OH_MPC_SETS_MAX];
	uint32_t nodes[OH_STRIDE_LEVELS_MAX]; /* lookups skip the empty levels */
};

/*
 * The prefix that adds `n` bits, `bits`, to the collapsed one is bit 2^n + bits of the bitmap. Next
 * hops are in the order of their bits.
 */
struct hcam_node {
	uint64_t bitmap;
	uint16_t hops[];
};

/* A block's value is a node's place in the arena, in units, above the log2 of its size in units. */
#define HCAM_UNIT 16
#define HCAM_CLASS_BITS 3

static inline size_t hcam_node_offset(uint32_t value)
{
	return (size_t)(value >> HCAM_CLASS_BITS) * HCAM_UNIT;
}

static inline unsigned hcam_bit(oh_wide addr, unsigned collapsed, unsigned added)
{
	return added ? 1U << added | (unsigned)(addr << collapsed >> (128 - added)) : 1;
}

static inline unsigned hcam_rank(const struct hcam_node *node, unsigned bit)
{
	return __builtin_popcountll(node->bitmap & ((UINT64_C(1) << bit) - 1));
}

static inline uint64_t hcam_hash(const struct hcam_root *root, const struct oh_stride_key *key)
{
	return oh_hash(&root->hasher, key, oh_stride_key_size(root->strides));
}

struct oh_hcam_reads;

/* A collapsed prefix's value, or OH_TABLE_MISS. `reads->winner` becomes its block. */
uint32_t oh_hcam_find(const struct oh_image *image, const struct hcam_root *root,
		      const struct oh_stride_key *key, struct oh_hcam_reads *reads);
