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

STEP bytes either(bytes a, bytes b, bytes c)
{
	return a | b | c;
}

STEP bytes if_full(bytes x, bytes yes, bytes no)
{
	return (bytes)_mm256_blendv_epi8((__m256i)no, (__m256i)yes, (__m256i)(x == 0xff));
}

STEP halves if_above(halves x, uint16_t limit, halves yes)
{
	return (halves)(x > limit) & yes;
}

/* For each set of four lanes, their numbers. PEXT would do, but takes Zen 2 hundreds of cycles. */
static const uint32_t orders[16] = {0,	    0,	      0x01,	0x0100,	   0x02,   0x0200,
				    0x0201, 0x020100, 0x03,	0x0300,	   0x0301, 0x030100,
				    0x0302, 0x030200, 0x030201, 0x03020100};

STEP lanes compress(lanes x, unsigned bits)
{
	uint64_t high = orders[bits >> 4] + 0x04040404;
	uint64_t order = orders[bits & 0xf] | high << 8 * __builtin_popcount(bits & 0xf);

	return (lanes)_mm256_permutevar8x32_epi32((__m256i)x,
						  _mm256_cvtepu8_epi32(_mm_cvtsi64_si128(order)));
}

STEP void store_some(uint32_t *to, lanes x, unsigned bits)
{
	AT(to, 0) = PICK(((lanes){1, 2, 4, 8, 16, 32, 64, 128} & bits) != 0, x, AT(to, 0));
}

STEP lanes load_bytes(const uint8_t *from)
{
	return (lanes)_mm256_cvtepu8_epi32(_mm_loadl_epi64((const void *)from));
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

STEP unsigned passed_slots(const struct oh_group_bucket *bucket, uint32_t sketch)
{
	return zeros_of(mismatches(AT(bucket->patterns, 0), sketch));
}

TARGET oh_packet_set oh_classify_avx2(const struct oh_image *image,
				      const struct oh_classifier_root *root,
				      const struct oh_packets *packets, oh_packet_set asked,
				      uint32_t *values)
{
	return classify(image, root, packets, asked, values);
}
