/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * The vector kernels, written once for any width. An address takes a 32-bit lane, and a burst is a
 * few groups of lanes. The file that includes this one defines, for its instructions:
 *
 *   LANES, lanes   the compiler's vector type, on which C's operators work lane by lane
 *   mask           a truth for each lane, with & and ~
 *   words          two `lanes`: the halves of a 64-bit word in each lane
 *   STEP           the attributes of a function
 *
 * and the small functions used below. Lanes past the end of a burst look up the address 0.
 *
 * A stage computes the places that the next will read, and stores them. The next loads each with a
 * plain scalar instruction: on Zen 5, gather instructions take twice as long.
 */
#pragma once

#define GROUPS (OH_BURST / LANES)

typedef union {
	lanes vector;
	uint32_t at[LANES];
} places;

STEP lanes splat(uint32_t value)
{
	return (lanes){0} + value;
}

/* oh_word_run() */
STEP lanes word_run(words word, lanes slot)
{
	return word.high + popcount(word.low << (~slot % 32));
}

/* Also leaves what it read in `found`. */
STEP uint64_t read_runs(const oh_hop *arena, const places *runs, unsigned count, lanes *found,
			oh_hop *hops)
{
	uint64_t codes = 0;

	for (unsigned g = 0, at = 0; at < count; g++, at += LANES) {
		found[g] = load_halves(arena, runs[g].at);
		codes |= (uint64_t)store_hops(hops + at, count - at, found[g]) << at;
	}
	return _bzhi_u64(codes, count);
}

/* IPv4 */

struct burst4 {
	unsigned groups;
	lanes addr[GROUPS];
	mask has_node[GROUPS];
	places next[GROUPS];
};

/* `value` has more than 16 bits where the index has none. */
STEP void aim_at_bitmaps(struct burst4 *b, unsigned g, lanes value)
{
	b->has_node[g] = has_none(value, splat(0xffff0000));
	b->next[g].vector =
		pick(b->has_node[g], value * OH_BITMAP_WORDS + (b->addr[g] >> 13 & 7), splat(0));
}

STEP void find_narrow(const struct oh_emoma_header *table, const uint32_t *addrs, unsigned count,
		      struct burst4 *b)
{
	lanes buckets[GROUPS], choice[GROUPS];

	for (unsigned g = 0; g < b->groups; g++) {
		lanes x;

		/* oh_narrow_hash(), with the first bucket over the second. */
		b->addr[g] = load_ipv4(addrs + g * LANES, count - g * LANES);
		x = (b->addr[g] >> 16) * oh_factor(table, 0);
		x ^= x >> 16;
		buckets[g] = reduce_halves(x * oh_factor(table, 1), table->buckets);
		choice[g] = nibble_bits(x & 0x0f0f) & OH_CHOICE_MASK;
		b->next[g].vector = buckets[g] >> 16;
	}
	for (unsigned g = 0; g < b->groups; g++) {
		mask second =
			has_none(~load_halves(oh_emoma_summary(table), b->next[g].at), choice[g]);

		b->next[g].vector = 2 * pick(second, buckets[g] & 0xffff, buckets[g] >> 16);
	}
	for (unsigned g = 0; g < b->groups; g++)
		aim_at_bitmaps(b, g,
			       narrow_least((const void *)oh_emoma_buckets(table), b->next[g].at,
					    b->addr[g] & 0xffff0000));
}

STEP void find_direct(const uint16_t *values, const uint32_t *addrs, unsigned count,
		      struct burst4 *b)
{
	for (unsigned g = 0; g < b->groups; g++) {
		b->addr[g] = load_ipv4(addrs + g * LANES, count - g * LANES);
		b->next[g].vector = b->addr[g] >> 16;
	}
	for (unsigned g = 0; g < b->groups; g++) {
		lanes value = load_halves(values, b->next[g].at) & 0xffff;

		/* Only the key 0 has the value 0. */
		aim_at_bitmaps(b, g, pick(has_none(value, value), b->addr[g] & 0xffff0000, value));
	}
}

STEP uint64_t kernel4(const struct oh_near *near, const uint32_t *addrs, unsigned count,
		      oh_hop *hops)
{
	uint64_t codes = 0;
	lanes found[GROUPS];
	struct burst4 b;

	b.groups = (count + LANES - 1) / LANES;
	if (near->table)
		find_narrow(near->table, addrs, count, &b);
	else
		find_direct(near->direct, addrs, count, &b);
	for (unsigned g = 0; g < b.groups; g++) {
		lanes run = word_run(load_words(near->bitmaps, b.next[g].at), b.addr[g] >> 8);

		b.next[g].vector = pick(b.has_node[g], run, b.addr[g] >> 16);
	}
	if (!read_runs(near->arena, b.next, count, found, hops))
		return 0;

	/* Traffic that follows a default route has such lanes in every burst. */
	for (unsigned g = 0, at = 0; at < count; g++, at += LANES) {
		lanes top = load_top(near->arena + OH_TOP_RUNS, b.addr[g] >> 24);
		mask floor = has_none(found[g] ^ OH_ASK_FLOOR, splat(0xffff));

		codes |= (uint64_t)store_hops(hops + at, count - at, pick(floor, top, found[g]))
			 << at;
	}
	return _bzhi_u64(codes, count);
}

/* IPv6 */

/* A key to ask the summary about, and what that said. */
struct probe {
	lanes prefix, tag; /* the parts of oh_compact_key() */
	lanes slot;	   /* in the low byte */
	lanes x;	   /* as in oh_pair_hash() */
	lanes lacking;	   /* choice bits that the summary lacks; and more, if it lacks members */
};

