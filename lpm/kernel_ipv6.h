/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * IPv6's kernel, for any width: two or three summary words, bucket, answer. kernel_vector.h has the
 * conventions.
 */
#pragma once

#include "lpm/kernel_vector.h"

/* The search on depths. */
struct search6 {
	lanes prefix[ROWS], tag[ROWS]; /* the parts of oh_wide_key(); tag 0 if no depth has won */
	lanes slot[ROWS];	       /* in the low byte */
	const uint32_t *limits;
	const uint64_t *summary;
	uint32_t factors[OH_FACTORS], buckets;
};

STEP lanes tag_of(unsigned depth)
{
	return splat(depth << OH_TAG_DEPTH_SHIFT);
}

/* Aims at the key's summary word, and returns the x of oh_wide_hash(). */
STEP lanes hash_key(struct vector *v, const struct search6 *s, unsigned r, lanes prefix, lanes tag)
{
	lanes x = prefix * s->factors[0] + tag * s->factors[1];

	x ^= x >> 16;
	v->next[r].vector = reduce(x * s->factors[2], s->buckets);
	return x;
}

/* The key's choice bits that the summary lacks; and more, if the key is absent or not to count. */
STEP lanes ask_summary(const struct vector *v, const struct search6 *s, unsigned r, lanes x,
		       lanes tag)
{
	words word = load_words(s->summary, v->next[r].at);
	lanes lacking = nibble_bits(x & 0x07070f0f) & ~word.low;
	mask may_be = has_none(~word.high, nibble_bits(x >> 4 & 0x07070707));

	if (OH_UNLIKELY(s->limits))
		may_be &= is_above(load_lanes(s->limits + r * LANES, left_at(v, r)),
				   tag >> OH_TAG_DEPTH_SHIFT);
	return pick(may_be, lacking, splat(UINT32_MAX));
}

STEP mask is_positive(lanes lacking)
{
	return has_none(lacking, splat(~OH_CHOICE_MASK));
}

/* The offset of the one bucket that may hold the key. */
STEP lanes chosen_bucket(const struct search6 *s, lanes x, lanes lacking)
{
	lanes factor = pick(is_zero(lacking), splat(s->factors[3]), splat(s->factors[2]));

	return pick(is_positive(lacking), OH_WIDE_BUCKET * reduce(x * factor, s->buckets),
		    splat(0));
}

/* Depth 2, for the lanes in which no other has won. Their slot is already this depth's. */
STEP void try_shortest(struct vector *v, struct search6 *s)
{
	lanes x[ROWS], others[ROWS];
	struct row_list list;

	list.count = 0;
	for (unsigned r = 0; r < v->rows; r++)
		enlist(&list, r, is_zero(s->tag[r]) & live_lanes(left_at(v, r)));
	for (unsigned n = 0; n < list.count; n++) {
		unsigned r = list.rows[n];

		others[n] = v->next[r].vector;
		x[n] = hash_key(v, s, r, s->prefix[r] & 0xffff, tag_of(2));
	}
	for (unsigned n = 0; n < list.count; n++) {
		unsigned r = list.rows[n];
		lanes lacking = ask_summary(v, s, r, x[n], tag_of(2));
		mask wins = is_zero(s->tag[r]) & is_positive(lacking);

		s->prefix[r] = pick(wins, s->prefix[r] & 0xffff, s->prefix[r]);
		s->tag[r] = pick(wins, tag_of(2), s->tag[r]);
		v->next[r].vector = pick(wins, chosen_bucket(s, x[n], lacking), others[n]);
	}
}

/* Tries depth 4, then 5 or 3, and then 2 if need be. Leaves the winner, and aims at its bucket. */
STEP void search_depths(struct vector *v, struct search6 *s)
{
	lanes first_x[ROWS], first_lacking[ROWS], second_x[ROWS], most_lacking = {0};

	for (unsigned r = 0; r < v->rows; r++) {
		words addr = load_row6(v, r, 0);

		s->prefix[r] = addr.low;
		s->slot[r] = addr.high;
		first_x[r] = hash_key(v, s, r, addr.low, tag_of(4));
	}
	for (unsigned r = 0; r < v->rows; r++) {
		lanes low = s->prefix[r], high = s->slot[r];
		mask longer;

		first_lacking[r] = ask_summary(v, s, r, first_x[r], tag_of(4));
		longer = is_positive(first_lacking[r]);
		s->prefix[r] = pick(longer, low, low & 0xffffff);
		s->tag[r] = pick(longer, tag_of(5) | (high & 0xff), tag_of(3));
		/* The slot if the second probe fails, under the slot if it succeeds. */
		s->slot[r] = pick(longer, high, low >> 16);
		second_x[r] = hash_key(v, s, r, s->prefix[r], s->tag[r]);
	}
	for (unsigned r = 0; r < v->rows; r++) {
		lanes lacking = ask_summary(v, s, r, second_x[r], s->tag[r]);
		mask wins = is_positive(lacking);

		lacking = pick(wins, lacking, first_lacking[r]);
		s->tag[r] = pick(is_positive(lacking), pick(wins, s->tag[r], tag_of(4)), splat(0));
		s->slot[r] = pick(wins, s->slot[r] >> 8, s->slot[r]);
		v->next[r].vector = chosen_bucket(s, pick(wins, second_x[r], first_x[r]), lacking);
		most_lacking |= lacking;
	}
	if (mask_bits(~is_positive(most_lacking)))
		try_shortest(v, s);
}

