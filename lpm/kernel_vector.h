/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * The vector kernels, written once for any width. An address takes a 32-bit lane, and a vector of
 * addresses is a few rows of lanes. The file that includes this one defines, for its instructions:
 *
 *   LANES, lanes   the compiler's vector type, on which C's operators work lane by lane
 *   mask           a truth for each lane, with & and ~
 *   words          two `lanes`: the halves of a 64-bit word in each lane
 *   TARGET, STEP   the attributes of a function, and of an inlined one
 *
 * and the small functions used below. Lanes past the end of a vector look up the address 0.
 *
 * A stage computes the offsets that the next will read, and stores them. The next loads each with
 * an instruction of its own.
 */
#pragma once

#define ROWS (OH_VECTOR / LANES)

typedef union {
	lanes vector;
	uint32_t at[LANES];
} offsets;

STEP lanes splat(uint32_t value)
{
	return (lanes){0} + value;
}

STEP mask is_zero(lanes a)
{
	return has_none(a, a);
}

STEP mask is_code(lanes answer)
{
	return is_above(answer, splat(OH_HOP_MAX));
}

/* oh_answer_number() */
STEP lanes answer_number(lanes map, lanes slot)
{
	lanes group = slot >> 4 & (OH_GROUPS - 1), upto = map << 16 << (group ^ (OH_GROUPS - 1));

	return pick(has_none(upto, splat(1U << 31)), group,
		    popcount(upto) * OH_GROUP_SLOTS | (slot & (OH_GROUP_SLOTS - 1)));
}

/* oh_answer_at() */
STEP lanes answer_at(lanes place, lanes number)
{
	return (place & ~OH_WIDE) + (number << (place & OH_WIDE));
}

/* The offset of the node's answer for `slot` or, if there is no node, of an entry of the root. */
STEP lanes aim(words ref, lanes slot, lanes root_number)
{
	return pick(is_zero(ref.low), 2 * root_number,
		    answer_at(ref.low, answer_number(ref.high, slot)));
}

/* oh_read_answer(), or for place 0 the root's entry. */
STEP lanes read_answers(const void *arena, const offsets *next, lanes place)
{
	lanes read = load_scattered(arena, next->at), byte = read & 0xff;

	byte = pick(is_above(byte, splat(OH_BYTE_HOP_MAX)), byte + OH_BYTE_CODE_BIAS, byte);
	return pick(has_none(place, splat(OH_WIDE)) & ~is_zero(place), byte, read & 0xffff);
}

STEP lanes read_root(const struct oh_root *arena, const offsets *next)
{
	return load_scattered(arena->hops, next->at) & 0xffff;
}

/* IPv4 */

struct vector4 {
	lanes addr[ROWS], place[ROWS], hop[ROWS];
	offsets next[ROWS];
};

/* The rows that have work for a stage. */
struct row_list {
	unsigned count;
	uint8_t rows[ROWS];
};

STEP void enlist(struct row_list *list, unsigned row, mask work)
{
	list->rows[list->count] = row;
	list->count += mask_bits(work) != 0;
}

STEP void aim_near4(struct vector4 *v, unsigned r, words ref)
{
	v->place[r] = ref.low;
	v->next[r].vector = aim(ref, v->addr[r] >> 8, v->addr[r] >> 16);
}

static OH_NOINLINE TARGET void search_stash4(const struct oh_emoma_header *table, unsigned rows,
					     struct vector4 *v)
{
	for (uint32_t bucket = table->buckets; bucket < oh_stash_end(table); bucket++) {
		offsets stash = {splat(OH_NARROW_BUCKET * bucket)};

		for (unsigned r = 0; r < rows; r++) {
			words ref = narrow_match(oh_bucket_words(table), stash.at, v->addr[r]);
			mask absent = is_zero(ref.low);

			v->place[r] |= ref.low;
			v->next[r].vector = pick(absent, v->next[r].vector,
						 aim(ref, v->addr[r] >> 8, splat(0)));
		}
	}
}

