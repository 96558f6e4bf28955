/* SPDX-License-Identifier: BSD-3-Clause */
/* IPv4's kernel, for any width: summary, bucket, answer. kernel_vector.h has the conventions. */
#pragma once

#include "lpm/kernel_vector.h"

STEP void aim_near4(struct vector *v, unsigned r, lanes addr, words ref)
{
	aim(v, r, ref, addr >> 8, addr >> 16);
}

/* Aims anew the lanes whose key is in the stash. */
STEP void search_stash4(const struct oh_emoma_header *table, struct vector *v)
{
	for (uint32_t bucket = table->buckets; bucket < oh_stash_end(table); bucket++) {
		offsets stash = {splat(OH_NARROW_BUCKET * bucket)};

		for (unsigned r = 0; r < v->rows; r++) {
			lanes addr = load_row4(v, r), next = v->next[r].vector, place = v->place[r];
			words ref = narrow_match(oh_bucket_words(table), stash.at, addr);

			aim_near4(v, r, addr, ref);
			v->next[r].vector = pick(is_zero(ref.low), next, v->next[r].vector);
			v->place[r] = pick(is_zero(ref.low), place, v->place[r]);
		}
	}
}

STEP void find_narrow(const struct oh_emoma_header *table, struct vector *v)
{
	const uint32_t f0 = oh_factor(table, 0), f1 = oh_factor(table, 1), count = table->buckets;
	const uint64_t *bucket_words = oh_bucket_words(table);
	lanes addr[ROWS], buckets[ROWS], choice[ROWS];

	for (unsigned r = 0; r < v->rows; r++) {
		lanes x;

		/* oh_narrow_hash(), with the first bucket over the second. */
		addr[r] = load_row4(v, r);
		x = (addr[r] >> 16) * f0;
		x ^= x >> 16;
		buckets[r] = reduce_halves(x * f1, count);
		choice[r] = nibble_bits(x & 0x0f0f) & OH_CHOICE_MASK;
		v->next[r].vector = 2 * (buckets[r] >> 16);
	}
	for (unsigned r = 0; r < v->rows; r++) {
		mask second = has_none(~load_scattered(oh_emoma_summary(table), v->next[r].at),
				       choice[r]);

		v->next[r].vector =
			OH_NARROW_BUCKET * pick(second, buckets[r] & 0xffff, buckets[r] >> 16);
	}
	for (unsigned r = 0; r < v->rows; r++)
		aim_near4(v, r, addr[r], narrow_match(bucket_words, v->next[r].at, addr[r]));
	if (OH_UNLIKELY(table->stashed))
		search_stash4(table, v);
}

STEP void find_direct(const oh_ref *refs, struct vector *v)
{
	for (unsigned r = 0; r < v->rows; r++)
		v->next[r].vector = load_row4(v, r) >> 16;
	for (unsigned r = 0; r < v->rows; r++)
		aim_near4(v, r, load_row4(v, r), load_words(refs, v->next[r].at));
}

STEP void find4(const struct oh_tables *tables, struct vector *v)
{
	if (tables->hashed)
		find_narrow(tables->hashed, v);
	else
		find_direct(tables->direct, v);
}

STEP void answer4(struct vector *v)
{
	if (answer_all(v))
		resolve_codes(v, OH_IPV4);
}

STEP void kernel4(const struct oh_tables *tables, const uint32_t *addrs, unsigned count,
		  oh_hop *hops)
{
	struct vector v;

	start_vector(&v, tables, addrs, count, hops);
	find4(tables, &v);
	answer4(&v);
}
