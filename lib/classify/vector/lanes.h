/* SPDX-License-Identifier: BSD-3-Clause */
/* Vectors with a packet in each lane. The includer defines LANES, TARGET and these steps. */
#pragma once

#include "lib/classify/vector/kernels.h"

#define STEP TARGET OH_INLINE
#define UNROLLED _Pragma("GCC unroll 16")

_Static_assert(__BYTE_ORDER__ == __ORDER_LITTLE_ENDIAN__, "a word's low half is its first");

/* One register, as words, halves and bytes. The caller's arrays need only a word's alignment. */
typedef uint32_t lanes __attribute__((vector_size(4 * LANES), aligned(4), may_alias));
typedef uint64_t pairs __attribute__((vector_size(4 * LANES)));
typedef uint16_t halves __attribute__((vector_size(4 * LANES)));
typedef uint8_t bytes __attribute__((vector_size(4 * LANES)));

/* The columns of a box, for one packet. */
typedef uint16_t quad __attribute__((vector_size(16), may_alias));

#define AT(array, i) (*(lanes *)((array) + (i)))

/* `condition` is the result of a comparison, and `yes` has the type of the answer. */
#define PICK(condition, yes, no) \
	(((__typeof__(yes))(condition) & (yes)) | (~(__typeof__(yes))(condition) & (no)))

/* A bit for each lane that is 0. */
STEP unsigned zeros_of(lanes x);
/* table[index] in each byte. Indexes are below 16. */
STEP bytes look_up(const uint8_t table[16], bytes indexes);
/* a | b | c */
STEP bytes either(bytes a, bytes b, bytes c);
/* In each byte: `yes` where `x` is all ones, else `no`. */
STEP bytes if_full(bytes x, bytes yes, bytes no);
/* In each half: `yes` where `x` is above the limit, else 0. */
STEP halves if_above(halves x, uint16_t limit, halves yes);
/* The lanes whose bits are set, moved to the front. */
STEP lanes compress(lanes x, unsigned bits);
/* Stores the lanes whose bits are set. */
STEP void store_some(uint32_t *to, lanes x, unsigned bits);
/* LANES bytes, one to a lane. */
STEP lanes load_bytes(const uint8_t *from);
/* The low halves of LANES numbers. */
STEP lanes load_low_halves(const uint64_t *numbers);
/* The lanes of `a` and `b` by turns: those of their first halves, or of their second. */
STEP lanes zip(lanes a, lanes b, bool second);
/* A bit for each slot that the sketch passes. */
STEP unsigned passed_slots(const struct oh_group_bucket *bucket, uint32_t sketch);
STEP bool is_in_box(const struct oh_box *box, quad key);

/* Gives each of LANES packets its four words side by side. */
STEP void store_quads(quad *to, lanes a, lanes b, lanes c, lanes d)
{
	UNROLLED
	for (unsigned n = 0; n < 4; n++)
		AT(to, n * LANES / 4) = zip(zip(a, c, n / 2), zip(b, d, n / 2), n % 2);
}

/* The bits in which a sketch fails each pattern. */
STEP lanes mismatches(lanes patterns, uint32_t sketch)
{
	return (patterns ^ sketch) & ~(patterns ^ (lanes)((bytes)patterns + 1));
}
