/* SPDX-License-Identifier: BSD-3-Clause */
/* Chooses a kernel for each vector, and takes IPv6's unfinished addresses round again. */
#include "lpm/lookup.h"

#include "lpm/kernel.h"

/* Up to so many addresses are searched one by one: a kernel costs the same for a few as for 8. */
#define FEW4 3
#define FEW6 2

static const struct {
	oh_kernel4 *ipv4;
	oh_kernel6 *ipv6;
} kernels[OH_ISA_COUNT] = {
	[OH_ISA_PORTABLE] = {oh_kernel4_portable, oh_kernel6_portable},
#ifdef __x86_64__
	[OH_ISA_AVX2] = {oh_kernel4_avx2, oh_kernel6_avx2},
	[OH_ISA_AVX512] = {oh_kernel4_avx512, oh_kernel6_avx512},
#endif
};

OH_INLINE enum oh_isa isa_for(unsigned count)
{
	return count <= 8 ? OH_MIN(oh_isa(), OH_ISA_AVX2) : oh_isa();
}

/* NULL if the family has no route. */
OH_INLINE const struct oh_fib_view *find_view(const struct oh_image *image, oh_segment_id lpm,
					      enum oh_family family)
{
	const struct oh_fib_view *views = oh_image_segment(image, lpm);

	return views && views[family].kind != OH_INDEX_NONE ? &views[family] : NULL;
}

/* False if no kernel reads this index. */
OH_INLINE bool find_tables(const struct oh_image *image, const struct oh_fib_view *view,
			   struct oh_tables *tables)
{
	const void *index;

	if (!view || view->kind == OH_INDEX_GENERIC)
		return false;
	index = oh_image_segment(image, view->index);
	*tables = (struct oh_tables){oh_image_segment(image, view->arena),
				     view->kind == OH_INDEX_DIRECT ? NULL : index, index};
	return true;
}

static oh_hop search_slowly(const struct oh_image *image, const struct oh_fib_view *view,
			    struct oh_addr addr)
{
	return view ? oh_search(image, view, &addr, NULL) : OH_HOP_NONE;
}

void oh_lpm_lookup4(const struct oh_image *image, oh_segment_id lpm, const uint32_t *addrs,
		    unsigned count, oh_hop *hops)
{
	const struct oh_fib_view *view = find_view(image, lpm, OH_IPV4);
	struct oh_tables tables;

	if (OH_UNLIKELY(!find_tables(image, view, &tables))) {
		for (unsigned i = 0; i < count; i++)
			hops[i] = search_slowly(image, view, oh_addr_from_ipv4(addrs[i]));
	} else if (count <= FEW4) {
		for (unsigned i = 0; i < count; i++)
			hops[i] = oh_search4(&tables, addrs[i]);
	} else {
		for (unsigned at = 0; at < count; at += OH_VECTOR)
			kernels[isa_for(count - at)].ipv4(&tables, addrs + at,
							  OH_MIN(count - at, OH_VECTOR), hops + at);
	}
}

/* An address on its way through far nodes. */
struct walker {
	const void *next; /* a link, or an answer of the node at `place` */
	uint32_t place;
	uint32_t lane;
};

/*
 * Takes all walkers a link further, and those that reach a node through that, until none is left.
 * Meanwhile `hops` holds each one's floor.
 */
static void follow_links(const void *arena, const uint8_t (*addrs)[16], struct walker *walkers,
			 unsigned count, oh_hop *hops)
{
	while (count) {
		unsigned in_nodes = 0;

		for (const struct walker *w = walkers; w < walkers + count; w++) {
			const struct oh_link6 *link = w->next;
			unsigned lane = w->lane;
			bool holds = oh_link6_holds(link, addrs[lane]), lone = link->ref & OH_LONE;
			oh_hop own = oh_pick(holds & lone, oh_lone_hop(link->ref), OH_ASK_FLOOR);

			hops[lane] = oh_over_floor(
				own, oh_over_floor(oh_link_floor(link->ref), hops[lane]));
			walkers[in_nodes] = (struct walker){link, .lane = lane};
			in_nodes += holds & !lone;
		}
		for (struct walker *w = walkers; w < walkers + in_nodes; w++) {
			const struct oh_link6 *link = w->next;
			unsigned slot = addrs[w->lane][oh_link6_length(link) / 8];

			w->place = link->ref;
			w->next = oh_answer_at(arena, w->place, oh_answer_number(link->ref, slot));
			__builtin_prefetch(w->next);
		}
		count = 0;
		for (const struct walker *w = walkers; w < walkers + in_nodes; w++) {
			oh_hop answer = oh_read_answer(w->next, w->place);
			unsigned lane = w->lane;

			hops[lane] = oh_pick(answer <= OH_HOP_MAX, answer, hops[lane]);
			walkers[count].next =
				oh_link_at(arena, OH_IPV6, w->place, OH_MAX(answer, OH_ASK_LINK));
			walkers[count].lane = lane;
			__builtin_prefetch(walkers[count].next);
			count += answer >= OH_ASK_LINK;
		}
	}
}