/* Reads the winners' buckets, and aims at the answers. */
STEP void find_wide(const struct oh_emoma_header *table, struct vector *v, const struct search6 *s)
{
	const uint64_t *bucket_words = oh_bucket_words(table);
	const uint32_t stash_end = oh_stash_end(table);

	for (unsigned r = 0; r < v->rows; r++) {
		words key = {s->tag[r], s->prefix[r]};
		words ref = wide_match(bucket_words, v->next[r].at, key);

		for (uint32_t bucket = s->buckets; OH_UNLIKELY(bucket < stash_end); bucket++) {
			offsets stash = {splat(OH_WIDE_BUCKET * bucket)};
			words stashed = wide_match(bucket_words, stash.at, key);

			ref = (words){ref.low | stashed.low, ref.high | stashed.high};
		}
		aim(v, r, ref, s->slot[r],
		    pick(is_zero(key.low), swap_bytes(key.high) >> 16, splat(OH_ROOT_ASK_SHORTER)));
	}
}

/* Adds the row's lanes that say OH_ASK_SHORTER to those that go round again. */
STEP unsigned gather_left(const struct vector *v, unsigned r, lanes limits, struct oh_left *left,
			  unsigned count)
{
	mask again = is_code(v->hop[r]) & live_lanes(left_at(v, r));
	offsets each = {limits};

	for (unsigned bits = mask_bits(again); bits; bits &= bits - 1, count++) {
		left->lanes[count] = r * LANES + __builtin_ctz(bits);
		left->limits[count] = each.at[__builtin_ctz(bits)];
	}
	return count;
}

/* Whether the first few addresses have no node at all, as under a scan. */
STEP bool seems_unrouted(const struct oh_root *arena, const uint8_t (*addrs)[16], unsigned count)
{
	for (unsigned i = 0; i < OH_MIN(count, 4); i++)
		if (oh_has_nodes(arena, addrs[i]))
			return false;
	return true;
}

/* A round that asks only the root, and leaves to the next all that have nodes. */
STEP unsigned ask_root(struct vector *v, struct oh_left *left)
{
	lanes numbers[ROWS];
	offsets marks[ROWS];
	unsigned count = 0;

	for (unsigned r = 0; r < v->rows; r++) {
		numbers[r] = root_numbers(v, OH_IPV6, r);
		v->next[r].vector = 2 * numbers[r];
		marks[r].vector = numbers[r] / 8;
	}
	for (unsigned r = 0; r < v->rows; r++) {
		mask bare = has_none(load_scattered(v->arena->has_nodes, marks[r].at),
				     one_bit(numbers[r] % 8));

		v->hop[r] = pick(bare, load_scattered(v->arena->hops, v->next[r].at) & UINT16_MAX,
				 splat(OH_ASK_SHORTER));
		store_row(v, r);
		count = gather_left(v, r, splat(OH_NO_LIMIT), left, count);
	}
	return count;
}

STEP unsigned kernel6(const struct oh_tables *tables, const uint8_t (*addrs)[16],
		      const uint32_t *limits, unsigned count, oh_hop *hops, struct oh_left *left)
{
	const struct oh_emoma_header *table = tables->hashed;
	unsigned left_count = 0;
	struct search6 s;
	struct vector v;

	start_vector(&v, tables, addrs, count, hops);
	if (!limits && seems_unrouted(v.arena, addrs, count))
		return ask_root(&v, left);

	s.limits = limits;
	s.summary = oh_emoma_summary(table);
	s.buckets = table->buckets;
	for (unsigned i = 0; i < OH_FACTORS; i++)
		s.factors[i] = oh_factor(table, i);
	search_depths(&v, &s);
	find_wide(table, &v, &s);
	if (!answer_all(&v))
		return 0;
	resolve_codes(&v, OH_IPV6);
	for (unsigned r = 0; r < v.rows; r++)
		left_count = gather_left(&v, r, s.tag[r] >> OH_TAG_DEPTH_SHIFT, left, left_count);
	return left_count;
}
