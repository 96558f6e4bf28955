/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * Binary search on prefix lengths (Waldvogel, Varghese, Turner and Plattner), run on EMOMA's
 * summary: the membership bits steer the search, and only the depth that wins costs a bucket read.
 *
 * If that bucket lacks the key, or its node says OH_ASK_SHORTER, the search resumes in the depth's
 * shorter subtree, and then at the positive before it. Bisecting afresh would visit depths at which
 * nobody left a marker.
 */
#include "lpm/search.h"

#include "lpm/probe.h"

#define TREE_HEIGHT 5

/* Inlining makes `family` and `reads` constants. */
struct search {
	const struct oh_image *image;
	const struct oh_fib_view *view;
	enum oh_family family;
	const uint8_t *addr; /* 16 bytes */
	struct oh_table_reads *reads;
};

/* A depth that may hold a node. The clue is its bucket or, if that is known already, its value. */
struct positive {
	unsigned depth;
	uint32_t clue;
};

OH_INLINE void count(const struct search *s, unsigned summary, unsigned buckets)
{
	if (s->reads) {
		s->reads->summary += summary;
		s->reads->buckets += buckets;
	}
}

OH_INLINE uint32_t generic_find(const struct search *s, enum oh_tier tier, unsigned depth)
{
	struct oh_whole_key key = oh_whole_key(s->addr, depth, oh_whole_key_size(s->family, tier));
	oh_segment_id table = s->view->tiers[tier].index;
	struct oh_table_reads reads = {0};
	uint32_t value;

	if (s->reads)
		oh_table_lookup_counted(s->image, table, &key, 1, &value, &reads);
	else
		oh_table_lookup(s->image, table, &key, 1, &value);
	count(s, reads.summary, reads.buckets);
	return value;
}

/* Returns a clue, or OH_TABLE_MISS if the depth surely has no node. */
OH_INLINE uint32_t probe(const struct search *s, enum oh_tier tier, unsigned depth)
{
	const struct oh_tier_view *view = &s->view->tiers[tier];
	const void *index = oh_image_segment(s->image, view->index);
	unsigned size = oh_whole_key_size(s->family, tier);
	struct oh_emoma_hash hash;
	uint64_t word;

	if (view->kind == OH_INDEX_GENERIC)
		return generic_find(s, tier, depth);
	if (tier == OH_FAR) {
		struct oh_whole_key key = oh_whole_key(s->addr, depth, size);

		hash = oh_wide_hash(index, &key, size);
	} else if (s->family == OH_IPV6) {
		hash = oh_compact_hash(index, oh_compact_key(s->addr, depth));
	} else if (view->kind == OH_INDEX_DIRECT) {
		return oh_direct_find(index, s->addr[0] << 8 | s->addr[1]);
	} else {
		count(s, 1, 1);
		return oh_narrow_find(index, s->addr[0] << 8 | s->addr[1]);
	}
	count(s, 1, 0);
	word = oh_summary_word(index, hash.first);
	return hash.members & ~word ? OH_TABLE_MISS : oh_chosen_bucket(&hash, word);
}

OH_INLINE uint32_t find_value(const struct search *s, enum oh_tier tier, struct positive at)
{
	const struct oh_tier_view *view = &s->view->tiers[tier];
	const void *index = oh_image_segment(s->image, view->index);
	unsigned size = oh_whole_key_size(s->family, tier);
	struct oh_whole_key key;

	if (view->kind != OH_INDEX_COMPACT && view->kind != OH_INDEX_WIDE)
		return at.clue;
	count(s, 0, 1);
	if (tier == OH_NEAR)
		return oh_compact_find(index, at.clue, oh_compact_key(s->addr, at.depth));
	key = oh_whole_key(s->addr, at.depth, size);
	return oh_wide_find(index, at.clue, &key, size);
}