STEP void find_narrow(const struct oh_emoma_header *table, const uint32_t *addrs, unsigned count,
		      struct vector4 *v)
{
	const struct oh_emoma_header header = *table; /* which no store can change */
	const uint64_t *bucket_words = oh_bucket_words(table);
	unsigned rows = (count + LANES - 1) / LANES;
	lanes buckets[ROWS], choice[ROWS];

	for (unsigned r = 0; r < rows; r++) {
		lanes x;

		/* oh_narrow_hash(), with the first bucket over the second. */
		v->addr[r] = load_lanes(addrs + r * LANES, count - r * LANES);
		x = (v->addr[r] >> 16) * oh_factor(&header, 0);
		x ^= x >> 16;
		buckets[r] = reduce_halves(x * oh_factor(&header, 1), header.buckets);
		choice[r] = nibble_bits(x & 0x0f0f) & OH_CHOICE_MASK;
		v->next[r].vector = (uint32_t)sizeof(uint16_t) * (buckets[r] >> 16);
	}
	for (unsigned r = 0; r < rows; r++) {
		mask second = has_none(~load_scattered(oh_emoma_summary(table), v->next[r].at),
				       choice[r]);

		v->next[r].vector =
			OH_NARROW_BUCKET * pick(second, buckets[r] & 0xffff, buckets[r] >> 16);
	}
	for (unsigned r = 0; r < rows; r++)
		aim_near4(v, r, narrow_match(bucket_words, v->next[r].at, v->addr[r]));
	if (OH_UNLIKELY(header.stashed))
		search_stash4(table, rows, v);
}

STEP void find_direct(const oh_ref *refs, const uint32_t *addrs, unsigned count, struct vector4 *v)
{
	unsigned rows = (count + LANES - 1) / LANES;

	for (unsigned r = 0; r < rows; r++) {
		v->addr[r] = load_lanes(addrs + r * LANES, count - r * LANES);
		v->next[r].vector = v->addr[r] >> 16;
	}
	for (unsigned r = 0; r < rows; r++)
		aim_near4(v, r, load_words(refs, v->next[r].at));
}

STEP mask asks_link(lanes answer)
{
	return is_above(answer, splat(OH_ASK_LINK - 1));
}

/* Replaces each OH_ASK_LINK with its lone route's next hop, its far node's answer, or its floor. */
STEP void follow_links4(const struct oh_root *arena, const struct row_list *coded,
			struct vector4 *v)
{
	struct row_list linked = {0}, far = {0};

	for (unsigned n = 0; n < coded->count; n++) {
		unsigned r = coded->rows[n];
		mask asks = asks_link(v->hop[r]);

		/* oh_link_at(), in words. */
		v->next[r].vector = pick(asks,
					 v->place[r] / (uint32_t)sizeof(oh_ref) -
						 (v->hop[r] - (OH_ASK_LINK - 1)),
					 splat(0));
		enlist(&linked, r, asks);
	}
	for (unsigned n = 0; n < linked.count; n++) {
		unsigned r = linked.rows[n];
		words link = load_words((const void *)arena, v->next[r].at);
		mask asks = asks_link(v->hop[r]), has_node = has_none(link.low, splat(OH_LONE));
		mask holds = has_none(link.high >> 8 ^ v->addr[r], link.high & 0xff) & ~has_node;

		v->hop[r] = pick(asks, pick(holds, link.low, link.high) >> 16, v->hop[r]);
		v->place[r] = link.low = pick(asks & has_node, link.low, splat(0));
		v->next[r].vector = aim(link, v->addr[r], splat(0));
		enlist(&far, r, asks & has_node);
	}
	for (unsigned n = 0; n < far.count; n++) {
		unsigned r = far.rows[n];
		lanes answer = read_answers(arena, &v->next[r], v->place[r]);

		v->hop[r] = pick(is_zero(v->place[r]) | is_code(answer), v->hop[r], answer);
	}
}

