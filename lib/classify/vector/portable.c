/* SPDX-License-Identifier: BSD-3-Clause */
/* The classifier's kernel in the compiler's own vectors, which become NEON on Arm. */
#define LANES 4
#define TARGET
#include "lib/classify/vector/classify.h"

typedef uint64_t pair __attribute__((vector_size(16)));

STEP unsigned zeros_of(lanes x)
{
	pair bits = (pair)((lanes)(x == 0) & (lanes){1, 2, 4, 8});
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

STEP void store_some(uint32_t *to, lanes x, unsigned bits)
{
	AT(to, 0) = PICK(((lanes){1, 2, 4, 8} & bits) != 0, x, AT(to, 0));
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
	return zeros_of((AT(bucket->ignored, 0) | sketch) ^ AT(bucket->sketches, 0)) |
	       zeros_of((AT(bucket->ignored, 4) | sketch) ^ AT(bucket->sketches, 4)) << 4;
}

STEP bool is_in_box(const struct oh_box *box, quad key)
{
	pair outside = (pair)(key - *(const quad *)box->first > *(const quad *)box->span);

	return !(outside[0] | outside[1]);
}

TARGET oh_packet_set oh_classify_portable(const struct oh_image *image,
					  const struct oh_classifier_root *root,
					  const struct oh_packets *packets, oh_packet_set asked,
					  uint32_t *values)
{
	return classify(image, root, packets, asked, values);
}
