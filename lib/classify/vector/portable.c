/* SPDX-License-Identifier: BSD-3-Clause */
/* The classifier's kernel in the compiler's own vectors, which become NEON on Arm. */
#define LANES 4
#define TARGET
#include "lib/classify/vector/classify.h"

STEP unsigned zeros_of(lanes x)
{
	pairs bits = (pairs)((lanes)(x == 0) & (lanes){1, 2, 4, 8});
	uint64_t both = bits[0] | bits[1];

	return both | both >> 32;
}

STEP bytes look_up(const uint8_t table[16], bytes indexes)
{
	bytes row;

	memcpy(&row, table, sizeof(row));
#ifdef __clang__
	return __builtin_shufflevector(row, indexes);
#else
	return __builtin_shuffle(row, indexes);
#endif
}

STEP bytes either(bytes a, bytes b, bytes c)
{
	return a | b | c;
}

STEP bytes if_full(bytes x, bytes yes, bytes no)
{
	return PICK(x == 0xff, yes, no);
}

STEP halves if_above(halves x, uint16_t limit, halves yes)
{
	return (halves)(x > limit) & yes;
}

STEP lanes compress(lanes x, unsigned bits)
{
	/* For each set of lanes, their numbers in two bits each. */
	static const uint8_t orders[16] = {0x00, 0x00, 0x01, 0x04, 0x02, 0x08, 0x09, 0x24,
					   0x03, 0x0c, 0x0d, 0x34, 0x0e, 0x38, 0x39, 0xe4};
	unsigned order = orders[bits];

	return (lanes){x[order & 3], x[order >> 2 & 3], x[order >> 4 & 3], x[3]};
}

STEP void store_some(uint32_t *to, lanes x, unsigned bits)
{
	AT(to, 0) = PICK(((lanes){1, 2, 4, 8} & bits) != 0, x, AT(to, 0));
}

STEP lanes load_bytes(const uint8_t *from)
{
	return (lanes){from[0], from[1], from[2], from[3]};
}

STEP lanes load_low_halves(const uint64_t *numbers)
{
	return __builtin_shufflevector(AT(numbers, 0), AT(numbers, LANES / 2), 0, 2, 4, 6);
}

STEP lanes zip(lanes a, lanes b, bool second)
{
	return second ? __builtin_shufflevector(a, b, 2, 6, 3, 7)
		      : __builtin_shufflevector(a, b, 0, 4, 1, 5);
}

STEP unsigned passed_slots(const struct oh_group_bucket *bucket, uint32_t sketch)
{
	return zeros_of(mismatches(AT(bucket->patterns, 0), sketch)) |
	       zeros_of(mismatches(AT(bucket->patterns, 4), sketch)) << 4;
}

STEP bool is_in_box(const struct oh_box *box, quad key)
{
	pairs outside = (pairs)(key - *(const quad *)box->first > *(const quad *)box->span);

	return !(outside[0] | outside[1]);
}

TARGET oh_packet_set oh_classify_portable(const struct oh_image *image,
					  const struct oh_classifier_root *root,
					  const struct oh_packets *packets, oh_packet_set asked,
					  uint32_t *values)
{
	return classify(image, root, packets, asked, values);
}
