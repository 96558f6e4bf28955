/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * Addresses that each have another large member of a pool. No kernel serves such a vector, but its
 * cache misses can still overlap: each stage of the usual case fetches what the next will read. An
 * address that turns out unusual is searched alone, by then mostly in cache.
 */
#include "lpm/kernel.h"

struct lane {
	struct oh_tables tables;
	const void *addr;
	const uint64_t *bucket;
	const uint8_t *answer;
	uint64_t key;
	uint32_t place;
	uint16_t slot;
	uint16_t origin;
};

OH_INLINE uint32_t addr4(const struct lane *lane)
{
	return *(const uint32_t *)lane->addr;
}

OH_INLINE void fetch_summary(const struct lane *lane, enum oh_family family)
{
	const struct oh_emoma_header *table = lane->tables.hashed;

	if (family == OH_IPV4) {
		__builtin_prefetch((const uint16_t *)oh_emoma_summary(table) +
				   oh_narrow_hash(table, addr4(lane) >> 16).first);
		return;
	}
#pragma GCC unroll 2
	for (unsigned depth = OH_FIRST_PROBE; depth <= OH_FIRST_PROBE + 1; depth++)
		__builtin_prefetch((const uint64_t *)oh_emoma_summary(table) +
				   oh_wide_hash(table, oh_wide_key(lane->addr, depth)).first);
}

/* The longest depth that the summary does not deny, or else the shortest. */
OH_INLINE struct oh_verdict likely_depth(const struct oh_emoma_header *table, const uint8_t *addr)
{
	struct oh_verdict verdict = oh_wide_verdict(table, oh_wide_key(addr, OH_FIRST_PROBE));

	if (!verdict.absent) {
		struct oh_verdict longer =
			oh_wide_verdict(table, oh_wide_key(addr, OH_FIRST_PROBE + 1));

		return (struct oh_verdict){oh_pick(longer.absent, verdict.key, longer.key),
					   oh_pick(longer.absent, verdict.bucket, longer.bucket)};
	}
	for (unsigned depth = OH_FIRST_PROBE; verdict.absent && --depth >= OH_NEAR_DEPTH;)
		verdict = oh_wide_verdict(table, oh_wide_key(addr, depth));
	return verdict;
}

OH_INLINE void fetch_bucket(struct lane *lane, enum oh_family family)
{
	const struct oh_emoma_header *table = lane->tables.hashed;

	if (family == OH_IPV4) {
		lane->key = addr4(lane) >> 16;
		lane->slot = addr4(lane) >> 8 & 0xff;
		lane->bucket = oh_bucket_words(table) +
			       (size_t)oh_narrow_bucket(table, lane->key) * OH_NARROW_BUCKET;
	} else {
		struct oh_verdict verdict = likely_depth(table, lane->addr);

		lane->key = verdict.key;
		lane->slot = ((const uint8_t *)lane->addr)[oh_wide_key_depth(verdict.key)];
		lane->bucket = oh_bucket_words(table) + (size_t)verdict.bucket * OH_WIDE_BUCKET;
	}
	__builtin_prefetch(lane->bucket);
}

OH_INLINE void fetch_answer(struct lane *lane, enum oh_family family)
{
	const struct oh_root *arena = lane->tables.arena;
	unsigned number = family == OH_IPV4 ? lane->key : oh_root_number6(lane->addr);
	oh_ref ref = family == OH_IPV4 ? oh_narrow_match(lane->bucket, lane->key)
				       : oh_wide_match(lane->bucket, lane->key);

	lane->place = ref;
	lane->answer = lane->place ? oh_answer_at(arena, ref, oh_answer_number(ref, lane->slot))
				   : (const uint8_t *)&arena->hops[number];
	__builtin_prefetch(lane->answer);
}

OH_INLINE oh_hop finish(const struct lane *lane, enum oh_family family)
{
	oh_hop answer = oh_read_answer(lane->answer, lane->place);

	if (OH_LIKELY(lane->place && answer <= OH_HOP_MAX))
		return answer;
	return family == OH_IPV4 ? oh_search4(&lane->tables, addr4(lane))
				 : oh_search6(&lane->tables, lane->addr);
}

OH_INLINE void search(const struct oh_mixed *m, enum oh_family family, const struct oh_lanes *set)
{
	struct lane lanes[OH_VECTOR], *end = lanes;

	for (unsigned word = 0; word < OH_COUNT(set->words); word++) {
		for (uint64_t bits = set->words[word]; bits; bits &= bits - 1) {
			unsigned i = word * 64 + __builtin_ctzll(bits);
			const struct oh_member_view *view = oh_mixed_view(m, i);

			end->addr = oh_addr_at(m->addrs, family, i);
			end->origin = i;
			if (oh_find_tables(m->image, &view->large, &end->tables) &&
			    end->tables.hashed) {
				fetch_summary(end++, family);
				continue;
			}
			oh_view_lookup(m->image, &view->large, family, end->addr, 1, &m->hops[i]);
			m->hops[i] = oh_mixed_hops(m, view)[m->hops[i]];
		}
	}
	for (struct lane *lane = lanes; lane < end; lane++)
		fetch_bucket(lane, family);
	for (struct lane *lane = lanes; lane < end; lane++)
		fetch_answer(lane, family);
	for (const struct lane *lane = lanes; lane < end; lane++)
		m->hops[lane->origin] =
			oh_mixed_hops(m, oh_mixed_view(m, lane->origin))[finish(lane, family)];
}

void oh_search_staged(const struct oh_mixed *mixed, enum oh_family family,
		      const struct oh_lanes *set)
{
	if (family == OH_IPV4)
		search(mixed, OH_IPV4, set);
	else
		search(mixed, OH_IPV6, set);
}
