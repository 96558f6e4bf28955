/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * Binary search on prefix lengths (Waldvogel, Varghese, Turner and Plattner), run on EMOMA's
 * summary: the membership bits steer the search, and only the depth that wins costs a bucket read.
 * If that bucket lacks the key, or its node says OH_ASK_SHORTER, the shorter depths follow.
 */
#include "lpm/search.h"

/* For oh_search6(), inlining makes `generic` and `reads` constants. */
struct search {
	const struct oh_root *arena;
	const struct oh_emoma_header *table;
	const struct oh_image *image;
	oh_segment_id generic; /* the index, if it is of that kind */
	const uint8_t *addr;
	struct oh_table_reads *reads;
};

/* A depth that may hold a node. A generic index has no summary to ask, so it gives the node. */
struct candidate {
	struct oh_verdict verdict;
	oh_ref ref;
};

OH_INLINE void count(const struct search *s, unsigned summary, unsigned buckets)
{
	if (s->reads) {
		s->reads->summary += summary;
		s->reads->buckets += buckets;
	}
}

static oh_ref generic_find(const struct search *s, enum oh_family family, unsigned depth)
{
	struct oh_whole_key key = oh_whole_key(s->addr, depth, oh_whole_key_size(family));
	struct oh_table_reads reads = {0};
	uint32_t place;

	if (s->reads)
		oh_table_lookup_counted(s->image, s->generic, &key, 1, &place, &reads);
	else
		oh_table_lookup(s->image, s->generic, &key, 1, &place);
	count(s, reads.summary, reads.buckets);
	return place == OH_TABLE_MISS ? 0 : oh_ref_from_head(s->arena, place);
}

OH_INLINE struct candidate probe(const struct search *s, unsigned depth)
{
	if (s->generic) {
		oh_ref ref = generic_find(s, OH_IPV6, depth);

		return (struct candidate){{.absent = !ref}, ref};
	}
	count(s, 1, 0);
	return (struct candidate){oh_wide_verdict(s->table, oh_wide_key(s->addr, depth))};
}

/* What the node, and the far ones below it, say to the address. */
static oh_hop descend6(const void *arena, oh_ref ref, const uint8_t *addr, unsigned depth)
{
	oh_hop answer = oh_node_answer(arena, ref, addr[depth]), floor = OH_ASK_FLOOR;

	while (answer >= OH_ASK_LINK) {
		const struct oh_link6 *link = oh_link_at(arena, OH_IPV6, ref, answer);

		ref = link->ref;
		floor = oh_over_floor(oh_link_floor(ref), floor);
		if (!oh_link6_holds(link, addr))
			return floor;
		answer = ref & OH_LONE
				 ? oh_lone_hop(ref)
				 : oh_node_answer(arena, ref, addr[oh_link6_length(link) / 8]);
	}
	return oh_over_floor(answer, floor);
}

OH_INLINE oh_hop ask(const struct search *s, struct candidate at, unsigned depth)
{
	if (at.verdict.absent)
		return OH_ASK_SHORTER;
	if (!s->generic) {
		count(s, 0, 1);
		at.ref = oh_wide_find(s->table, at.verdict.bucket, at.verdict.key);
	}
	return at.ref ? descend6(s->arena, at.ref, s->addr, depth) : OH_ASK_SHORTER;
}

OH_INLINE oh_hop search6(const struct search *s)
{
	unsigned number = oh_root_number6(s->addr);
	oh_hop hop = OH_ASK_SHORTER;
	struct candidate first;

	if (!oh_has_nodes(s->arena, s->addr))
		return s->arena->hops[number];
	first = probe(s, OH_FIRST_PROBE);
	if (!first.verdict.absent)
		hop = ask(s, probe(s, OH_FIRST_PROBE + 1), OH_FIRST_PROBE + 1);
	if (hop == OH_ASK_SHORTER)
		hop = ask(s, first, OH_FIRST_PROBE);
	for (unsigned depth = OH_FIRST_PROBE; hop == OH_ASK_SHORTER && --depth >= OH_NEAR_DEPTH;)
		hop = ask(s, probe(s, depth), depth);
	return hop <= OH_HOP_MAX ? hop : s->arena->hops[number];
}

oh_hop oh_search6(const struct oh_tables *tables, const uint8_t addr[16])
{
	return search6(&(struct search){tables->arena, tables->hashed, .addr = addr});
}

oh_hop oh_search(const struct oh_image *image, const struct oh_fib_view *view,
		 const struct oh_addr *addr, struct oh_table_reads *reads)
{
	const void *index = oh_image_segment(image, view->index);
	struct search s = {
		.arena = oh_image_segment(image, view->arena),
		.table = index,
		.image = image,
		.generic = view->kind == OH_INDEX_GENERIC ? view->index : OH_NO_SEGMENT,
		.addr = addr->bytes,
		.reads = reads,
	};
	uint32_t number = oh_addr_to_ipv4(addr);

	if (addr->family == OH_IPV6)
		return search6(&s);
	if (s.generic)
		return oh_descend4(s.arena, generic_find(&s, OH_IPV4, OH_NEAR_DEPTH), number);
	if (view->kind == OH_INDEX_DIRECT)
		return oh_search4(&(struct oh_tables){s.arena, .direct = index}, number);
	count(&s, 1, 1);
	return oh_search4(&(struct oh_tables){s.arena, index}, number);
}
