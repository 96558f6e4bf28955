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

void oh_paint(const struct oh_node *node, struct oh_slots *slots)
{
	oh_entry painted = UINT64_MAX; /* no prefix has such a length */

	memset(slots, 0, sizeof(*slots));
	/* A prefix sorts before those that it covers, and its winning route before its others. */
	for (uint32_t i = 0; i < node->entry_count; i++) {
		oh_entry entry = node->entries[i];

		if (!oh_entry_hop(entry) || oh_entry_same_prefix(entry, painted))
			continue;
		fill(slots->hops + oh_entry_slot(entry), oh_entry_width(entry),
		     oh_entry_hop(entry));
		painted = entry;
	}
}

static void find_starts(const struct oh_slots *slots, uint32_t *starts)
{
	const oh_hop *hops = (const oh_hop *)slots + OH_COUNT(slots->before);
	uint8_t differs[OH_SLOTS], bits[OH_SLOTS / 8];

	for (int slot = 0; slot < OH_SLOTS; slot++)
		differs[slot] = hops[slot] != hops[slot - 1];
	for (unsigned i = 0; i < sizeof(bits); i++) {
		uint64_t eight;

		/* The product gathers the low bit of each byte in its top byte. */
		memcpy(&eight, differs + 8 * i, sizeof(eight));
		bits[i] = eight * UINT64_C(0x0102040810204080) >> 56;
	}
	memcpy(starts, bits, sizeof(bits));
	starts[0] |= 1;
}

static void start_run(uint32_t *starts, unsigned slot)
{
	if (slot < OH_SLOTS)
		starts[slot / 32] |= UINT32_C(1) << slot % 32;
}

static unsigned run_of(const uint32_t *starts, unsigned slot)
{
	unsigned count = __builtin_popcount(starts[slot / 32] << (~slot % 32));

	for (unsigned word = 0; word < slot / 32; word++)
		count += __builtin_popcount(starts[word]);
	return count - 1;
}

void oh_collapse(const struct oh_node *node, const struct oh_slots *slots, bool leads_far,
		 struct oh_collapsed *collapsed)
{
	unsigned far_count = leads_far ? node->child_count : 0, count = 0;
	oh_hop inherited = node->inherited;

	find_starts(slots, collapsed->starts);
	/* A far slot is a run of its own, so that losing one never makes a node larger. */
	for (unsigned i = 0; i < far_count; i++) {
		start_run(collapsed->starts, node->children->nodes[i]->key[node->depth]);
		start_run(collapsed->starts, node->children->nodes[i]->key[node->depth] + 1);
	}
	for (unsigned word = 0; word < OH_BITMAP_WORDS; word++) {
		for (uint32_t bits = collapsed->starts[word]; bits; bits &= bits - 1) {
			oh_hop hop = slots->hops[32 * word + __builtin_ctz(bits)];

			collapsed->hops[count++] = hop ? hop : inherited;
		}
	}
	collapsed->runs = count;
	for (unsigned i = 0; i < far_count; i++, count++) {
		unsigned run =
			run_of(collapsed->starts, node->children->nodes[i]->key[node->depth]);

		collapsed->hops[count] = collapsed->hops[run];
		collapsed->hops[run] = OH_ASK_FAR + count - run;
	}
	collapsed->entries = count;
}

uint64_t oh_make_list(const struct oh_collapsed *collapsed)
{
	uint64_t list = UINT64_MAX;

	/*
	 * The order of the bytes does not matter. Slot 0 adds a 255, before the eight that count.
	 */
	for (unsigned word = 0; word < OH_BITMAP_WORDS; word++)
		for (uint32_t bits = collapsed->starts[word]; bits; bits &= bits - 1)
			list = list << 8 | (uint8_t)(32 * word + __builtin_ctz(bits) - 1);
	return list;
}

void oh_make_bitmap(const struct oh_collapsed *collapsed, uint32_t place, uint64_t *bitmap)
{
	for (unsigned word = 0; word < OH_BITMAP_WORDS; word++) {
		bitmap[word] = (uint64_t)(place - 1) << 32 | collapsed->starts[word];
		place += __builtin_popcount(collapsed->starts[word]);
	}
}
