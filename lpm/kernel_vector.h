/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * The kernels are written once, for any width: here the stages that read nodes, and in
 * kernel_ipv4.h and kernel_ipv6.h those that find them. An address takes a 32-bit lane, and a
 * vector of addresses is some rows of lanes. The file that includes these defines:
 *
 *   LANES, lanes   the compiler's vector type, on which C's operators work lane by lane
 *   mask           a truth for each lane, with &, | and ~
 *   words          two `lanes`: the halves of a 64-bit word in each lane
 *   TARGET, STEP   the attributes of a function, and of an inlined one
 *
 * and the small functions that kernel_portable.c explains. Lanes past the end of a vector look up
 * the address 0.
 *
 * A stage computes the offsets that the next will read, and stores them. The next loads each with
 * an instruction of its own. A stage that few addresses need takes only the rows that have one.
 */
#pragma once

#define ROWS (OH_VECTOR / LANES)

typedef union {
	lanes vector;
	uint32_t at[LANES];
} offsets;

/* What both families keep of a vector. */
struct vector {
	offsets next[ROWS];
	lanes place[ROWS]; /* of the node that answers; OH_WIDE for the root */
	lanes hop[ROWS];
	const struct oh_root *arena;
	const void *addrs;
	oh_hop *hops;
	unsigned count, rows;
};

STEP void start_vector(struct vector *v, const struct oh_tables *tables, const void *addrs,
		       unsigned count, oh_hop *hops)
{
	v->arena = tables->arena;
	v->addrs = addrs;
	v->hops = hops;
	v->count = count;
	v->rows = (count + LANES - 1) / LANES;
}

/* How many addresses there are from a row on: it may be fewer than LANES, or more. */
STEP unsigned left_at(const struct vector *v, unsigned r)
{
	return v->count - r * LANES;
}

STEP lanes load_row4(const struct vector *v, unsigned r)
{
	return load_lanes((const uint32_t *)v->addrs + r * LANES, left_at(v, r));
}

/* The first or the second eight bytes of each address. */
STEP words load_row6(const struct vector *v, unsigned r, unsigned half)
{
	return load_ipv6((const uint8_t(*)[16])v->addrs + r * LANES, left_at(v, r), half);
}

struct row_list {
	unsigned count;
	uint16_t rows[ROWS]; /* not bytes, a store to which the compiler must take to change
				anything */
};

STEP void enlist(struct row_list *list, unsigned row, mask work)
{
	list->rows[list->count] = row;
	list->count += mask_bits(work) != 0;
}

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

STEP mask asks_link(lanes answer)
{
	return is_above(answer, splat(OH_ASK_LINK - 1));
}

/* oh_over_floor() */
STEP lanes over_floor(lanes answer, lanes floor)
{
	return pick(is_equal(answer, splat(OH_ASK_FLOOR)), floor, answer);
}

/* Aims at the node's answer for `slot` or, if there is no node, at an entry of the root. */
STEP void aim(struct vector *v, unsigned r, words ref, lanes slot, lanes root_number)
{
	/* oh_answer_number() */
	lanes group = slot >> 4 & (OH_GROUPS - 1), bit = one_bit(group);
	lanes within = popcount(ref.high & (bit + bit - 1)) * OH_GROUP_SLOTS |
		       (slot & (OH_GROUP_SLOTS - 1));
	lanes number = pick(has_none(ref.high, bit), group, within);
	lanes place = greater(ref.low, splat(OH_WIDE));

	/* oh_answer_at() */
	number = pick(is_zero(ref.low), root_number, number);
	v->next[r].vector =
		place + pick(has_none(place, splat(OH_WIDE)), number, number + number - OH_WIDE);
	v->place[r] = place;
}

/* oh_read_answer() */
STEP lanes read_answers(const struct vector *v, unsigned r)
{
	mask narrow = has_none(v->place[r], splat(OH_WIDE));
	lanes read = load_scattered(v->arena, v->next[r].at) &
		     pick(narrow, splat(UINT8_MAX), splat(UINT16_MAX));

	return pick(narrow & is_above(read, splat(OH_BYTE_HOP_MAX)), read + OH_BYTE_CODE_BIAS,
		    read);
}

STEP void store_row(const struct vector *v, unsigned r)
{
	store_hops(v->hops + r * LANES, left_at(v, r), v->hop[r]);
}

/* Reads and stores what all rows aim at. True if any of it is a code. */
STEP bool answer_all(struct vector *v)
{
	lanes most = {0};

	for (unsigned r = 0; r < v->rows; r++) {
		v->hop[r] = read_answers(v, r);
		store_row(v, r);
		most = greater(most, v->hop[r]);
	}
	return mask_bits(is_code(most));
}

/* What an address makes of a link. */
struct arrival {
	mask holds;
	lanes slot; /* in the far node, in the low byte */
};

/* oh_lone4_holds(); a link to a node holds all of its slot. */
STEP struct arrival arrive4(const struct vector *v, unsigned r, words link)
{
	lanes addr = load_row4(v, r);

	return (struct arrival){has_none(link.low, splat(OH_LONE)) |
					has_none(link.high >> 8 ^ addr, link.high & 0xff),
				addr};
}