OH_INLINE const oh_hop *find_run(const struct search *s, enum oh_tier tier, uint32_t value,
				 unsigned slot)
{
	const oh_hop *arena = oh_image_segment(s->image, s->view->tiers[tier].arena);
	const uint64_t *bitmaps = oh_image_segment(s->image, s->view->bitmaps);

	if (s->family == OH_IPV4 && tier == OH_NEAR)
		return arena + oh_bitmap_run(bitmaps + value * OH_BITMAP_WORDS, slot);
	return arena + oh_node_run(arena, value, slot);
}

/* A tier's search, which yields its nodes that hold the address, longest first. */
struct cursor {
	unsigned depth; /* the next to probe */
	unsigned count;
	struct positive positives[TREE_HEIGHT];
};

OH_INLINE void start(const struct search *s, enum oh_tier tier, struct cursor *cursor)
{
	cursor->depth = oh_search_trees[s->family].first[tier];
	cursor->count = 0;
}

/* The address's run in the next node, or NULL. */
OH_INLINE const oh_hop *next_run(const struct search *s, enum oh_tier tier, struct cursor *cursor)
{
	const struct oh_search_tree *tree = &oh_search_trees[s->family];

	for (;;) {
		struct positive at;
		uint32_t value;

		while (cursor->depth) {
			at = (struct positive){cursor->depth, probe(s, tier, cursor->depth)};
			if (at.clue != OH_TABLE_MISS)
				cursor->positives[cursor->count++] = at;
			cursor->depth =
				(at.clue != OH_TABLE_MISS ? tree->longer : tree->shorter)[at.depth];
		}
		if (!cursor->count)
			return NULL;
		at = cursor->positives[--cursor->count];
		cursor->depth = tree->shorter[at.depth];
		value = find_value(s, tier, at);
		if (value != OH_TABLE_MISS)
			return find_run(s, tier, value, s->addr[at.depth]);
	}
}

OH_INLINE oh_hop search_far(const struct search *s, oh_hop floor)
{
	struct cursor cursor;
	const oh_hop *run;

	start(s, OH_FAR, &cursor);
	do
		run = next_run(s, OH_FAR, &cursor);
	while (run && *run == OH_ASK_SHORTER);
	return run && *run != OH_ASK_FLOOR ? *run : floor;
}

OH_INLINE oh_hop search(const struct search *s)
{
	const oh_hop *root = oh_image_segment(s->image, s->view->tiers[OH_NEAR].arena);
	oh_hop hop = OH_ASK_SHORTER;
	struct cursor cursor;
	const oh_hop *run;

	start(s, OH_NEAR, &cursor);
	while (hop == OH_ASK_SHORTER && (run = next_run(s, OH_NEAR, &cursor)))
		hop = *run < OH_ASK_FAR ? *run : search_far(s, run[*run - OH_ASK_FAR]);
	return hop <= OH_HOP_MAX ? hop : root[s->addr[0] << 8 | s->addr[1]];
}

oh_hop oh_search4(const struct oh_image *image, const struct oh_fib_view *view, uint32_t addr)
{
	struct oh_addr bytes = oh_addr_from_ipv4(addr);

	return search(&(struct search){image, view, OH_IPV4, bytes.bytes, NULL});
}

oh_hop oh_search6(const struct oh_image *image, const struct oh_fib_view *view,
		  const uint8_t addr[16])
{
	return search(&(struct search){image, view, OH_IPV6, addr, NULL});
}

oh_hop oh_lpm_lookup_counted(const struct oh_image *image, oh_segment_id lpm,
			     const struct oh_addr *addr, struct oh_table_reads *reads)
{
	const struct oh_fib_view *views = oh_image_segment(image, lpm);
	uint64_t before = reads->buckets;
	oh_hop hop;

	reads->lookups++;
	if (!views || views[addr->family].tiers[OH_NEAR].kind == OH_INDEX_NONE)
		return OH_HOP_NONE;
	if (addr->family == OH_IPV4)
		hop = search(&(struct search){image, &views[OH_IPV4], OH_IPV4, addr->bytes, reads});
	else
		hop = search(&(struct search){image, &views[OH_IPV6], OH_IPV6, addr->bytes, reads});
	reads->most_buckets = OH_MAX(reads->most_buckets, reads->buckets - before);
	return hop;
}
