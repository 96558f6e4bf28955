/* SPDX-License-Identifier: BSD-3-Clause */
/* The classifier's kernel in AVX2. */
#define LANES 8
#define TARGET OH_TARGET_AVX2
#include "lib/classify/vector/x86.h"

STEP unsigned zeros_of(lanes x)
{
	return _mm256_movemask_ps((__m256)(x == 0));
}

STEP bytes look_up(const uint8_t table[16], bytes indexes)
{
	return (bytes)_mm256_shuffle_epi8(
		_mm256_broadcastsi128_si256(_mm_loadu_si128((const void *)table)),
		(__m256i)indexes);
}

STEP void store_some(uint32_t *to, lanes x, unsigned bits)
{
	AT(to, 0) = PICK(((lanes){1, 2, 4, 8, 16, 32, 64, 128} & bits) != 0, x, AT(to, 0));
}

STEP lanes load_low_halves(const uint64_t *numbers)
{
	return __builtin_shufflevector(AT(numbers, 0), AT(numbers, LANES / 2), 0, 2, 4, 6, 8, 10,
				       12, 14);
}

STEP lanes zip(lanes a, lanes b, bool second)
{
	return second ? __builtin_shufflevector(a, b, 4, 12, 5, 13, 6, 14, 7, 15)
		      : __builtin_shufflevector(a, b, 0, 8, 1, 9, 2, 10, 3, 11);
}

TARGET oh_packet_set oh_classify_avx2(const struct oh_image *image,
				      const struct oh_classifier_root *root,
				      const struct oh_packets *packets, oh_packet_set asked,
				      uint32_t *values)
{
	return classify(image, root, packets, asked, values);
}
