/* SPDX-License-Identifier: BSD-3-Clause */
#include "lpm/collapse.h"

/* `width` is a power of two. */
static void fill(oh_hop *hops, unsigned width, oh_hop hop)
{
	uint64_t four = hop * UINT64_C(0x0001000100010001);

	if (width < 4) {
		hops[0] = hops[width - 1] = hop;
		return;
	}
	for (unsigned i = 0; i < width; i += 4)
		memcpy(hops + i, &four, sizeof(four));
}

void oh_paint(const struct oh_hop_use *uses, const struct oh_node *node, struct oh_slots *slots)
{
	const oh_entry *entries = oh_node_entries(node);
	oh_entry painted = UINT64_MAX; /* no prefix has such a length */

	memset(slots, 0, sizeof(*slots));
	/* A prefix sorts before those that it covers, and its winning route before its others. */
	for (uint32_t i = 0; i < node->entry_count; i++) {
		oh_entry entry = entries[i];

		if (!oh_active_hop(uses, node, entry) || oh_entry_same_prefix(entry, painted))
			continue;
		fill(slots->hops + oh_entry_slot(entry), oh_entry_width(entry),
		     oh_entry_hop(entry));
		painted = entry;
	}
}

static bool is_wide(const struct oh_node *node, const struct oh_slots *slots)
{
	oh_hop high = 0;

	for (unsigned slot = 0; slot < OH_SLOTS; slot++)
		high |= slots->hops[slot] > OH_BYTE_HOP_MAX;
	return high || oh_link_count(node) > OH_BYTE_LINKS;
}

static oh_ref lone_ref(const struct oh_hop_use *uses, const struct oh_node *node, oh_hop floor)
{
	oh_entry entry = oh_node_entries(node)[0];
	oh_hop hop = oh_active_hop(uses, node, entry) ? oh_entry_hop(entry) : floor;

	return oh_make_ref((uint32_t)hop << 16 | OH_LONE,
			   oh_entry_slot(entry) << 8 | (OH_SLOTS - oh_entry_width(entry)));
}

static void make_link(const struct oh_hop_use *uses, const struct oh_node *child,
		      enum oh_family family, oh_hop floor, void *link)
{
	/* A child that has yet to give up its node will have this link written again. */
	bool lone = oh_is_lone(child) && !child->blocks;
	oh_ref ref = lone ? lone_ref(uses, child, floor) : oh_node_ref(child);
	struct oh_link6 link6 = {ref | (uint64_t)floor << OH_REF_BITS};

	if (family == OH_IPV6) {
		struct oh_prefix prefix =
			lone ? oh_entry_route(child, oh_node_entries(child)[0], family).prefix
			     : (struct oh_prefix){oh_node_addr(child, family), 8 * child->depth};
		uint64_t halves[2];

		memcpy(halves, prefix.addr.bytes, sizeof(halves));
		link6.high =
			(uint64_t)prefix.length << 48 | (be64toh(halves[0]) & UINT64_MAX >> 16);
		link6.low = be64toh(halves[1]);
	}
	memcpy(link, &link6, oh_link_size(family));
}

/* Writes the links before `head`, and their codes into `slots`. */
static void make_links(const struct oh_hop_use *uses, const struct oh_node *node,
		       enum oh_family family, struct oh_slots *slots, uint8_t *head)
{
	unsigned count = 0;

	for (unsigned i = 0; i < oh_child_count(node); i++)
		__builtin_prefetch(node->children->nodes[i]);
	for (unsigned i = 0; count < oh_link_count(node); i++) {
		const struct oh_node *child = node->children->nodes[i];
		oh_hop *hop = &slots->hops[child->key[node->depth]];

		if (child->depth <= oh_last_near_depth(family))
			continue;
		head -= oh_link_size(family);
		make_link(uses, child, family, *hop ? *hop : node->inherited, head);
		*hop = OH_ASK_LINK + count++;
	}
}

static bool is_even(const oh_hop *group)
{
	oh_hop differences = 0;

	for (unsigned i = 0; i < OH_GROUP_SLOTS; i++)
		differences |= group[i] ^ group[0];
	return !differences;
}

/* Appends 16 answers, with `inherited` for those that are none. */
static uint8_t *put_answers(uint8_t *to, const oh_hop *hops, oh_hop inherited, bool wide)
{
	oh_hop answers[OH_GROUP_SLOTS];
	uint8_t bytes[OH_GROUP_SLOTS];

	for (unsigned i = 0; i < OH_GROUP_SLOTS; i++)
		answers[i] = hops[i] ? hops[i] : inherited;
	if (wide)
		return mempcpy(to, answers, sizeof(answers));
	for (unsigned i = 0; i < OH_GROUP_SLOTS; i++)
		bytes[i] = answers[i] - (answers[i] > OH_HOP_MAX ? OH_BYTE_CODE_BIAS : 0);
	return mempcpy(to, bytes, sizeof(bytes));
}

oh_hop oh_kept_inheritance(const struct oh_node *node, bool wide)
{
	if (wide || node->inherited <= OH_BYTE_HOP_MAX || node->inherited > OH_HOP_MAX)
		return node->inherited;
	return node->depth == OH_NEAR_DEPTH ? OH_ASK_FLOOR : OH_ASK_SHORTER;
}

void oh_collapse(const struct oh_hop_use *uses, const struct oh_node *node, enum oh_family family,
		 const struct oh_slots *slots, struct oh_collapsed *collapsed)
{
	bool wide = is_wide(node, slots);
	oh_hop inherited = oh_kept_inheritance(node, wide), head[OH_GROUPS];
	unsigned head_at = oh_links_bytes(family, oh_link_count(node)), map = 0;
	uint8_t *end = collapsed->bytes + head_at + (OH_GROUPS << wide);
	struct oh_slots linked;

	if (head_at) {
		linked = *slots;
		slots = &linked;
		memset(collapsed->bytes, 0, OH_BLOCK);
		make_links(uses, node, family, &linked, collapsed->bytes + head_at);
	}
	for (unsigned group = 0; group < OH_GROUPS; group++) {
		const oh_hop *hops = slots->hops + group * OH_GROUP_SLOTS;

		head[group] = hops[0];
		if (is_even(hops))
			continue;
		head[group] = OH_ASK_GROUP;
		map |= 1U << group;
		end = put_answers(end, hops, inherited, wide);
	}
	put_answers(collapsed->bytes + head_at, head, inherited, wide);
	collapsed->ref = oh_make_ref(head_at + (wide ? OH_WIDE : 0), map);
	collapsed->size = end - collapsed->bytes;
}
