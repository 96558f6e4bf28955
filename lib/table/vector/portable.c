/* SPDX-License-Identifier: BSD-3-Clause */
/* The tables' kernels in the compiler's own vectors, which become NEON on Arm. */
#define LANES 4
#define TARGET
#include "lib/table/vector/eht.h"
#include "lib/table/vector/emoma.h"
#include "lib/table/vector/split.h"

_Static_assert(__BYTE_ORDER__ == __ORDER_LITTLE_ENDIAN__, "a pair's low half is its first word");

STEP struct wide product(lanes a, lanes b)
{
	return (struct wide){{{(uint64_t)a[0] * b[0], (uint64_t)a[1] * b[1]},
			      {(uint64_t)a[2] * b[2], (uint64_t)a[3] * b[3]}}};
}

STEP lanes low_halves(struct wide x)
{
	return evens((lanes)x.part[0], (lanes)x.part[1]);
}

STEP lanes high_halves(struct wide x)
{
	return odds((lanes)x.part[0], (lanes)x.part[1]);
}

STEP struct wide widen(lanes low, lanes high)
{
	return (struct wide){{(pairs)__builtin_shufflevector(low, high, 0, 4, 1, 5),
			      (pairs)__builtin_shufflevector(low, high, 2, 6, 3, 7)}};
}

STEP unsigned zeros_of(lanes x)
{
	pairs bits = (pairs)((lanes)(x == 0) & (lanes){1, 2, 4, 8});
	uint64_t both = bits[0] | bits[1];

	return both | both >> 32;
}

STEP lanes load_bytes(const uint8_t *bytes)
{
	return (lanes){bytes[0], bytes[1], bytes[2], bytes[3]};
}

STEP lanes load_quads(const uint8_t *const *rows, ptrdiff_t offset)
{
	lanes quad;

	memcpy(&quad, rows[0] + offset, sizeof(quad));
	return quad;
}

STEP lanes load_halves(const void *items, unsigned half)
{
	const uint8_t *row = items;
	lanes a = load_quads(&row, 0), b = load_quads(&row, sizeof(a));

	return half ? odds(a, b) : evens(a, b);
}

STEP lanes evens(lanes a, lanes b)
{
	return __builtin_shufflevector(a, b, 0, 2, 4, 6);
}

STEP lanes odds(lanes a, lanes b)
{
	return __builtin_shufflevector(a, b, 1, 3, 5, 7);
}

const struct oh_table_kernels oh_table_portable = {split, emoma_lookup, eht_lookup};