/* oh_finish4() */
STEP void finish4(const struct oh_root *arena, const struct row_list *coded, unsigned count,
		  struct vector4 *v, oh_hop *hops)
{
	struct row_list floored = {0};

	follow_links4(arena, coded, v);
	for (unsigned n = 0; n < coded->count; n++) {
		unsigned r = coded->rows[n];

		store_hops(hops + r * LANES, count - r * LANES, v->hop[r]);
		v->next[r].vector = pick(is_code(v->hop[r]), 2 * (v->addr[r] >> 16), splat(0));
		enlist(&floored, r, is_code(v->hop[r]));
	}
	for (unsigned n = 0; n < floored.count; n++) {
		unsigned r = floored.rows[n];

		store_hops(hops + r * LANES, count - r * LANES,
			   pick(is_code(v->hop[r]), read_root(arena, &v->next[r]), v->hop[r]));
	}
}

STEP void kernel4(const struct oh_tables *tables, const uint32_t *addrs, unsigned count,
		  oh_hop *hops)
{
	const struct oh_root *arena = tables->arena;
	struct row_list coded = {0};
	unsigned codes = 0;
	struct vector4 v;

	if (tables->hashed)
		find_narrow(tables->hashed, addrs, count, &v);
	else
		find_direct(tables->direct, addrs, count, &v);
	for (unsigned r = 0, at = 0; at < count; r++, at += LANES) {
		v.hop[r] = read_answers(arena, &v.next[r], v.place[r]);
		store_hops(hops + at, count - at, v.hop[r]);
		codes |= mask_bits(is_code(v.hop[r]));
	}
	if (!codes)
		return;
	for (unsigned r = 0; r * LANES < count; r++)
		enlist(&coded, r, is_code(v.hop[r]));
	finish4(arena, &coded, count, &v, hops);
}

/* IPv6 */

/* A key to ask the summary about, and what that said. */
struct probe {
	lanes prefix, tag; /* the parts of oh_wide_key() */
	lanes slot;	   /* in the low byte */
	lanes x;	   /* as in oh_wide_hash() */
	lanes lacking;	   /* choice bits that the summary lacks; and more, if it lacks members */
};

struct vector6 {
	struct oh_emoma_header header; /* a copy, which no store can change */
	const uint64_t *summary;
	const uint32_t *limits;
	unsigned count, rows;
	struct probe best[ROWS];
	offsets next[ROWS];
};

STEP lanes tag_of(unsigned depth)
{
	return splat(depth << OH_TAG_DEPTH_SHIFT);
}

STEP lanes root_number(lanes prefix)
{
	return (prefix & 0xff) << 8 | (prefix >> 8 & 0xff);
}

/* Also aims at the key's summary word. */
STEP struct probe make_probe(struct vector6 *v, unsigned r, lanes prefix, lanes tag, lanes slot)
{
	lanes x = prefix * oh_factor(&v->header, 0) + tag * oh_factor(&v->header, 1);

	x ^= x >> 16;
	v->next[r].vector = reduce(x * oh_factor(&v->header, 2), v->header.buckets);
	return (struct probe){prefix, tag, slot, x};
}

STEP void ask_summary(const struct vector6 *v, unsigned r, struct probe *probe)
{
	words word = load_words(v->summary, v->next[r].at);
	lanes low = nibble_bits(probe->x & 0x07070f0f) & ~word.low;
	mask may_be = has_none(~word.high, nibble_bits(probe->x >> 4 & 0x07070707));

	if (v->limits)
		may_be &= is_above(load_lanes(v->limits + r * LANES, v->count - r * LANES),
				   probe->tag >> OH_TAG_DEPTH_SHIFT);
	probe->lacking = pick(may_be, low, splat(UINT32_MAX));
}