STEP struct probe make_probe(const struct oh_emoma_header *table, lanes prefix, lanes tag,
			     lanes slot)
{
	lanes x = prefix * oh_factor(table, 0) + tag * oh_factor(table, 1);

	return (struct probe){prefix, tag, slot, x ^ x >> 16};
}

STEP lanes first_bucket(const struct oh_emoma_header *table, const struct probe *probe)
{
	return reduce(probe->x * oh_factor(table, 2), table->buckets);
}

STEP void ask_summary(const struct oh_emoma_header *table, const places *first, struct probe *probe)
{
	words word = load_words(oh_emoma_summary(table), first->at);
	lanes low = nibble_bits(probe->x & 0x07070f0f) & ~word.low;
	lanes high = nibble_bits(probe->x >> 4 & 0x07070707);

	probe->lacking = pick(has_none(~word.high, high), low, splat(UINT32_MAX));
}

STEP mask is_positive(const struct probe *probe)
{
	return has_none(probe->lacking, splat(~OH_CHOICE_MASK));
}

STEP struct probe pick_probe(mask condition, const struct probe *a, const struct probe *b)
{
	return (struct probe){pick(condition, a->prefix, b->prefix),
			      pick(condition, a->tag, b->tag), pick(condition, a->slot, b->slot),
			      pick(condition, a->x, b->x), pick(condition, a->lacking, b->lacking)};
}

/* The place of the one bucket that may hold the key. */
STEP lanes chosen_bucket(const struct oh_emoma_header *table, const struct probe *probe)
{
	lanes factor = pick(has_none(probe->lacking, probe->lacking), splat(oh_factor(table, 3)),
			    splat(oh_factor(table, 2)));

	return pick(is_positive(probe), OH_EMOMA_CELLS * reduce(probe->x * factor, table->buckets),
		    splat(0));
}

/*
 * Tries depth 4, then 5 or 3, and then 2 if need be. Leaves the winner, and its bucket in `next`.
 */
STEP void search_near(const struct oh_emoma_header *table, const uint8_t (*addrs)[16],
		      unsigned count, struct probe *best, places *next)
{
	unsigned groups = (count + LANES - 1) / LANES;
	uint64_t positives = 0;
	struct probe other[GROUPS];

	for (unsigned g = 0; g < groups; g++) {
		words addr = load_ipv6(addrs + g * LANES, count - g * LANES);

		best[g] = make_probe(table, addr.low, splat(4), addr.high);
		next[g].vector = first_bucket(table, &best[g]);
	}
	for (unsigned g = 0; g < groups; g++) {
		lanes low = best[g].prefix, high = best[g].slot;
		mask longer;

		ask_summary(table, &next[g], &best[g]);
		longer = is_positive(&best[g]);
		other[g] = make_probe(table, pick(longer, low, low & 0xffffff),
				      pick(longer, (high & 0xff) | 0x100, splat(3)),
				      pick(longer, high >> 8, low >> 24));
		next[g].vector = first_bucket(table, &other[g]);
	}
	for (unsigned g = 0; g < groups; g++) {
		ask_summary(table, &next[g], &other[g]);
		best[g] = pick_probe(is_positive(&other[g]), &other[g], &best[g]);
		next[g].vector = chosen_bucket(table, &best[g]);
		positives |= (uint64_t)mask_bits(is_positive(&best[g])) << g * LANES;
	}
	if (OH_LIKELY(!_bzhi_u64(~positives, count)))
		return;
	for (unsigned g = 0; g < groups; g++) {
		other[g] =
			make_probe(table, best[g].prefix & 0xffff, splat(2), best[g].prefix >> 16);
		next[g].vector = first_bucket(table, &other[g]);
	}
	for (unsigned g = 0; g < groups; g++) {
		ask_summary(table, &next[g], &other[g]);
		best[g] = pick_probe(is_positive(&best[g]), &best[g], &other[g]);
		next[g].vector = chosen_bucket(table, &best[g]);
	}
}

STEP uint64_t kernel6(const struct oh_near *near, const uint8_t (*addrs)[16], unsigned count,
		      oh_hop *hops)
{
	const struct oh_emoma_header *table = near->table;
	unsigned groups = (count + LANES - 1) / LANES;
	struct probe best[GROUPS];
	lanes value[GROUPS];
	mask found[GROUPS];
	places next[GROUPS];

	search_near(table, addrs, count, best, next);
	for (unsigned g = 0; g < groups; g++) {
		words key = {best[g].tag << OH_COMPACT_VALUE_BITS, best[g].prefix};
		lanes least = compact_least((const void *)oh_emoma_buckets(table), next[g].at, key);

		found[g] = has_none(least, splat(UINT32_MAX << OH_COMPACT_VALUE_BITS));
		value[g] = pick(found[g], least, splat(0));
		next[g].vector = pick(has_none(value[g], splat(1)), value[g],
				      value[g] - 1 + (best[g].slot >> 5 & 7));
	}
	for (unsigned g = 0; g < groups; g++) {
		/* oh_node_run() */
		words map = load_words((const void *)near->arena, next[g].at);
		lanes run = pick(has_none(value[g], splat(1)),
				 4 * (value[g] + 1) + list_rank(map, best[g].slot),
				 word_run(map, best[g].slot));
		lanes root = (best[g].prefix & 0xff) << 8 | (best[g].prefix >> 8 & 0xff);

		next[g].vector = pick(found[g], run,
				      pick(is_positive(&best[g]), splat(OH_RUN_ASK_SHORTER), root));
	}
	return read_runs(near->arena, next, count, value, hops);
}
