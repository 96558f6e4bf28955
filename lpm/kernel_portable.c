/* SPDX-License-Identifier: BSD-3-Clause */
/* The kernels in plain C. The vector ones do the same, stage for stage. */
#include "lpm/kernel.h"

OH_INLINE uint64_t read_runs(const oh_hop *arena, const uint32_t *runs, unsigned count,
			     oh_hop *hops)
{
	uint64_t codes = 0;

	for (unsigned i = count; i-- > 0;) {
		hops[i] = arena[runs[i]];
		codes = 2 * codes + (hops[i] > OH_HOP_MAX);
	}
	return codes;
}

uint64_t oh_kernel4_portable(const struct oh_near *near, const uint32_t *addrs, unsigned count,
			     oh_hop *hops)
{
	uint32_t values[OH_BURST], runs[OH_BURST];

	if (near->table) {
		for (unsigned i = 0; i < count; i++)
			values[i] = oh_narrow_find(near->table, addrs[i] >> 16);
	} else {
		for (unsigned i = 0; i < count; i++)
			values[i] = oh_direct_find(near->direct, addrs[i] >> 16);
	}
	for (unsigned i = 0; i < count; i++) {
		bool found = values[i] != OH_TABLE_MISS;
		const uint64_t *bitmap =
			near->bitmaps + oh_pick(found, values[i], 0) * OH_BITMAP_WORDS;

		runs[i] =
			oh_pick(found, oh_bitmap_run(bitmap, addrs[i] >> 8 & 0xff), addrs[i] >> 16);
	}
	return read_runs(near->arena, runs, count, hops);
}

/* What the summary says of a key. */
struct verdict {
	uint64_t key;
	uint32_t bucket;
	bool absent;
};

OH_INLINE struct verdict ask_summary(const struct oh_emoma_header *table, uint64_t key)
{
	struct oh_emoma_hash hash = oh_compact_hash(table, key);
	uint64_t word = oh_summary_word(table, hash.first);

	return (struct verdict){key, oh_chosen_bucket(&hash, word), hash.members & ~word};
}

uint64_t oh_kernel6_portable(const struct oh_near *near, const uint8_t (*addrs)[16], unsigned count,
			     oh_hop *hops)
{
	struct verdict verdicts[OH_BURST];
	uint32_t values[OH_BURST], runs[OH_BURST];
	uint8_t slots[OH_BURST];

	for (unsigned i = 0; i < count; i++)
		verdicts[i] = ask_summary(near->table, oh_compact_key(addrs[i], 4));
	for (unsigned i = 0; i < count; i++) {
		struct verdict *best = &verdicts[i];
		struct verdict next =
			ask_summary(near->table, oh_pick(best->absent, oh_compact_key(addrs[i], 3),
							 oh_compact_key(addrs[i], 5)));

		slots[i] = addrs[i][oh_pick(next.absent, 4, 5 - 2 * best->absent)];
		best->key = oh_pick(next.absent, best->key, next.key);
		best->bucket = oh_pick(next.absent, best->bucket, next.bucket);
	}
	for (unsigned i = 0; i < count; i++)
		values[i] = oh_compact_find(near->table, verdicts[i].bucket, verdicts[i].key);
	for (unsigned i = 0; i < count; i++)
		runs[i] = values[i] == OH_TABLE_MISS
				  ? OH_RUN_ASK_SHORTER
				  : oh_node_run(near->arena, values[i], slots[i]);
	return read_runs(near->arena, runs, count, hops);
}