STEP mask is_positive(const struct probe *probe)
{
	return has_none(probe->lacking, splat(~OH_CHOICE_MASK));
}

/* Keeps `other` where `wins`, and aims at the one bucket that may hold the key that is kept. */
STEP void keep_probe(struct vector6 *v, unsigned r, mask wins, const struct probe *other)
{
	struct probe *best = &v->best[r];
	lanes x = pick(wins, other->x, best->x), factor;

	best->prefix = pick(wins, other->prefix, best->prefix);
	best->tag = pick(wins, other->tag, best->tag);
	best->slot = pick(wins, other->slot, best->slot);
	best->lacking = pick(wins, other->lacking, best->lacking);
	best->x = x;
	factor = pick(is_zero(best->lacking), splat(oh_factor(&v->header, 3)),
		      splat(oh_factor(&v->header, 2)));
	v->next[r].vector = pick(is_positive(best),
				 OH_WIDE_BUCKET * reduce(x * factor, v->header.buckets), splat(0));
}

/* Tries depth 4, then 5 or 3, and then 2 if need be. Leaves the winner, and aims at its bucket. */
STEP void search_near(struct vector6 *v, const uint8_t (*addrs)[16])
{
	struct row_list negative = {0};
	struct probe other[ROWS];

	for (unsigned r = 0; r < v->rows; r++) {
		words addr = load_ipv6(addrs + r * LANES, v->count - r * LANES);

		v->best[r] = make_probe(v, r, addr.low, tag_of(4), addr.high);
	}
	for (unsigned r = 0; r < v->rows; r++) {
		lanes low = v->best[r].prefix, high = v->best[r].slot;
		mask longer;

		ask_summary(v, r, &v->best[r]);
		longer = is_positive(&v->best[r]);
		other[r] = make_probe(v, r, pick(longer, low, low & 0xffffff),
				      pick(longer, tag_of(5) | (high & 0xff), tag_of(3)),
				      pick(longer, high >> 8, low >> 24));
	}
	for (unsigned r = 0; r < v->rows; r++) {
		ask_summary(v, r, &other[r]);
		keep_probe(v, r, is_positive(&other[r]), &other[r]);
		enlist(&negative, r, ~is_positive(&v->best[r]) & live_lanes(v->count - r * LANES));
	}
	for (unsigned n = 0; n < negative.count; n++) {
		unsigned r = negative.rows[n];
		lanes prefix = v->best[r].prefix;

		other[r] = make_probe(v, r, prefix & 0xffff, tag_of(2), prefix >> 16);
	}
	for (unsigned n = 0; n < negative.count; n++) {
		unsigned r = negative.rows[n];

		ask_summary(v, r, &other[r]);
		keep_probe(v, r, ~is_positive(&v->best[r]), &other[r]);
	}
}

/* The word that has each winner's ref, if the buckets at `at` hold it; else `otherwise`. */
STEP lanes find_wide(const uint64_t *bucket_words, const offsets *at, const struct probe *best,
		     lanes otherwise)
{
	lanes word = wide_match(bucket_words, at->at, (words){best->tag, best->prefix});

	return pick(is_positive(best) & ~is_zero(word), at->vector + word, otherwise);
}

static OH_NOINLINE TARGET void search_stash6(const struct oh_emoma_header *table, struct vector6 *v)
{
	for (uint32_t bucket = table->buckets; bucket < oh_stash_end(table); bucket++) {
		offsets stash = {splat(OH_WIDE_BUCKET * bucket)};

		for (unsigned r = 0; r < v->rows; r++)
			v->next[r].vector = find_wide(oh_bucket_words(table), &stash, &v->best[r],
						      v->next[r].vector);
	}
}

/* Stores a row's answers, and returns a bit for each code. */
STEP unsigned leave_row(unsigned r, unsigned count, lanes answer, oh_hop *hops,
			struct oh_trail *trail)
{
	unsigned at = r * LANES, codes = mask_bits(is_code(answer) & live_lanes(count - at));

