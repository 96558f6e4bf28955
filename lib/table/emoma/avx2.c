/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * EMOMA's lookup in AVX2, eight keys at a time. Each stage prefetches for the next as it goes, so
 * that its own arithmetic hides the wait.
 */
#include "lib/table/emoma/avx2.h"

struct burst {
	column first, second, dice, buckets;
	unsigned groups;
};

/* As oh_emoma_spread(), but for the bits, which wait in `dice`. */
KERNEL void spread(unsigned size, const struct oh_table_root *root,
		   const struct oh_emoma_header *header, const uint8_t *keys, unsigned count,
		   struct burst *restrict burst)
{
	size_t word_size = oh_emoma_word_size(oh_emoma_form_of(header));
	const uint8_t *summary = oh_emoma_summary(header);

	for (unsigned g = 0, at = 0; at < count; g++, at += LANES) {
		struct wide hash = hash_group(&root->hasher, keys + at * size, size, count - at);

		burst->first.group[g] = reduce(hash, true, header->words);
		burst->second.group[g] = reduce(hash, false, header->words);
		burst->dice.group[g] =
			high_halves(hash.part[0] * OH_EMOMA_DICE, hash.part[1] * OH_EMOMA_DICE);
#pragma GCC unroll 8
		for (unsigned i = 0; i < LANES; i++)
			__builtin_prefetch(summary + burst->first.of[at + i] * word_size);
	}
}

/* Bit 0 of each lane: the bit of `words` that the `n`th four bits of `dice` name. */
KERNEL lanes bit_named(lanes words, lanes dice, unsigned n)
{
	return words >> (dice >> (32 - 4 * n) & 15);
}

KERNEL void prefetch_group(unsigned size, const uint8_t *buckets, const uint32_t *chosen)
{
#pragma GCC unroll 8
	for (unsigned i = 0; i < LANES; i++)
		oh_bucket_prefetch(oh_bucket_at(buckets, chosen[i], size), size);
}

/* Returns the keys that may be present. The others get bucket 0, which stays in cache. */
KERNEL uint64_t choose_buckets(bool members, const struct oh_emoma_header *header, unsigned size,
			       struct burst *restrict burst)
{
	const uint8_t *buckets = oh_emoma_buckets(header);
	uint64_t candidates = 0;

	for (unsigned g = 0, at = 0; g < burst->groups; g++, at += LANES) {
		lanes words, dice = burst->dice.group[g], second, member = ~(lanes){0};

#pragma GCC unroll 8
		for (unsigned i = 0; i < LANES; i++)
			words[i] = oh_emoma_word(oh_emoma_summary(header), members ? 4 : 2,
						 burst->first.of[at + i]);
		second = -(bit_named(words, dice, 1) & bit_named(words, dice, 2) &
			   bit_named(words, dice, 3) & 1);
		if (members)
			member = -(bit_named(words >> 16, dice, 4) &
				   bit_named(words >> 16, dice, 5) & 1);
		burst->buckets.group[g] = member & ((second & burst->second.group[g]) |
						    (~second & burst->first.group[g]));
		candidates |= (uint64_t)_mm256_movemask_ps((__m256)member) << at;
		OH_BY_KEY_SIZE(size, prefetch_group, buckets, burst->buckets.of + at);
	}
	return candidates;
}

KERNEL void read_some(unsigned size, const uint8_t *buckets, const uint8_t *keys,
		      const column *chosen, uint64_t which, uint32_t *restrict values)
{
	for (uint64_t left = which; left; left &= left - 1) {
		size_t i = _tzcnt_u64(left);

		values[i] =
			match(oh_bucket_at(buckets, chosen->of[i], size), keys + i * size, size);
	}
}

OH_TARGET_AVX2 void oh_emoma_lookup_avx2(const struct oh_table_root *root,
					 const struct oh_emoma_header *header, const uint8_t *keys,
					 unsigned count, uint32_t *values)
{
	const uint8_t *buckets = oh_emoma_buckets(header);
	unsigned size = root->key_size;
	uint64_t candidates;
	struct burst burst;

	burst.groups = (count + LANES - 1) / LANES;
	OH_BY_KEY_SIZE(size, spread, root, header, keys, count, &burst);
	candidates = oh_emoma_form_of(header).members ? choose_buckets(true, header, size, &burst)
						      : choose_buckets(false, header, size, &burst);
	candidates = _bzhi_u64(candidates, count);

	/* Vectors compare every key in the time that plain code takes for a quarter of them. */
	if (size == 8 && count % 4 == 0 && (unsigned)__builtin_popcountll(candidates) > count / 4) {
		for (size_t i = 0; i < count; i += 4)
			_mm_storeu_si128(
				(void *)(values + i),
				match_four(buckets, burst.buckets.of + i, keys + i * size));
		return;
	}
	memset(values, 0xff, count * sizeof(*values));
	OH_BY_KEY_SIZE(size, read_some, buckets, keys, &burst.buckets, candidates, values);
}
