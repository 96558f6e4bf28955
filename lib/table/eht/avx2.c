/* SPDX-License-Identifier: BSD-3-Clause */
/* The summary stage of online.c, four keys at a time. */
#include <immintrin.h>

#include "lib/base/cpu.h"
#include "lib/table/eht/burst.h"

#define STEP OH_TARGET_AVX2 OH_INLINE
#define LANES 4
#define HASHES 2

typedef uint64_t quad __attribute__((vector_size(8 * LANES)));

/* Where one hash leads four keys. */
struct counters {
	quad index, word, place;
};

/* Of the low halves. */
STEP quad times(quad x, uint32_t factor)
{
	return (quad)_mm256_mul_epu32((__m256i)x, _mm256_set1_epi32(factor));
}

STEP quad load(const uint64_t *base, quad at)
{
	return (quad){base[at[0]], base[at[1]], base[at[2]], base[at[3]]};
}

STEP void locate(const struct oh_eht_burst *burst, quad digest, unsigned i, struct counters *at)
{
	const struct oh_eht_header *header = burst->header;
	const uint64_t *summary = oh_eht_part(header, header->summary_at);
	uint64_t inverse = (header->rate_inverse >> (64 - OH_EHT_INVERSE_BITS)) + 1;

	at->index = (digest * header->multipliers[i] & burst->hasher->mask) >>
		    (64 - header->index_bits);
	at->word = at->index * inverse >> OH_EHT_INVERSE_BITS;
	at->place = at->index - times(at->word, header->rate);
#pragma GCC unroll 4
	for (unsigned lane = 0; lane < LANES; lane++)
		__builtin_prefetch(summary + at->word[lane]);
}

/* unpack_narrow(), and oh_eht_choice_of(). */
STEP quad choice_by(const struct oh_eht_header *header, const struct counters *at, unsigned i)
{
	/* The low halves of the 128-bit powers. */
	quad rest = load(oh_eht_part(header, header->summary_at), at->word) *
		    load(oh_eht_part(header, header->decoder_at), 2 * at->place);
	quad counter =
		(times(rest >> 32, header->chi + 1U) + (times(rest, header->chi + 1U) >> 32)) >> 32;

	return counter << OH_EHT_COUNTER_SHIFT | at->index << OH_EHT_BUCKET_SHIFT | i;
}

OH_TARGET_AVX2 void oh_eht_read_summary_avx2(struct oh_eht_burst *restrict burst)
{
	struct counters at[OH_BURST / LANES][HASHES];
	const uint8_t *buckets = oh_eht_part(burst->header, burst->header->buckets_at);
	unsigned kept = 0;

	for (unsigned i = burst->count; i % LANES; i++)
		burst->digests[i] = 0;
	for (unsigned i = 0; i < burst->count; i += LANES) {
		quad digest = (quad)_mm256_loadu_si256((const void *)(burst->digests + i));

		locate(burst, digest, 0, &at[i / LANES][0]);
		locate(burst, digest, 1, &at[i / LANES][1]);
	}
	for (unsigned i = 0; i < burst->count; i += LANES) {
		__m256i a = (__m256i)choice_by(burst->header, &at[i / LANES][0], 0);
		__m256i b = (__m256i)choice_by(burst->header, &at[i / LANES][1], 1);
		quad least = (quad)_mm256_blendv_epi8(a, b, _mm256_cmpgt_epi64(a, b));
		quad positive = (quad)_mm256_cmpgt_epi64((__m256i)(least >> OH_EHT_COUNTER_SHIFT),
							 (__m256i){0});
		quad bucket =
			times(least >> OH_EHT_BUCKET_SHIFT & positive, burst->header->bucket_size);

		/* Now, so that the wait for them overlaps the decoding of the rest. */
#pragma GCC unroll 4
		for (unsigned lane = 0; lane < LANES; lane++) {
			__builtin_prefetch(buckets + bucket[lane]);
			burst->choices[kept] = least[lane];
			burst->positives[kept] = i + lane;
			kept += positive[lane] & (i + lane < burst->count);
		}
	}
	burst->positive_count = kept;
}
