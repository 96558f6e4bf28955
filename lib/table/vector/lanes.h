/* SPDX-License-Identifier: BSD-3-Clause */
/* Vectors with a key in each lane. The includer defines LANES and TARGET, and then these steps. */
#pragma once

#include "lib/table/vector/kernels.h"

#define STEP TARGET OH_INLINE
#define UNROLLED _Pragma("GCC unroll 16")

/* A table up to this size stays in L2, where prefetching costs more than it saves. */
#define CACHED_BYTES (256 << 10)

/* Like the columns that they are read from, they need no more alignment than a word. */
typedef uint32_t lanes __attribute__((vector_size(4 * LANES), aligned(4), may_alias));
typedef uint64_t pairs __attribute__((vector_size(4 * LANES)));

/* A 64-bit number for each lane, in whatever order suits the instructions. */
struct wide {
	pairs part[2];
};

STEP struct wide product(lanes a, lanes b);
STEP struct wide widen(lanes low, lanes high);
STEP lanes low_halves(struct wide x);
STEP lanes high_halves(struct wide x);
/* A bit for each lane that is 0. */
STEP unsigned zeros_of(lanes x);
/* LANES bytes, one to a lane. */
STEP lanes load_bytes(const uint8_t *bytes);
/* The first (0) or second (1) word of each of LANES pairs. */
STEP lanes load_halves(const void *items, unsigned half);
/* The 16 bytes at `offset` from rows[0], rows[4], and so on. */
STEP lanes load_quads(const uint8_t *const *rows, ptrdiff_t offset);
/* Within each 16 bytes: words 0 and 2 of `a` and then of `b`; or words 1 and 3. */
STEP lanes evens(lanes a, lanes b);
STEP lanes odds(lanes a, lanes b);

#define AT(column, i) (*(lanes *)((column) + (i)))

STEP lanes all(uint32_t x)
{
	return (lanes){0} + x;
}

/* `condition` is the result of a comparison. */
#define PICK(condition, yes, no) (((lanes)(condition) & (yes)) | (~(lanes)(condition) & (no)))

/* oh_reduce32() */
STEP lanes reduce(lanes x, uint32_t range)
{
	return high_halves(product(x, all(range)));
}

/* Reads four words at `offset` from each of LANES rows, and gives them as columns. */
STEP void transpose(const uint8_t *const *rows, ptrdiff_t offset, lanes *columns)
{
	lanes a = load_quads(rows, offset), b = load_quads(rows + 1, offset);
	lanes c = load_quads(rows + 2, offset), d = load_quads(rows + 3, offset);

	columns[0] = evens(evens(a, b), evens(c, d));
	columns[1] = evens(odds(a, b), odds(c, d));
	columns[2] = odds(evens(a, b), evens(c, d));
	columns[3] = odds(odds(a, b), odds(c, d));
}

/* oh_words_sum() of the keys from `i` on, without their first `from` words. */
STEP struct wide sum_words(const struct oh_hasher *hasher, const struct oh_columns *keys,
			   unsigned from, unsigned words, unsigned i)
{
	struct wide sum = {0};

	UNROLLED
	for (unsigned j = from; j < words; j += 2) {
		lanes other = j + 1 < words ? AT(keys->word[j + 1], i) : all(0);
		struct wide term = product(AT(keys->word[j], i) + hasher->addend[j - from],
					   other + hasher->addend[j - from + 1]);

		sum.part[0] += term.part[0];
		sum.part[1] += term.part[1];
	}
	return sum;
}

/* Some of a lookup's keys, as a bit for each. */
struct subset {
	uint64_t bits[OH_FIELDS_KEYS_MAX / 64];
	unsigned count;
};

/* `bits` stand for the keys from `i` on. */
STEP void subset_add(struct subset *subset, unsigned i, unsigned bits)
{
	subset->bits[i / 64] |= (uint64_t)bits << i % 64;
	subset->count += __builtin_popcount(bits);
}

/*
 * Writes the keys' numbers, and up to 64 bytes of rubbish behind them. Four at a time, since a loop
 * that ran once for each would end on a mispredicted branch.
 */
STEP void subset_list(const struct subset *subset, unsigned of, uint8_t *list)
{
	for (unsigned i = 0; i < of; i += 64) {
		uint64_t bits = subset->bits[i / 64];
		uint8_t *at = list;

		list += __builtin_popcountll(bits);
		do {
			UNROLLED
			for (unsigned n = 0; n < 4; n++, bits &= bits - 1)
				*at++ = i + __builtin_ctzll(bits | UINT64_C(1) << 63);
		} while (bits);
	}
}

#define SUBSET_LIST_SIZE (OH_FIELDS_KEYS_MAX + 64)

/* Whether so few keys are left that it is quicker to finish them one by one. */
STEP bool is_sparse(const struct subset *subset, unsigned of)
{
	return subset->count <= of / 5;
}