/* oh_link6_holds(), 32 bits at a time. */
STEP struct arrival arrive6(const struct vector *v, unsigned r)
{
	const uint64_t *links = (const void *)v->arena;
	words high = load_words(links + 1, v->next[r].at),
	      low = load_words(links + 2, v->next[r].at);
	words early = load_row6(v, r, 0), late = load_row6(v, r, 1);
	lanes b = swap_bytes(early.high), c = swap_bytes(late.low), d = swap_bytes(late.high);
	lanes length = high.high >> 16, whole = (swap_bytes(early.low) ^ high.high) & 0xffff;
	mask past_64 = is_above(length, splat(64)), past_96 = is_above(length, splat(96));
	lanes last = pick(past_96, d ^ low.low, pick(past_64, c ^ low.high, b ^ high.low));
	lanes with_slot =
		pick(is_above(length, splat(95)), d, pick(is_above(length, splat(63)), c, b));

	whole |= pick(past_64, b ^ high.low, splat(0)) | pick(past_96, c ^ low.high, splat(0));
	return (struct arrival){is_zero(whole | last >> (-length % 32)),
				with_slot >> (~length & 24)};
}

/* oh_link_at(), in words. Lists the row if any lane says OH_ASK_LINK. */
STEP void aim_at_links(struct vector *v, enum oh_family family, unsigned r, struct row_list *linked)
{
	const uint32_t word = sizeof(uint64_t);
	lanes back = (v->hop[r] - (OH_ASK_LINK - 1)) * (oh_link_size(family) / word);
	mask asks = asks_link(v->hop[r]);

	v->next[r].vector = pick(asks, v->place[r] / word - back, splat(0));
	enlist(linked, r, asks);
}

/*
 * Takes each lane that says OH_ASK_LINK through its link, and through the far node if it reaches
 * one. Leaves in `linked` the rows that must go further. `floors` has what stood before each link.
 */
STEP void follow_links(struct vector *v, enum oh_family family, struct row_list *linked,
		       lanes *floors)
{
	struct row_list far;
	lanes slots[ROWS];
	words refs[ROWS];

	far.count = 0;
	for (unsigned n = 0; n < linked->count; n++) {
		unsigned r = linked->rows[n];
		words link = load_words((const void *)v->arena, v->next[r].at);
		struct arrival at = family == OH_IPV4 ? arrive4(v, r, link) : arrive6(v, r);
		mask asks = asks_link(v->hop[r]), has_node = has_none(link.low, splat(OH_LONE));
		mask enters = asks & at.holds & has_node;
		lanes said = pick(at.holds & ~has_node, link.low, link.high) >> 16;

		if (family == OH_IPV6)
			said = floors[r] = over_floor(said, floors[r]);
		v->hop[r] = pick(asks, said, v->hop[r]);
		refs[far.count].low = pick(enters, link.low, splat(0));
		refs[far.count].high = link.high;
		slots[far.count] = at.slot;
		enlist(&far, r, enters);
	}
	for (unsigned n = 0; n < far.count; n++)
		aim(v, far.rows[n], refs[n], slots[n], splat(0));
	linked->count = 0;
	for (unsigned n = 0; n < far.count; n++) {
		unsigned r = far.rows[n];

		v->hop[r] = pick(is_zero(refs[n].low), v->hop[r],
				 over_floor(read_answers(v, r), v->hop[r]));
		if (family == OH_IPV6)
			aim_at_links(v, family, r, linked);
	}
}

STEP lanes root_numbers(const struct vector *v, enum oh_family family, unsigned r)
{
	return (family == OH_IPV4 ? load_row4(v, r) : swap_bytes(load_row6(v, r, 0).low)) >> 16;
}

/* Resolves OH_ASK_LINK and OH_ASK_FLOOR. */
STEP void resolve_codes(struct vector *v, enum oh_family family)
{
	struct row_list linked, floored;
	lanes floors[ROWS];

	linked.count = floored.count = 0;
	for (unsigned r = 0; r < v->rows; r++) {
		floors[r] = splat(OH_ASK_FLOOR);
		aim_at_links(v, family, r, &linked);
	}
	while (linked.count)
		follow_links(v, family, &linked, floors);

	for (unsigned r = 0; r < v->rows; r++) {
		store_row(v, r);
		enlist(&floored, r, is_equal(v->hop[r], splat(OH_ASK_FLOOR)));
	}
	for (unsigned n = 0; n < floored.count; n++) {
		unsigned r = floored.rows[n];

		v->next[r].vector =
			pick(is_code(v->hop[r]), 2 * root_numbers(v, family, r), splat(0));
	}
	for (unsigned n = 0; n < floored.count; n++) {
		unsigned r = floored.rows[n];

		v->hop[r] = over_floor(v->hop[r],
				       load_scattered(v->arena->hops, v->next[r].at) & UINT16_MAX);
		store_row(v, r);
	}
}
