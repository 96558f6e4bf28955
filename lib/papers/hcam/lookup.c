/* SPDX-License-Identifier: BSD-3-Clause */
#include "lib/papers/hcam/lookup.h"

#include "lib/papers/hcam/layout.h"
#include "lib/table/lookup.h"

uint32_t oh_hcam_find(const struct oh_image *image, const struct hcam_root *root,
		      const struct oh_stride_key *key, struct oh_hcam_reads *reads)
{
	struct oh_tree_reads filter_reads = {0};
	uint64_t blocks = oh_mpc_classify(oh_image_segment(image, root->distributor),
					  hcam_hash(root, key), &filter_reads);
	uint32_t value = OH_TABLE_MISS;

	reads->filter_ports += filter_reads.ports;
	reads->named |= blocks;
	for (; blocks && value == OH_TABLE_MISS; blocks &= blocks - 1) {
		reads->winner = __builtin_ctzll(blocks);
		reads->searches++;
		oh_table_lookup(image, root->blocks[reads->winner], key, 1, &value);
	}
	return value;
}

/* Halving a bit's number gives the next shorter prefix, down to the collapsed one at bit 1. */
static uint16_t stride_match(const struct hcam_node *node, unsigned bit)
{
	for (; bit; bit /= 2) {
		if (node->bitmap >> bit & 1)
			return node->hops[hcam_rank(node, bit)];
	}
	return OH_HCAM_NONE;
}

static uint16_t match_level(const struct oh_image *image, const struct hcam_root *root,
			    oh_wide addr, unsigned level, struct oh_hcam_reads *reads)
{
	unsigned collapsed = oh_stride_shortest(root->strides, level);
	struct oh_stride_key key = oh_stride_key(addr, collapsed);
	uint32_t value = oh_hcam_find(image, root, &key, reads);
	const char *arena = oh_image_segment(image, root->arena);

	if (value == OH_TABLE_MISS)
		return OH_HCAM_NONE;
	return stride_match((const void *)(arena + hcam_node_offset(value)),
			    hcam_bit(addr, collapsed, root->strides.stride));
}

uint16_t oh_hcam_lookup(const struct oh_image *image, oh_segment_id hcam,
			const struct oh_addr *addr, struct oh_hcam_reads *reads)
{
	const struct hcam_root *root = oh_image_segment(image, hcam);
	struct oh_hcam_reads ignored = {0};
	uint16_t hop = OH_HCAM_NONE;

	if (!reads)
		reads = &ignored;
	reads->named = 0;
	for (unsigned level = root->strides.levels; hop == OH_HCAM_NONE && level--;) {
		if (root->nodes[level])
			hop = match_level(image, root, oh_wide_from(addr), level, reads);
	}
	return hop;
}
