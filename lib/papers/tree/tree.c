/* SPDX-License-Identifier: BSD-3-Clause */
#include "lib/papers/tree/tree.h"

#include <math.h>

#include "lib/table/hash.h"

/* Where a key's `i`th row of a bank begins. */
static inline uint64_t row_at(const struct oh_tree *tree, unsigned depth, uint32_t bank,
			      uint64_t hash, unsigned i)
{
	const struct oh_tree_stage *stage = &tree->stages[depth];
	uint32_t row = oh_reduce32(oh_hash_nth(hash, depth * OH_TREE_PRECISION_MAX + i) >> 32,
				   stage->rows);

	return stage->start + (((uint64_t)bank * stage->rows + row) << stage->digit_bits);
}

struct search {
	const struct oh_tree *tree;
	const uint8_t *filters;
	uint64_t hash;
	oh_tree_visitor *visit;
	void *context;
	struct oh_tree_reads reads;
	const uint64_t *columns; /* each column's digits */
};

static uint64_t ask(struct search *search, unsigned depth, uint32_t bank)
{
	const struct oh_tree_stage *stage = &search->tree->stages[depth];
	uint64_t digits = UINT64_MAX;
	unsigned i = 0;

	while (digits && i < stage->precision)
		digits &= oh_bitfield_get(search->filters,
					  row_at(search->tree, depth, bank, search->hash, i++),
					  1U << stage->digit_bits);
	search->reads.rows += i;
	search->reads.ports += stage->precision << stage->digit_bits;
	return digits;
}

/* Every positive child is followed. Yu's query-i takes only the first, and so loses keys. */
static void descend(struct search *search, unsigned depth, uint32_t prefix)
{
	const struct oh_tree *tree = search->tree;
	uint64_t digits;

	if (depth == tree->stage_count) {
		search->visit(search->context, prefix);
		return;
	}
	digits = tree->columns ? search->columns[depth] : ask(search, depth, prefix);
	for (; digits; digits &= digits - 1)
		descend(search, depth + 1,
			prefix << tree->stages[depth].digit_bits | __builtin_ctzll(digits));
}

struct oh_tree_reads oh_tree_search(const struct oh_tree *tree, const uint8_t *filters,
				    uint64_t hash, oh_tree_visitor *visit, void *context)
{
	uint64_t columns[OH_TREE_KEYS_LOG2_MAX];
	struct search search = {tree, filters, hash, visit, context, {0}, columns};

	for (unsigned depth = 0; tree->columns && depth < tree->stage_count; depth++) {
		columns[depth] = ask(&search, depth, 0);
		if (!columns[depth])
			return search.reads;
	}
	descend(&search, 0, 0);
	return search.reads;
}

void oh_tree_add_stage(struct oh_tree *tree, unsigned digit_bits, uint64_t keys, unsigned precision)
{
	uint64_t banks = tree->columns ? 1 : UINT64_C(1) << tree->address_bits;
	uint64_t rows = ceil((double)keys * precision / M_LN2);

	tree->stages[tree->stage_count++] =
		(struct oh_tree_stage){tree->bits, rows, digit_bits, precision};
	tree->bits += oh_round_up(banks * rows << digit_bits, 64);
	tree->address_bits += digit_bits;
}

void oh_tree_add_digits(struct oh_tree *tree, unsigned bits, unsigned digit_bits, uint64_t keys,
			unsigned precision)
{
	for (unsigned left = bits; left;) {
		unsigned width = (left - 1) % digit_bits + 1;

		left -= width;
		oh_tree_add_stage(tree, width, keys << (tree->columns ? bits - width : left),
				  precision);
	}
}

int oh_tree_check_base(unsigned base, unsigned precision, struct oh_error *error)
{
	if (base & (base - 1))
		return oh_fail(error, EINVAL, "base must be a power of two, not %u", base);
	if (precision <= oh_log2_ceil(base))
		return oh_fail(error, EINVAL, "base=%u needs a precision of at least %u, not %u",
			       base, oh_log2_ceil(base) + 1, precision);
	return 0;
}

static void change_bit(const struct oh_tree_filters *filters, uint64_t at, int change)
{
	bool set = true;

	if (filters->counters) {
		if (filters->counters[at] < UINT8_MAX)
			filters->counters[at] += change;
		set = filters->counters[at];
	}
	if ((filters->bytes[at / 8] >> at % 8 & 1) != set) {
		filters->bytes[at / 8] ^= 1U << at % 8;
		oh_segment_touch(filters->segment, &filters->bytes[at / 8], 1);
	}
}

static void change_path(const struct oh_tree_filters *filters, uint32_t address, uint64_t hash,
			int change)
{
	const struct oh_tree *tree = filters->tree;

	for (unsigned depth = tree->stage_count; depth--;) {
		const struct oh_tree_stage *stage = &tree->stages[depth];
		uint32_t digit = address & ((1U << stage->digit_bits) - 1);

		address >>= stage->digit_bits;
		for (unsigned i = 0; i < stage->precision; i++)
			change_bit(filters,
				   row_at(tree, depth, tree->columns ? 0 : address, hash, i) +
					   digit,
				   change);
	}
}

void oh_tree_insert(const struct oh_tree_filters *filters, uint32_t address, uint64_t hash)
{
	change_path(filters, address, hash, 1);
}

void oh_tree_remove(const struct oh_tree_filters *filters, uint32_t address, uint64_t hash)
{
	change_path(filters, address, hash, -1);
}

int oh_tree_check(const struct oh_tree_filters *filters, size_t keys, struct oh_error *error)
{
	const struct oh_tree *tree = filters->tree;
	uint64_t sum = 0, expected = 0;
	bool saturated = false;

	for (uint64_t at = 0; at < tree->bits; at++) {
		if ((filters->bytes[at / 8] >> at % 8 & 1) != (filters->counters[at] != 0))
			return oh_fail(error, EFAULT, "filter bit %ju disagrees with its counter",
				       (uintmax_t)at);
		sum += filters->counters[at];
		saturated |= filters->counters[at] == UINT8_MAX;
	}
	for (unsigned depth = 0; depth < tree->stage_count; depth++)
		expected += keys * tree->stages[depth].precision;
	if (sum != expected && !saturated)
		return oh_fail(error, EFAULT, "the filters' counters sum to %ju, not %ju",
			       (uintmax_t)sum, (uintmax_t)expected);
	return 0;
}
