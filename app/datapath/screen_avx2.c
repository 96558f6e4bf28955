/* SPDX-License-Identifier: BSD-3-Clause */
/* suspects_ipv4() of screen.c, for eight packets at a time. */
#include "app/datapath/screen.h"

#ifdef __x86_64__

#include <immintrin.h>

#include "lib/base/cpu.h"

#define LANES 8

typedef uint32_t lanes __attribute__((vector_size(4 * LANES)));
typedef uint8_t lane_bytes __attribute__((vector_size(4 * LANES)));

/* These two answer in the top bit of each lane. */
OH_TARGET_AVX2 OH_INLINE lanes is_odd(lanes address)
{
	lane_bytes byte = (lane_bytes)address;

	return (lanes)((byte == 0) | (byte == 127) | (byte == 169) | (byte >= 224));
}

OH_TARGET_AVX2 OH_INLINE lanes may_be_local(const struct dp_root *root, lanes address)
{
	lanes bit = address * LOCAL_FILTER_FACTOR >> (32 - LOCAL_FILTER_BITS);
	lanes at = bit / 32, words = {0};

	/* Not a gather, which microcode has made slow on many of Intel's cores. */
#pragma GCC unroll 8
	for (unsigned i = 0; i < LANES; i++)
		words[i] = root->local_filter[at[i]];
	return words << (~bit % 32);
}

OH_TARGET_AVX2 uint64_t screen_suspects_ipv4_avx2(const struct dp_root *root,
						  const struct batch *batch)
{
	uint64_t suspects = 0;

	for (unsigned at = 0; at < batch->count; at += LANES) {
		lanes source = (lanes)_mm256_load_si256((const void *)(batch->sources.ipv4 + at));
		lanes destination =
			(lanes)_mm256_load_si256((const void *)(batch->destinations.ipv4 + at));
		lanes suspect =
			is_odd(source) | is_odd(destination) | may_be_local(root, destination);

		suspects |= (uint64_t)_mm256_movemask_ps((__m256)suspect) << at;
	}
	return _bzhi_u64(suspects, batch->count);
}

#endif