	store_hops(hops + at, count - at, answer);
	trail->codes[at / 64] |= (uint64_t)codes << at % 64;
	return codes;
}

STEP void leave_lanes(uint32_t *array, unsigned r, lanes value)
{
	memcpy(array + r * LANES, &value, sizeof(value));
}

/* Which of these entries of the root have nodes below them. */
STEP mask has_nodes(const struct oh_root *arena, lanes number)
{
	offsets bytes = {number / 8};

	return ~has_none(load_scattered(arena->has_nodes, bytes.at) >> number % 8, splat(1));
}

/* Whether most addresses need no node, to judge by the first row. So it is under a scan. */
STEP bool is_mostly_unrouted(const struct oh_root *arena, const uint8_t (*addrs)[16],
			     unsigned count)
{
	lanes number = root_number(load_ipv6(addrs, count).low);

	return __builtin_popcount(mask_bits(has_nodes(arena, number) & live_lanes(count))) <=
	       (int)OH_MIN(count, LANES) / 4;
}

/* A round that asks only the root, and leaves to the next all that have nodes. */
static OH_NOINLINE TARGET bool ask_root(const struct oh_root *arena, const uint8_t (*addrs)[16],
					unsigned count, oh_hop *hops, struct oh_trail *trail)
{
	unsigned codes = 0;

	for (unsigned r = 0; r * LANES < count; r++) {
		lanes number = root_number(load_ipv6(addrs + r * LANES, count - r * LANES).low);
		offsets entries = {2 * number};

		leave_lanes(trail->depths, r, splat(OH_NO_LIMIT));
		codes |= leave_row(r, count,
				   pick(has_nodes(arena, number), splat(OH_ASK_SHORTER),
					read_root(arena, &entries)),
				   hops, trail);
	}
	return codes;
}

STEP bool kernel6(const struct oh_tables *tables, const uint8_t (*addrs)[16],
		  const uint32_t *limits, unsigned count, oh_hop *hops, struct oh_trail *trail)
{
	const struct oh_emoma_header *table = tables->hashed;
	const uint64_t *bucket_words = oh_bucket_words(table);
	const struct oh_root *arena = tables->arena;
	lanes place[ROWS];
	unsigned codes = 0;
	struct vector6 v;

	memset(trail->codes, 0, sizeof(trail->codes));
	if (!limits && is_mostly_unrouted(arena, addrs, count))
		return ask_root(arena, addrs, count, hops, trail);

	v.header = *table;
	v.summary = oh_emoma_summary(table);
	v.limits = limits;
	v.count = count;
	v.rows = (count + LANES - 1) / LANES;
	search_near(&v, addrs);
	for (unsigned r = 0; r < v.rows; r++)
		v.next[r].vector = find_wide(bucket_words, &v.next[r], &v.best[r], splat(0));
	if (OH_UNLIKELY(v.header.stashed))
		search_stash6(table, &v);
	for (unsigned r = 0; r < v.rows; r++) {
		words ref = load_words(bucket_words, v.next[r].at);

		place[r] = ref.low = pick(is_zero(v.next[r].vector), splat(0), ref.low);
		v.next[r].vector = aim(ref, v.best[r].slot, root_number(v.best[r].prefix));
	}
	for (unsigned r = 0; r < v.rows; r++) {
		mask false_positive = is_positive(&v.best[r]) & is_zero(place[r]);

		leave_lanes(trail->places, r, place[r]);
		leave_lanes(trail->depths, r, v.best[r].tag >> OH_TAG_DEPTH_SHIFT);
		codes |= leave_row(r, count,
				   pick(false_positive, splat(OH_ASK_SHORTER),
					read_answers(arena, &v.next[r], place[r])),
				   hops, trail);
	}
	return codes;
}