/* Resolves the links and the floors that a round ended on. Lists the lanes that are still left. */
static unsigned finish_round(const struct oh_root *arena, const uint8_t (*addrs)[16],
			     const struct oh_trail *trail, oh_hop *hops, uint16_t *lanes)
{
	struct walker walkers[OH_VECTOR];
	unsigned coded = 0, walking = 0, left = 0;

	for (unsigned word = 0; word < OH_COUNT(trail->codes); word++) {
		for (uint64_t bits = trail->codes[word]; bits; bits &= bits - 1) {
			unsigned i = 64 * word + __builtin_ctzll(bits);

			lanes[coded++] = i;
			if (hops[i] < OH_ASK_LINK)
				continue;
			walkers[walking] = (struct walker){
				oh_link_at(arena, OH_IPV6, trail->places[i], hops[i]), .lane = i};
			__builtin_prefetch(walkers[walking++].next);
			hops[i] = OH_ASK_FLOOR;
		}
	}
	follow_links(arena, addrs, walkers, walking, hops);
	for (unsigned n = 0; n < coded; n++) {
		unsigned i = lanes[n];

		lanes[left] = i;
		left += hops[i] == OH_ASK_SHORTER;
		hops[i] = oh_over_floor(hops[i], arena->hops[oh_root_number6(addrs[i])]);
	}
	return left;
}

static void search_vector(const struct oh_tables *tables, const uint8_t (*addrs)[16],
			  const uint32_t *limits, unsigned count, oh_hop *hops);

/* Gathers the unfinished lanes into a vector of their own. Each round lowers their limits. */
static OH_NOINLINE void go_round_again(const struct oh_tables *tables, const uint8_t (*addrs)[16],
				       const struct oh_trail *trail, oh_hop *hops)
{
	uint8_t gathered[OH_VECTOR][16];
	uint32_t limits[OH_VECTOR];
	uint16_t lanes[OH_VECTOR];
	oh_hop found[OH_VECTOR];
	unsigned count = finish_round(tables->arena, addrs, trail, hops, lanes);

	if (!count)
		return;
	for (unsigned n = 0; n < count; n++) {
		memcpy(gathered[n], addrs[lanes[n]], sizeof(gathered[n]));
		limits[n] = trail->depths[lanes[n]];
	}
	search_vector(tables, gathered, limits, count, found);
	for (unsigned n = 0; n < count; n++)
		hops[lanes[n]] = found[n];
}

static void search_vector(const struct oh_tables *tables, const uint8_t (*addrs)[16],
			  const uint32_t *limits, unsigned count, oh_hop *hops)
{
	struct oh_trail trail;

	if (count <= FEW6) {
		for (unsigned i = 0; i < count; i++)
			hops[i] = oh_search6(tables, addrs[i]);
	} else if (kernels[isa_for(count)].ipv6(tables, addrs, limits, count, hops, &trail)) {
		go_round_again(tables, addrs, &trail, hops);
	}
}

void oh_lpm_lookup6(const struct oh_image *image, oh_segment_id lpm, const uint8_t (*addrs)[16],
		    unsigned count, oh_hop *hops)
{
	const struct oh_fib_view *view = find_view(image, lpm, OH_IPV6);
	struct oh_tables tables;

	if (OH_UNLIKELY(!find_tables(image, view, &tables))) {
		for (unsigned i = 0; i < count; i++)
			hops[i] = search_slowly(image, view, oh_addr_from_bytes(OH_IPV6, addrs[i]));
		return;
	}
	for (unsigned at = 0; at < count; at += OH_VECTOR)
		search_vector(&tables, addrs + at, NULL, OH_MIN(count - at, OH_VECTOR), hops + at);
}

oh_hop oh_lpm_lookup_counted(const struct oh_image *image, oh_segment_id lpm,
			     const struct oh_addr *addr, struct oh_table_reads *reads)
{
	const struct oh_fib_view *view = find_view(image, lpm, addr->family);
	uint64_t before = reads->buckets;
	oh_hop hop = view ? oh_search(image, view, addr, reads) : OH_HOP_NONE;

	reads->lookups++;
	reads->most_buckets = OH_MAX(reads->most_buckets, reads->buckets - before);
	return hop;
}
