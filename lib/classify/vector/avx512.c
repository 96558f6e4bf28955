/* SPDX-License-Identifier: BSD-3-Clause */
/* The classifier's kernel in AVX-512. */
#define LANES 16
#define TARGET OH_TARGET_AVX512
#include "lib/classify/vector/x86.h"

STEP unsigned zeros_of(lanes x)
{
	return _mm512_testn_epi32_mask((__m512i)x, (__m512i)x);
}

STEP bytes look_up(const uint8_t table[16], bytes indexes)
{
	return (bytes)_mm512_shuffle_epi8(
		_mm512_broadcast_i32x4(_mm_loadu_si128((const void *)table)), (__m512i)indexes);
}

STEP bytes either(bytes a, bytes b, bytes c)
{
	return (bytes)_mm512_ternarylogic_epi32((__m512i)a, (__m512i)b, (__m512i)c, 0xfe);
}

STEP bytes if_full(bytes x, bytes yes, bytes no)
{
	return (bytes)_mm512_mask_blend_epi8(
		_mm512_cmpeq_epi8_mask((__m512i)x, _mm512_set1_epi8(-1)), (__m512i)no,
		(__m512i)yes);
}

STEP halves if_above(halves x, uint16_t limit, halves yes)
{
	return (halves)_mm512_maskz_mov_epi16(
		_mm512_cmpgt_epu16_mask((__m512i)x, _mm512_set1_epi16(limit)), (__m512i)yes);
}

STEP lanes compress(lanes x, unsigned bits)
{
	return (lanes)_mm512_mask_compress_epi32((__m512i)x, bits, (__m512i)x);
}

STEP void store_some(uint32_t *to, lanes x, unsigned bits)
{
	_mm512_mask_storeu_epi32(to, bits, (__m512i)x);
}

STEP lanes load_bytes(const uint8_t *from)
{
	return (lanes)_mm512_cvtepu8_epi32(_mm_loadu_si128((const void *)from));
}

STEP lanes load_low_halves(const uint64_t *numbers)
{
	return __builtin_shufflevector(AT(numbers, 0), AT(numbers, LANES / 2), 0, 2, 4, 6, 8, 10,
				       12, 14, 16, 18, 20, 22, 24, 26, 28, 30);
}

STEP lanes zip(lanes a, lanes b, bool second)
{
	lanes order = {0, 16, 1, 17, 2, 18, 3, 19, 4, 20, 5, 21, 6, 22, 7, 23};

	return (lanes)_mm512_permutex2var_epi32((__m512i)a, (__m512i)(order + second * 8U),
						(__m512i)b);
}

STEP unsigned passed_slots(const struct oh_group_bucket *bucket, uint32_t sketch)
{
	__m256i patterns = _mm256_load_si256((const void *)bucket->patterns);
	__m256i next = _mm256_add_epi8(patterns, _mm256_set1_epi8(1));

	return _mm256_testn_epi32_mask(patterns ^ _mm256_set1_epi32(sketch), ~(patterns ^ next));
}

TARGET oh_packet_set oh_classify_avx512(const struct oh_image *image,
					const struct oh_classifier_root *root,
					const struct oh_packets *packets, oh_packet_set asked,
					uint32_t *values)
{
	return classify(image, root, packets, asked, values);
}
