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

STEP uint64_t read_runs(const oh_hop *arena, const places *runs, unsigned count, oh_hop *hops)
{
	uint64_t codes = 0;

	for (unsigned at = 0; at < count; at += LANES) {
		lanes found = load_halves(arena, runs[at / LANES].at);

		codes |= (uint64_t)store_hops(hops + at, count - at, found) << at;
	}
	return _bzhi_u64(codes, count);
}

/* Gives each address its value in the index, or else one above 16 bits. */
STEP void find_narrow(const struct oh_emoma_header *table, const lanes *addr, unsigned groups,
		      lanes *value)
{
	lanes buckets[GROUPS], choice[GROUPS];
	places next[GROUPS];

	for (unsigned g = 0; g < groups; g++) {
		lanes x = (addr[g] >> 16) * oh_factor(table, 0);

		/* oh_narrow_hash(), with the first bucket in the high half and the second in the
		 * low. */
		x ^= x >> 16;
		buckets[g] = reduce_halves(x * oh_factor(table, 1), table->buckets);
		choice[g] = nibble_bits(x & 0x0f0f) & OH_CHOICE_MASK;
		next[g].vector = buckets[g] >> 16;
	}
	for (unsigned g = 0; g < groups; g++) {
		mask second =
			has_none(~load_halves(oh_emoma_summary(table), next[g].at), choice[g]);

		next[g].vector = 2 * pick(second, buckets[g] & 0xffff, buckets[g] >> 16);
	}
	for (unsigned g = 0; g < groups; g++)
		value[g] = narrow_least((const void *)oh_emoma_buckets(table), next[g].at,
					addr[g] & 0xffff0000);
}

STEP void find_direct(const uint16_t *values, const lanes *addr, unsigned groups, lanes *value)
{
	places next[GROUPS];

	for (unsigned g = 0; g < groups; g++)
		next[g].vector = addr[g] >> 16;
	for (unsigned g = 0; g < groups; g++) {
		lanes found = load_halves(values, next[g].at) & 0xffff;

		/* Only the key 0 has the value 0. */
		value[g] = pick(has_none(found, found), addr[g] & 0xffff0000, found);
	}
}

STEP uint64_t kernel4(const struct oh_near *near, const uint32_t *addrs, unsigned count,
		      oh_hop *hops)
{
	unsigned groups = (count + LANES - 1) / LANES;
	lanes addr[GROUPS], value[GROUPS];
	places next[GROUPS];

	for (unsigned g = 0; g < groups; g++)
		addr[g] = load_ipv4(addrs + g * LANES, count - g * LANES);
	if (near->table)
		find_narrow(near->table, addr, groups, value);
	else
		find_direct(near->direct, addr, groups, value);
	for (unsigned g = 0; g < groups; g++)
		next[g].vector = pick(has_none(value[g], splat(0xffff0000)),
				      value[g] * OH_BITMAP_WORDS + (addr[g] >> 13 & 7), splat(0));
	for (unsigned g = 0; g < groups; g++) {
		lanes run = word_run(load_words(near->bitmaps, next[g].at), addr[g] >> 8);

		next[g].vector = pick(has_none(value[g], splat(0xffff0000)), run, addr[g] >> 16);
	}
	return read_runs(near->arena, next, count, hops);
}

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

/* The search on depths: 4, then 5 or 3, and then 2 if need be. Leaves the winner in `best`. */
STEP void search_near(const struct oh_emoma_header *table, const uint8_t (*addrs)[16],
		      unsigned count, struct probe *best)
{
	unsigned groups = (count + LANES - 1) / LANES;
	uint64_t positives = 0;
	struct probe other[GROUPS];
	places next[GROUPS];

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

	search_near(table, addrs, count, best);
	for (unsigned g = 0; g < groups; g++) {
		lanes factor = pick(has_none(best[g].lacking, best[g].lacking),
				    splat(oh_factor(table, 3)), splat(oh_factor(table, 2)));
		lanes bucket = reduce(best[g].x * factor, table->buckets);

		next[g].vector = pick(is_positive(&best[g]), OH_EMOMA_CELLS * bucket, splat(0));
	}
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
	return read_runs(near->arena, next, count, hops);
}
