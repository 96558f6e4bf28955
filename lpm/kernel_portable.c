/* SPDX-License-Identifier: BSD-3-Clause */
/* The kernels in plain C. The vector ones do the same, stage for stage. */
#include "lpm/kernel.h"

/* An answer that is yet to be read. */
struct aim {
	const uint8_t *at;
	uint32_t place;
};

/* At the node's answer for `slot` or, if there is no node, at that entry of the root. */
OH_INLINE struct aim take_aim(const void *arena, oh_ref ref, unsigned slot, unsigned root_number)
{
	uint32_t place = OH_MAX((uint32_t)ref, OH_WIDE);
	unsigned number = oh_pick((uint32_t)ref, oh_answer_number(ref, slot), root_number);
	struct aim aim = {oh_answer_at(arena, place, number), place};

	__builtin_prefetch(aim.at);
	return aim;
}

void oh_kernel4_portable(const struct oh_tables *tables, const uint32_t *addrs, unsigned count,
			 oh_hop *hops)
{
	const struct oh_emoma_header *table = tables->hashed;
	const struct oh_root *arena = tables->arena;
	uint16_t coded[OH_VECTOR];
	struct aim aims[OH_VECTOR];
	oh_ref refs[OH_VECTOR];
	unsigned codes = 0;

	if (table) {
		for (unsigned i = 0; i < count; i++)
			refs[i] = oh_narrow_bucket(table, addrs[i] >> 16);
		for (unsigned i = 0; i < count; i++)
			refs[i] = oh_narrow_find(table, refs[i], addrs[i] >> 16);
	} else {
		for (unsigned i = 0; i < count; i++)
			refs[i] = tables->direct[addrs[i] >> 16];
	}
	for (unsigned i = 0; i < count; i++)
		aims[i] = take_aim(arena, refs[i], addrs[i] >> 8 & 0xff, addrs[i] >> 16);
	for (unsigned i = 0; i < count; i++) {
		hops[i] = oh_read_answer(aims[i].at, aims[i].place);
		coded[codes] = i;
		codes += hops[i] > OH_HOP_MAX;
	}
	for (const uint16_t *i = coded; i < coded + codes; i++)
		hops[*i] = oh_finish4(arena, aims[*i].place, hops[*i], addrs[*i]);
}

OH_INLINE struct oh_verdict ask_below(const struct oh_emoma_header *table, uint64_t key,
				      unsigned limit)
{
	struct oh_verdict verdict = oh_wide_verdict(table, key);

	verdict.absent |= oh_wide_key_depth(key) >= limit;
	return verdict;
}

/* Tries depth 4, then 5 or 3, and then 2 if need be. */
OH_INLINE struct oh_verdict search_near(const struct oh_emoma_header *table, const uint8_t *addr,
					struct oh_verdict best, unsigned limit)
{
	struct oh_verdict next = ask_below(
		table, oh_pick(best.absent, oh_wide_key(addr, 3), oh_wide_key(addr, 5)), limit);

	if (best.absent & next.absent)
		return ask_below(table, oh_wide_key(addr, 2), limit);
	return (struct oh_verdict){oh_pick(next.absent, best.key, next.key),
				   oh_pick(next.absent, best.bucket, next.bucket)};
}

bool oh_kernel6_portable(const struct oh_tables *tables, const uint8_t (*addrs)[16],
			 const uint32_t *limits, unsigned count, oh_hop *hops,
			 struct oh_trail *trail)
{
	const struct oh_emoma_header *table = tables->hashed;
	const struct oh_root *arena = tables->arena;
	struct oh_verdict best[OH_VECTOR];
	struct aim aims[OH_VECTOR];
	uint16_t lanes[OH_VECTOR];
	unsigned live = 0;
	bool any = false;

	for (unsigned i = 0; i < count; i++) {
		unsigned number = oh_root_number6(addrs[i]);

		hops[i] = arena->hops[number];
		lanes[live] = i;
		live += arena->has_nodes[number / 32] >> number % 32 & 1;
	}
	for (unsigned n = 0; n < live; n++)
		best[n] = ask_below(table, oh_wide_key(addrs[lanes[n]], 4),
				    limits ? limits[lanes[n]] : OH_NO_LIMIT);
	for (unsigned n = 0; n < live; n++) {
		best[n] = search_near(table, addrs[lanes[n]], best[n],
				      limits ? limits[lanes[n]] : OH_NO_LIMIT);
		__builtin_prefetch(oh_bucket_words(table) +
				   (size_t)best[n].bucket * OH_WIDE_BUCKET);
	}
	for (unsigned n = 0; n < live; n++) {
		unsigned i = lanes[n], depth = oh_wide_key_depth(best[n].key);
		oh_ref ref = best[n].absent ? 0 : oh_wide_find(table, best[n].bucket, best[n].key);

		aims[n] = take_aim(arena, ref, addrs[i][depth], oh_root_number6(addrs[i]));
		trail->places[i] = ref;
		trail->depths[i] = depth;
	}
	memset(trail->codes, 0, sizeof(trail->codes));
	for (unsigned n = 0; n < live; n++) {
		unsigned i = lanes[n];

		hops[i] = !trail->places[i] && !best[n].absent
				  ? OH_ASK_SHORTER
				  : oh_read_answer(aims[n].at, aims[n].place);
		trail->codes[i / 64] |= (uint64_t)(hops[i] > OH_HOP_MAX) << i % 64;
		any |= hops[i] > OH_HOP_MAX;
	}
	return any;
}
